import assert from 'node:assert/strict';
import Database from 'better-sqlite3';
import { drizzle } from 'drizzle-orm/better-sqlite3';
import { integer, sqliteTable } from 'drizzle-orm/sqlite-core';
import { where } from 'specwise';
import { toDrizzle } from 'specwise/drizzle';
import { applySpecification } from 'specwise/typeorm';
import { DataSource, EntitySchema } from 'typeorm';

const small = where((order) => order.total.gt(5).not());
const rows = [
  { id: 1, total: null },
  { id: 2, total: 9 },
];

const db = drizzle(new Database(':memory:'));
const table = sqliteTable('orders', { id: integer(), total: integer() });
db.$client.exec('create table orders (id integer, total integer)');
await db.insert(table).values(rows);
assert.deepEqual(await db.select().from(table).where(toDrizzle(small, table)), [rows[0]]);

const entity = new EntitySchema({
  name: 'Order',
  columns: { id: { type: Number, primary: true }, total: { type: Number, nullable: true } },
});
const source = await new DataSource({
  type: 'better-sqlite3',
  database: ':memory:',
  entities: [entity],
  synchronize: true,
}).initialize();
await source.getRepository(entity).save(rows);
assert.deepEqual(
  await applySpecification(source.getRepository(entity).createQueryBuilder('order'), small).getMany(),
  [rows[0]],
);
console.log('done');
