// Compiled, never run. Each @ts-expect-error is a test.
import { relations } from 'drizzle-orm';
import type { BetterSQLite3Database } from 'drizzle-orm/better-sqlite3';
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { everything, mapRepository, type Repository, type StoreRepository, where } from 'specwise';
import { DrizzleStore } from 'specwise/drizzle';
import { MemoryStore } from 'specwise/memory';
import { TypeOrmStore } from 'specwise/typeorm';

class Email {
  constructor(readonly value: string) {}
}
declare class Account {
  getProps(): { email: Email; seen: { valueOf(): number; toDate(): Date } | null };
  getRole(name: string): string;
}

where<Account>((account) =>
  account.getProps().email.eq(new Email('a')).and(account.getProps().seen.gt(new Date())),
);
// @ts-expect-error A value object is compared with one of its kind.
where<Account>((account) => account.getProps().email.eq('a'));
// @ts-expect-error This getter needs an argument.
where<Account>((account) => account.getRole().eq('a'));

class Role {
  id!: number;
  name!: string;
}
class Member {
  id!: number;
  createdAt!: Date;
  role!: Role;
  friends!: Promise<Member[]>;
}

export async function stubs(store: TypeOrmStore) {
  const members = new MemoryStore().repository<{ id?: number; role: Role }>({ name: 'members', key: 'id' });
  await members.within(everything()).save({ role: { id: 1 } });
  await store.repository(Member, { relations: ['friends.role'] }).save({ role: { id: 1 } });
  // @ts-expect-error A stub needs the id.
  await members.save({ role: { name: 'admin' } });
  // @ts-expect-error The second step is misspelt.
  store.repository(Member, { relations: ['friends.rol'] });
}

export function generic<T>(store: MemoryStore, name: string): StoreRepository<T> {
  return store.repository<T>({ name, key: [] });
}

export async function oneTypeForBothStores(store: TypeOrmStore) {
  const join = (members: Repository<Member, number, Pick<Member, 'role'>>) =>
    members.save({ role: new Role() });

  await join(store.repository(Member));
  await join((await TypeOrmStore.inMemory([Member, Role])).repository(Member));
}

const teams = sqliteTable('teams', { id: integer().primaryKey(), name: text().notNull() });
const users = sqliteTable('users', { id: integer().primaryKey(), teamId: integer().notNull() });
export const schema = {
  teams,
  users,
  ofUsers: relations(users, ({ one }) => ({
    team: one(teams, { fields: [users.teamId], references: [teams.id] }),
  })),
  ofTeams: relations(teams, ({ many }) => ({ users: many(users) })),
};

export async function drizzle(db: BetterSQLite3Database<typeof schema>) {
  const real = new DrizzleStore(db).repository(teams, { relations: ['users.team'] });
  const own: typeof real = DrizzleStore.inMemory(schema).repository(teams, { relations: ['users.team'] });
  await real.count();
  (await own.getOne(everything())).users[0]?.team?.name satisfies string | undefined;
  await DrizzleStore.inMemory(schema)
    .repository(users)
    .save({ team: { id: 1 } });
  await db
    .select()
    .from(teams)
    .where(own.condition(where((team) => team.users.isEmpty())));
  // @ts-expect-error It has neither the reference nor its foreign key.
  await new DrizzleStore(db).repository(users).save({});
  // @ts-expect-error The store in memory knows the relations too.
  DrizzleStore.inMemory(schema).repository(users, { relations: ['teem'] });

  const names = mapRepository(own, {
    toDomain: (row) => new Email(row.name),
    toRecord: ({ value }) => ({ name: value }),
  });
  // @ts-expect-error The record lacks a required column.
  mapRepository(own, { toDomain: (row) => new Email(row.name), toRecord: () => ({}) });
  return names satisfies Repository<Email, number>;
}
