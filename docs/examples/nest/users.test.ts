import { mock } from 'jest-mock-extended';
import type { Repository } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { specOfType } from 'specwise/testing';
import { start } from './app.js';
import { OlderThan, User } from './user.js';
import { UsersController } from './users.controller.js';

const ada = { email: 'ada@example.com', age: 36 };

test('the controller asks a mock for a rule, which is matched by its type', async () => {
  const users = mock<Repository<User>>();
  const adult = Object.assign(new User(), ada);
  users.find.calledWith(specOfType(OlderThan)).mockResolvedValue([adult]);

  expect(await new UsersController(users).adults()).toEqual([adult]);
});

test('the controller keeps the same rules with no database', async () => {
  const controller = new UsersController(new MemoryStore().repository<User>({ name: 'users', key: 'id' }));
  await controller.register(ada);

  await expect(controller.register(ada)).rejects.toThrow('email must be unique');
  expect(await controller.adults()).toMatchObject([ada]);
});

test('over HTTP, a duplicate is 409 with its fields and a broken invariant is 422', async () => {
  const app = await start(0);
  const url = `${await app.getUrl()}/users`;
  const post = async (body: object): Promise<unknown[]> => {
    const response = await fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
    return [response.status, await response.json()];
  };
  try {
    expect(await post(ada)).toMatchObject([201, { id: 1 }]);
    expect(await post({ ...ada, email: 'ADA@example.com' })).toMatchObject([
      409,
      { violations: [{ fields: ['email'] }] },
    ]);
    expect(await post({ email: 'bo@example.com', age: -1 })).toMatchObject([
      422,
      { violations: [{ fields: ['age'] }] },
    ]);
    expect(await (await fetch(`${url}/adults`)).json()).toMatchObject([ada]);
  } finally {
    await app.close();
  }
});
