import { asc, type AnyColumn, desc, eq, getTableColumns, sql, type Table } from 'drizzle-orm';
import type { Mapping } from '../../../repositories/mapping/mapping.js';
import { chunksOf } from '../../../rules/expression/lists.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { type Gateway, type RowWrite, valuesToWrite } from '../gateway.js';
import { modelOf } from '../model.js';
import type { DrizzleDatabase } from './database.js';
import { toSql } from './to-drizzle.js';

/** It leaves relations to further selects, since Drizzle's relational queries need lateral joins, which MariaDB lacks. */
export function drizzleGateway(mapping: Mapping): Gateway<DrizzleDatabase> {
  const table = modelOf<Table>(mapping).original;
  const columns: Record<string, AnyColumn> = getTableColumns(table);
  const columnOf = (field: string): AnyColumn => columns[field] as AnyColumn;
  const { key } = mapping;
  const keyColumns = Object.fromEntries(key.fields.map((field) => [field, columnOf(field)]));
  const writable = (row: RowWrite): Fields =>
    Object.fromEntries(
      Object.entries(valuesToWrite(mapping, row)).filter(([field]) => !columnOf(field).generated),
    );

  return {
    async select(db, { where, orderBy, limit }) {
      const terms = orderBy.map(({ path, direction }) =>
        (direction === 'asc' ? asc : desc)(columnOf(path.join('.'))),
      );
      const query = db.select().from(table).where(toSql(where));
      const sorted = query.orderBy(...terms);
      return limit === undefined ? sorted : sorted.limit(limit);
    },
    async insert(db, rows) {
      const isKeyed = key.idIn(rows[0]?.record) !== null;
      const ids: unknown[] = [];
      // Rows with no key are inserted one at a time, since generated keys come back in no promised order.
      for (const group of chunksOf(rows, isKeyed ? Math.ceil(MOST_VALUES / mapping.columns.size) : 1)) {
        const insert = db.insert(table).values(group.map(writable));
        const [made] = await (insert.$returningId?.() ?? insert.returning(keyColumns));
        for (const { record } of group) ids.push(key.idIn(isKeyed ? record : { ...record, ...made }));
      }
      return ids;
    },
    async update(db, rows) {
      for (const row of rows) {
        const values = writable(row);
        const tests = key.fields.map((field) => eq(columnOf(field), row.record[field]));
        const where = sql.join(tests, sql` and `);
        if (Object.keys(values).length > 0) await db.update(table).set(values).where(where);
      }
    },
    async delete(db, { ids, where }) {
      await db.delete(table).where(toSql(where()));
      return ids.length;
    },
  };
}

const MOST_VALUES = 10_000;
