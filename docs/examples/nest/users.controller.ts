import { Body, Controller, Get, Inject, Post } from '@nestjs/common';
import type { Repository } from 'specwise';
import { OlderThan, User } from './user.js';

export const USERS = Symbol('users');

@Controller('users')
export class UsersController {
  constructor(@Inject(USERS) private readonly users: Repository<User>) {}

  @Post()
  register(@Body() body: Partial<User> | undefined): Promise<User> {
    return this.users.add(Object.assign(new User(), { email: body?.email, age: body?.age }));
  }

  @Get('adults')
  adults(): Promise<User[]> {
    return this.users.find(new OlderThan(17));
  }
}
