// Compiled, never run. Each @ts-expect-error is a test.
import { relations } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable, serial, text } from 'drizzle-orm/pg-core';
import { type Repository, unique, where } from 'specwise';
import { DrizzleStore } from 'specwise/drizzle';
import { TypeOrmStore } from 'specwise/typeorm';
import type { DataSource } from 'typeorm';

const teams = pgTable('teams', { id: serial().primaryKey(), name: text().notNull() });
const users = pgTable('users', { id: serial().primaryKey(), email: text().notNull(), teamId: integer() });
const ofUsers = relations(users, ({ one }) => ({
  team: one(teams, { fields: [users.teamId], references: [teams.id] }),
}));
const ofTeams = relations(teams, ({ many }) => ({ users: many(users) }));

export async function drizzleTypes() {
  const db = drizzle.mock({ schema: { teams, users, ofUsers, ofTeams } });
  const store = new DrizzleStore(db);
  const own = store.repository(users, { relations: ['team'], uniqueness: (user) => unique(user, 'email') });
  const id: number = (await own.save({ email: 'a' })).id;
  await own.find(where((user) => user.team.users.some((other) => other.email.eq('a'))));
  await db.transaction((tx) => store.join(tx, async () => store.connection.select().from(users)));
  // @ts-expect-error The table has no such column.
  await own.find(where((user) => user.team.nmae.eq('a')));
  const oneWay = new DrizzleStore(drizzle.mock({ schema: { teams, users, ofUsers } }));
  await oneWay.repository(users).find(where((user) => user.team.name.eq('a')));
  await oneWay.repository(teams).find(where((team) => team.name.eq('a')));
  // @ts-expect-error A column with no default is missing.
  await own.save({ teamId: id });
  return new DrizzleStore(drizzle.mock()).repository(teams).findByKey(id);
}

export function typeormTypes(source: DataSource) {
  class User {
    id!: number;
    email!: string;
  }
  const own = new TypeOrmStore(source).repository(User, { uniqueness: (user) => unique(user, 'email') });
  // @ts-expect-error The entity has no such field.
  void own.find(where((user) => user.emial.eq('a')));
  return own satisfies Repository<User>;
}
