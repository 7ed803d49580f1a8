// Compiled, never run. Each @ts-expect-error is a test.
import { everything, mapRepository, type Repository, unique, where } from 'specwise';
import { type OrmRepository, type PrismaRow, PrismaStore } from 'specwise/prisma';
import type { PrismaClient } from './generated/postgres/client/client.js';
import { models } from './generated/postgres/specwise/index.js';

export async function rules(prisma: PrismaClient) {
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
  await prisma.user.groupBy({ by: ['role'], where: users.condition(where((user) => user.age.gt(1))) });
  // @ts-expect-error The model has no such field.
  await users.find(where((user) => user.emial.eq('a')));
  // @ts-expect-error The schema has no such model.
  store.repository('usr');
  const [row] = await users.pick(everything(), ['team.name']);
  return row?.team?.name satisfies string | null | undefined;
}

export async function keysAndSaves(store: PrismaStore<PrismaClient>) {
  const [members, books] = [store.repository('member'), store.repository('book')];
  await members.findByKey({ id: 'a', projectId: 1 });
  // @ts-expect-error The id is only a part of the key.
  await members.findByKey('a');
  await members.save({ id: 'a', projectId: 1, name: 'Ada' });
  await members.save({ id: 'a', projectId: 1 });
  // @ts-expect-error It is neither a whole new row nor a change to a stored one.
  await members.save({});
  // @ts-expect-error The same holds for a model with a single id.
  await store.repository('article').save({ price: null });
  await store.repository('article').save({ slug: 'a', labels: [{ id: 1 }] });
  await books.save({ id: 1, version: 1, author: { id: 1 } });
}

export async function relations(
  store: PrismaStore<PrismaClient>,
  names: string[],
  plain: PrismaRow<PrismaClient, 'book'>,
) {
  const books = store.repository('book', { relations: ['author.books'], owned: ['loans'] });
  const book = await books.getOne(everything());
  book.author.books.concat(book.author.books).length satisfies number;
  book.loans.length satisfies number;
  (await books.including('tags').getOne(everything())).tags.length satisfies number;
  // @ts-expect-error This relation is not loaded.
  book.tags.length satisfies number;
  // @ts-expect-error The second step is misspelt.
  store.repository('book', { relations: ['author.boks'] });
  store.repository('book', { relations: names });

  await books.remove(await books.findOneOr(everything(), plain));
  await books.save(plain);
  await books.save({ ...book, loans: [...book.loans, {}] });
  // @ts-expect-error A new child has no such field.
  await books.save({ id: 1, loans: [{ bokId: 1 }] });
  books.within(everything()).including('tags').condition(everything());
  books satisfies Repository<typeof plain>;
  store.repository('book', { relations: ['author'] }) satisfies OrmRepository<typeof plain>;
}

export async function oneTypeForBothStores(prisma: PrismaClient) {
  type Article = PrismaRow<PrismaClient, 'article'>;
  const publish = (articles: Repository<Article, string, { slug: string }>) => articles.save({ slug: 'a' });

  await publish(new PrismaStore(prisma, models).repository('article'));
  await publish(PrismaStore.inMemory(models).repository('article'));
  // @ts-expect-error The store in memory knows the schema too.
  PrismaStore.inMemory(models).repository('usr');

  const slugs = mapRepository(PrismaStore.inMemory(models).repository('article', { relations: ['labels'] }), {
    toDomain: ({ id, slug, labels }) => ({ id, slug, count: labels.length }),
    toRecord: ({ id, slug }) => ({ id, slug }),
  });
  return (await slugs.findByKey('a'))?.count satisfies number | undefined;
}
