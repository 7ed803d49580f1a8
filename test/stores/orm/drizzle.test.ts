import Database from 'better-sqlite3';
import { aliasedTable, and, eq, sql } from 'drizzle-orm';
import { drizzle as onSqlite } from 'drizzle-orm/better-sqlite3';
import * as my from 'drizzle-orm/mysql-core';
import { drizzle as onMysql } from 'drizzle-orm/mysql2';
import { drizzle as onPostgres } from 'drizzle-orm/node-postgres';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import fc from 'fast-check';
import { where } from 'specwise';
import { toDrizzle } from 'specwise/drizzle';
import { registerSqliteFunctions } from 'specwise/sql';
import { expectAgreement, ORM_VALUES } from '../../support/agreement.js';
import { LABELS, LONG, rules, type Shape, valuesOf } from '../../support/arbitraries.js';
import { onEveryDatabase } from '../../support/stores.js';

const labels = LABELS as [string];
const TABLES = {
  sqlite: lite.sqliteTable('things', {
    id: lite.integer(),
    fullName: lite.text(),
    token: lite.text(),
    state: lite.text({ enum: labels }),
    count: lite.integer('how many'),
    weight: lite.real(),
    flag: lite.integer({ mode: 'boolean' }),
    at: lite.integer({ mode: 'timestamp_ms' }),
    until: lite.integer({ mode: 'timestamp' }),
    price: lite.numeric(),
    extra: lite.text({ mode: 'json' }),
    bytes: lite.blob({ mode: 'buffer' }),
  }),
  postgres: pg.pgTable('things', {
    id: pg.integer(),
    fullName: pg.varchar({ length: 50 }),
    token: pg.uuid(),
    state: pg.pgEnum('label', labels)(),
    count: pg.integer('how many'),
    weight: pg.doublePrecision(),
    flag: pg.boolean(),
    at: pg.timestamp({ withTimezone: true }),
    until: pg.timestamp(),
    day: pg.date({ mode: 'date' }),
    serial: pg.bigint({ mode: 'bigint' }),
    price: pg.numeric(),
    extra: pg.jsonb(),
    bytes: pg.integer().array(),
    born: pg.date(),
  }),
  mariadb: my.mysqlTable('things', {
    id: my.int(),
    fullName: my.varchar({ length: 50 }),
    token: my.char({ length: 36 }),
    state: my.mysqlEnum(labels),
    count: my.int('how many'),
    weight: my.double(),
    flag: my.boolean(),
    at: my.datetime({ fsp: 3 }),
    until: my.timestamp({ fsp: 3 }),
    price: my.decimal({ precision: 10, scale: 2 }),
    extra: my.json(),
    bytes: my.varbinary({ length: 9 }),
    born: my.date({ mode: 'string' }),
  }),
};
const COMMON: Shape = {
  fullName: 'text',
  token: 'uuid',
  state: 'enum',
  count: 'integer',
  weight: 'number',
  flag: 'boolean',
  at: 'datetime',
  until: 'datetime',
};

onEveryDatabase((fixture) => {
  const table: any = TABLES[fixture.family];
  const shape: Shape =
    fixture.name === 'postgres' ? { ...COMMON, day: 'datetime', serial: 'bigint' } : COMMON;
  let db: any;
  const idsOf = async (build: (thing: any) => any) =>
    (
      await db
        .select({ id: table.id })
        .from(table)
        .where(toDrizzle(where(build), table))
        .orderBy(table.id)
    ).map(({ id }: any) => id);

  beforeAll(async () => {
    const options = { casing: 'snake_case', schema: { things: table }, mode: 'planetscale' } as const;
    if (fixture.name === 'sqlite')
      registerSqliteFunctions((db = onSqlite(new Database(fixture.url), options)).$client);
    else db = fixture.name === 'postgres' ? onPostgres(fixture.url, options) : onMysql(fixture.url, options);
    if (fixture.name === 'postgres')
      await fixture.sql(`create type label as enum (${labels.map((label) => `'${label}'`).join()})`);
    const columns = Object.values<any>(table).flatMap((column) =>
      column?.getSQLType
        ? sql`${sql.identifier(db.dialect.casing.getColumnCasing(column))} ${sql.raw(column.getSQLType())} null`
        : [],
    );
    await db[fixture.name === 'sqlite' ? 'run' : 'execute'](
      sql`create table things (${sql.join(columns, sql`, `)})`,
    );
  });
  beforeEach(async () => {
    await db.delete(table);
  });
  afterAll(() =>
    fixture.name === 'sqlite' ? db.$client.close() : (db.$client.promise?.() ?? db.$client).end(),
  );

  test(
    'a condition selects the rows of Drizzle that isSatisfiedBy does',
    async () => {
      await db
        .insert(table)
        .values(
          fc.sample(valuesOf(shape, ORM_VALUES), { seed: 4, numRuns: 30 }).map((row, id) => ({ ...row, id })),
        );

      await expectAgreement(
        await db.select().from(table),
        rules(shape, { stored: ORM_VALUES, mistyped: false }),
        (rule) => db.select().from(table).where(toDrizzle(rule, table)),
      );
    },
    LONG,
  );

  test("a condition joins Drizzle's own, and serves aliases, relational queries and deletes", async () => {
    await db.insert(table).values([1, 2, 3].map((id) => ({ id, fullName: `n${id}` })));
    const rule = where<any>((thing) => thing.fullName.eq('n1').or(thing.fullName.eq('n2')));
    const other = aliasedTable(table, 'other');

    const joined = await db
      .select({ id: other.id })
      .from(other)
      .where(and(eq(other.id, 2), toDrizzle(rule, other)));
    const relational = await db.query.things.findMany({
      columns: { id: true },
      where: toDrizzle(rule.not(), table),
    });
    await db.delete(table).where(toDrizzle(rule, table));

    expect([joined, relational, await idsOf((thing) => thing.id.gt(0))]).toEqual([
      [{ id: 2 }],
      [{ id: 3 }],
      [3],
    ]);
  });

  test('a decimal is compared with numbers, and a day with its text', async () => {
    await db.insert(table).values([
      { id: 1, price: '9.50', born: '2024-01-31' },
      { id: 2, price: '10.25', born: '2024-02-01' },
    ]);

    expect(await idsOf((thing) => thing.price.gt(10))).toEqual([2]);
    await expect(idsOf((thing) => thing.price.gt('10'))).rejects.toThrow('Compare a decimal with a number');
    if (fixture.name === 'sqlite') return;
    expect(await idsOf((thing) => thing.born.lte('2024-01-31'))).toEqual([1]);
    expect(await idsOf((thing) => thing.born.gt(new Date('2024-01-31T12:00Z')))).toEqual([2]);
    await expect(idsOf((thing) => thing.born.eq('2024-02-30'))).rejects.toThrow('text such as "2024-01-31"');
  });

  test('what SQL cannot answer is refused by name', async () => {
    expect(await idsOf((thing) => thing.bytes.isNotNull())).toEqual([]);
    // On MariaDB, Drizzle loads a binary column as text.
    if (fixture.family !== 'mariadb')
      await expect(idsOf((thing) => thing.bytes.eq('a'))).rejects.toThrow(
        fixture.name === 'postgres' ? 'bytes of things, as a value' : /on bytes .* only isNull/,
      );
    await expect(idsOf((thing) => thing.extra.a[0].eq(1))).rejects.toThrow("as at('0')");
    await expect(idsOf((thing) => thing.missing.eq(1))).rejects.toThrow(
      'missing of things, which is not mapped',
    );
    await expect(idsOf((thing) => thing.count.satisfies(Number.isInteger))).rejects.toThrow(
      'runs JavaScript',
    );
    expect(() =>
      toDrizzle(
        where((thing: any) => thing.id.eq(1)),
        {} as any,
      ),
    ).toThrow('Pass one made by pgTable');
  });
});
