import {
  type ArgumentsHost,
  Catch,
  type ExceptionFilter,
  type INestApplication,
  Module,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { UniquenessError, ValidationError } from 'specwise';
import { registerSqliteFunctions, TypeOrmStore } from 'specwise/typeorm';
import { DataSource } from 'typeorm';
import { User } from './user.js';
import { USERS, UsersController } from './users.controller.js';

@Catch(ValidationError)
class Refusals implements ExceptionFilter {
  catch(error: ValidationError, host: ArgumentsHost): void {
    const response = host
      .switchToHttp()
      .getResponse<{ status(code: number): { json(body: object): void } }>();
    response.status(error instanceof UniquenessError ? 409 : 422).json({ violations: error.violations });
  }
}

@Module({
  imports: [
    TypeOrmModule.forRoot({
      type: 'better-sqlite3',
      database: ':memory:',
      entities: [User],
      synchronize: true,
      prepareDatabase: registerSqliteFunctions,
    }),
  ],
  controllers: [UsersController],
  providers: [
    {
      provide: USERS,
      inject: [DataSource],
      useFactory: (source: DataSource) => new TypeOrmStore(source).repository(User),
    },
  ],
})
class AppModule {}

export async function start(port: number): Promise<INestApplication> {
  const app = await NestFactory.create(AppModule, { logger: ['error', 'warn'] });
  await app.useGlobalFilters(new Refusals()).listen(port, '127.0.0.1');
  return app;
}
