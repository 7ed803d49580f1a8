// Compiled, never run. Each @ts-expect-error is a test.
import { everything, unique, where } from 'specwise';
import { PrismaStore } from 'specwise/prisma';
import type { PrismaClient } from './generated/postgres/client/client.js';
import { models } from './generated/postgres/specwise/index.js';

export async function prismaTypes(prisma: PrismaClient) {
  const store = new PrismaStore(prisma, models);
  const users = store.repository('user', {
    relations: ['team'],
    uniqueness: (user) => unique(user, 'email'),
  });
  const id: number = (await users.save({ email: 'a' })).id;
  await users.find(
    where((user) => user.price.gt(1).and(user.posts.some((post) => post.user.team.name.eq('a')))),
  );
  await prisma.$transaction((tx) => store.join(tx, () => store.connection.post.count()));
  await store.repository('seat').findByKey({ hall: 'a', number: id });
  // @ts-expect-error The model has no such field.
  await users.find(where((user) => user.emial.eq('a')));
  // @ts-expect-error The schema has no such model.
  store.repository('usr');
  const [row] = await users.pick(everything(), ['team.name']);
  return row?.team?.name satisfies string | null | undefined;
}
