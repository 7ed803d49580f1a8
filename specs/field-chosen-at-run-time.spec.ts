import { type ReadRepository, unique, where } from 'specwise';
import { MemoryStore } from 'specwise/memory';

interface User {
  id: number;
  email: string;
  nickname: string | null;
}

/** Does another row have this value in this field? */
function isTaken(users: ReadRepository<User>, user: User, field: keyof User) {
  return users.exists(unique(user, field).and(where((other) => other.id.ne(user.id))));
}

const users = new MemoryStore().repository<User>({ name: 'users', key: 'id' });
const ada: User = { id: 1, email: 'ada@example.com', nickname: 'ada' };
const bob: User = { id: 2, email: 'bob@example.com', nickname: null };

beforeAll(() => users.saveAll([ada, bob]));

test('only the chosen field is compared', async () => {
  const renamed = { ...bob, nickname: 'ada' };

  expect(await isTaken(users, renamed, 'nickname')).toBe(true);
  expect(await isTaken(users, renamed, 'email')).toBe(false);
});

test("a row's own value is not taken", async () => {
  expect(await isTaken(users, ada, 'email')).toBe(false);
});

test('an absent value is never taken', async () => {
  expect(await isTaken(users, { id: 3, email: 'cy@example.com', nickname: null }, 'nickname')).toBe(false);
});
