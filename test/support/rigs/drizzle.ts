import Database from 'better-sqlite3';
import { relations } from 'drizzle-orm';
import { drizzle as onSqlite } from 'drizzle-orm/better-sqlite3';
import * as my from 'drizzle-orm/mysql-core';
import { drizzle as onMariadb } from 'drizzle-orm/mysql2';
import { drizzle as onPostgres } from 'drizzle-orm/node-postgres';
import * as pgCore from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import { createPool } from 'mysql2/promise';
import pg from 'pg';
import { DrizzleStore, registerSqliteFunctions } from 'specwise/drizzle';
import type { OpenRig, Place } from './rig.js';

export const CORES: Record<string, any> = {
  postgres: {
    ...pgCore,
    table: pgCore.pgTable,
    id: () => pgCore.serial().primaryKey(),
    double: pgCore.doublePrecision,
    time: () => pgCore.timestamp({ precision: 3 }),
  },
  mariadb: {
    ...my,
    table: my.mysqlTable,
    id: () => my.int().autoincrement().primaryKey(),
    integer: my.int,
    numeric: my.decimal,
    time: () => my.datetime({ fsp: 3 }),
  },
  sqlite: {
    ...lite,
    table: lite.sqliteTable,
    id: () => lite.integer().primaryKey({ autoIncrement: true }),
    double: lite.real,
    boolean: () => lite.integer({ mode: 'boolean' }),
    time: () => lite.integer({ mode: 'timestamp_ms' }),
  },
};

export function connectDrizzle(
  { dialect, url, poolSize }: Place,
  schema: any,
): { db: any; close: () => Promise<unknown> } {
  const config = { schema, casing: 'snake_case' } as const;
  if (dialect === 'sqlite') {
    const database = new Database(url);
    registerSqliteFunctions(database);
    return { db: onSqlite(database, config), close: () => Promise.resolve(database.close()) };
  }
  const pool: any =
    dialect === 'postgres'
      ? new pg.Pool({ connectionString: url, max: poolSize })
      : createPool({ uri: url, connectionLimit: poolSize ?? 10 });
  return {
    db: dialect === 'postgres' ? onPostgres(pool, config) : onMariadb(pool, { ...config, mode: 'default' }),
    close: () => pool.end(),
  };
}

export const open: OpenRig = (place) => {
  const { table, id, text, integer, double, boolean, time, numeric, primaryKey } = CORES[place.dialect];
  const common = () => ({ id: id(), score: double(), active: boolean(), seenAt: time() });
  const tables: any = {
    team: table('teams', { id: id(), name: text(), tenant: integer() }),
    user: table('users', {
      ...common(),
      email: text(),
      role: text().notNull().default('member'),
      age: integer(),
      price: numeric(),
      tenant: integer(),
      teamId: integer(),
      bossId: integer(),
    }),
    post: table('posts', { id: id(), title: text(), userId: integer() }),
    seat: table('seats', { hall: text(), number: integer(), holder: text() }, (own: any) => [
      primaryKey({ columns: [own.hall, own.number] }),
    ]),
    item: table('contract_items', { ...common(), version: integer(), code: text() }),
    claim: table('claims', { id: id(), round: integer(), code: text(), start: integer(), end: integer() }),
    order: table('contract_orders', {
      id: id(),
      tenant: integer(),
      name: text(),
      itemId: integer(),
      parentId: integer(),
    }),
    line: table('contract_lines', { id: id(), orderId: integer(), quantity: integer() }),
    booking: table(
      'contract_bookings',
      { room: integer(), since: integer(), until: integer() },
      (own: any) => [primaryKey({ columns: [own.room, own.since] })],
    ),
  };
  const { team, user, post, item, order, line } = tables;
  const { db, close } = connectDrizzle(place, {
    ...tables,
    ofUser: relations(user, ({ one, many }) => ({
      team: one(team, { fields: [user.teamId], references: [team.id] }),
      boss: one(user, { fields: [user.bossId], references: [user.id] }),
      posts: many(post),
    })),
    ofPost: relations(post, ({ one }) => ({
      user: one(user, { fields: [post.userId], references: [user.id] }),
    })),
    ofOrder: relations(order, ({ one, many }) => ({
      item: one(item, { fields: [order.itemId], references: [item.id] }),
      parent: one(order, { fields: [order.parentId], references: [order.id] }),
      lines: many(line),
    })),
    ofLine: relations(line, ({ one }) => ({
      order: one(order, { fields: [line.orderId], references: [order.id] }),
    })),
  });
  return Promise.resolve({
    store: (options) => new DrizzleStore(db, options),
    repository: (store, model, options) => store.repository(tables[model], options),
    transaction: (level, work) =>
      place.dialect === 'sqlite' ? work(db) : db.transaction(work, { isolationLevel: level.toLowerCase() }),
    addTeam: async (handle, name) => await handle.insert(team).values({ name }),
    close,
  });
};
open.lacks = ['ownedLists', 'manyToMany'];
// A caller that the transaction's own work wakes shares its one connection. docs/drizzle.md states this limit.
open.failsOnSqlite = ['another caller never sees a write that is not committed'];
