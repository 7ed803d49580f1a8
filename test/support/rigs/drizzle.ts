import Database from 'better-sqlite3';
import * as drizzle from 'drizzle-orm';
import { drizzle as onSqlite } from 'drizzle-orm/better-sqlite3';
import * as my from 'drizzle-orm/mysql-core';
import { drizzle as onMariadb } from 'drizzle-orm/mysql2';
import { drizzle as onPostgres } from 'drizzle-orm/node-postgres';
import * as pgCore from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import { createPool } from 'mysql2/promise';
import pg from 'pg';
import { DrizzleStore, registerSqliteFunctions } from 'specwise/drizzle';
import { BERLIN_ON_MARIADB, type OpenRig, type Place, scrambled, unscrambled } from './rig.js';

const { relations, defineRelations }: any = drizzle;
/** Drizzle 1 sets the casing on each table, and the versions before it on the database. */
const inSnakeCase = (core: any, table: unknown) => core.snakeCase?.table ?? table;

export const CORES: Record<string, any> = {
  postgres: {
    ...pgCore,
    table: inSnakeCase(pgCore, pgCore.pgTable),
    id: () => pgCore.serial().primaryKey(),
    double: pgCore.doublePrecision,
    time: (withTimezone = false) => pgCore.timestamp({ precision: 3, withTimezone }),
  },
  mariadb: {
    ...my,
    table: inSnakeCase(my, my.mysqlTable),
    id: () => my.int().autoincrement().primaryKey(),
    integer: my.int,
    numeric: my.decimal,
    time: () => my.datetime({ fsp: 3 }),
  },
  sqlite: {
    ...lite,
    table: inSnakeCase(lite, lite.sqliteTable),
    id: () => lite.integer().primaryKey({ autoIncrement: true }),
    double: lite.real,
    boolean: () => lite.integer({ mode: 'boolean' }),
    time: () => lite.integer({ mode: 'timestamp_ms' }),
  },
};

CORES.mysql = CORES.mariadb;

/** By table and field, a relation's target, and for a `one` the two fields that are equal. */
export type RelationsByTable = Record<string, Record<string, [target: string, near?: string, far?: string]>>;

/** Returns the options of `drizzle()` that declare these relations, in the way of the installed version. */
export function withRelations(tables: any, byTable: RelationsByTable) {
  const mapped = (from: object, convert: (value: any, name: string) => unknown) =>
    Object.fromEntries(Object.entries(from).map(([name, value]) => [name, convert(value, name)]));
  if (defineRelations) {
    const define = (r: any) =>
      mapped(byTable, (own, name) =>
        mapped(own, ([target, near, far]) =>
          near ? r.one[target]({ from: r[name][near], to: r[target][far] }) : r.many[target](),
        ),
      );
    return { relations: defineRelations(tables, define) };
  }
  const declared = Object.entries(byTable).map(([name, own]) => [
    `${name}Relations`,
    relations(tables[name], ({ one, many }: any) =>
      mapped(own, ([target, near, far]) =>
        near
          ? one(tables[target], { fields: [tables[name][near]], references: [tables[target][far]] })
          : many(tables[target]),
      ),
    ),
  ]);
  return { schema: { ...tables, ...Object.fromEntries(declared) }, casing: 'snake_case' };
}

/** A cache that nothing invalidates, as when the writes come from another process. */
function staleCache() {
  const results = new Map();
  return {
    strategy: () => 'all',
    get: (key: string) => Promise.resolve(results.get(key)),
    put: (key: string, result: unknown) => Promise.resolve(void results.set(key, result)),
    onMutate: () => Promise.resolve(),
  };
}

export function connectDrizzle(
  place: Place,
  tables: any,
  byTable: RelationsByTable = {},
): { db: any; close: () => Promise<unknown> } {
  const { dialect, url, poolSize, setUp = {} } = place;
  if (setUp.replicaUrl) {
    const [primary, replica] = [url, setUp.replicaUrl].map((own) =>
      connectDrizzle({ ...place, url: own, setUp: {} }, tables, byTable),
    );
    const db = CORES[dialect].withReplicas(primary!.db, [replica!.db]);
    return { db, close: () => Promise.all([primary!.close(), replica!.close()]) };
  }
  const config: any = { ...withRelations(tables, byTable), ...(setUp.caches && { cache: staleCache() }) };
  if (dialect === 'sqlite') {
    const client = new Database(url);
    registerSqliteFunctions(client);
    return { db: onSqlite({ client, ...config }), close: () => Promise.resolve(client.close()) };
  }
  const client: any =
    dialect === 'postgres'
      ? new pg.Pool({ connectionString: url, max: poolSize })
      : createPool({ uri: url, connectionLimit: poolSize ?? 10, supportBigNumbers: true });
  if (setUp.isInBerlin && dialect !== 'postgres')
    client.on('connection', (own: any) => own.query(BERLIN_ON_MARIADB));
  return {
    db:
      dialect === 'postgres'
        ? onPostgres({ client, ...config })
        : onMariadb({ client, ...config, mode: 'default' }),
    close: () => client.end(),
  };
}

export const open: OpenRig = (place) => {
  const {
    table,
    id,
    text,
    integer,
    double,
    boolean,
    time,
    numeric,
    primaryKey,
    customType,
    unique,
    varchar = text,
  } = CORES[place.dialect];
  const scrambledText = customType({ dataType: () => 'text', toDriver: scrambled, fromDriver: unscrambled });
  const common = () => ({
    id: id(),
    score: double(),
    active: boolean(),
    seenAt: time(place.setUp?.isInBerlin),
  });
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
    item: table('contract_items', {
      ...common(),
      version: integer(),
      code: place.setUp?.rewritesCode ? scrambledText() : text(),
    }),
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
    author: table('authors', {
      id: integer().primaryKey(),
      name: varchar({ length: 8 }).notNull().unique(),
      level: integer().notNull().default(3),
      fee: numeric({ precision: 6, scale: 2 }),
    }),
    book: table(
      'books',
      {
        id: integer().primaryKey(),
        title: text(),
        version: integer().notNull(),
        authorId: integer()
          .notNull()
          .references(() => tables.author.id, { onDelete: 'cascade' }),
        sequelId: integer().references(() => tables.book.id, { onDelete: 'set null' }),
      },
      (own: any) => [unique().on(own.authorId, own.title)],
    ),
    loan: table('loans', { id: integer().primaryKey(), bookId: integer().notNull() }, (own: any) => [
      CORES[place.dialect].foreignKey({ columns: [own.bookId], foreignColumns: [tables.book.id] }),
    ]),
    tag: table('tags', { id: integer().primaryKey() }),
    basket: table('baskets', { id: text().primaryKey(), email: text(), status: text() }),
    basketItem: table('basket_items', {
      id: text().primaryKey(),
      basketId: text().notNull(),
      sku: text(),
      cents: integer(),
      currency: text(),
      quantity: integer(),
    }),
  };
  const byTable: RelationsByTable = {
    basket: { items: ['basketItem'] },
    basketItem: { basket: ['basket', 'basketId', 'id'] },
    author: { books: ['book'] },
    book: { author: ['author', 'authorId', 'id'], sequel: ['book', 'sequelId', 'id'] },
    loan: { book: ['book', 'bookId', 'id'] },
    user: { team: ['team', 'teamId', 'id'], boss: ['user', 'bossId', 'id'], posts: ['post'] },
    post: { user: ['user', 'userId', 'id'] },
    order: { item: ['item', 'itemId', 'id'], parent: ['order', 'parentId', 'id'], lines: ['line'] },
    line: { order: ['order', 'orderId', 'id'] },
  };
  const { db, close } = connectDrizzle(place, tables, byTable);
  const declared: any = withRelations(tables, byTable);
  return Promise.resolve({
    instance: db,
    store: (options) => new DrizzleStore(db, options),
    inMemory: () => Promise.resolve(DrizzleStore.inMemory(declared.relations ?? declared.schema)),
    tables,
    owning: (list) => ({ owned: [list] }),
    repository: (store, model, options) => store.repository(tables[model], options),
    transaction: (level, work) =>
      place.dialect === 'sqlite' ? work(db) : db.transaction(work, { isolationLevel: level.toLowerCase() }),
    addTeam: async (handle, name) => await handle.insert(tables.team).values({ name }),
    close,
  });
};
open.without = ['hidesRows', 'softDeletes', 'loadsByQuery'];
open.lacks = ['manyToMany'];
// A caller that the transaction's own work wakes shares its one connection. docs/drizzle.md states this limit.
open.failsOnSqlite = ['another caller never sees a write that is not committed'];
