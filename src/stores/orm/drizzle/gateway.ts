import { asc, type AnyColumn, desc, eq, getTableColumns, is, SQL, sql, type Table } from 'drizzle-orm';
import type { Mapping } from '../../../repositories/mapping/mapping.js';
import { chunksOf } from '../../../rules/expression/lists.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import { type Gateway, type RowWrite, valuesToWrite } from '../gateway.js';
import { modelOf } from '../model.js';
import { asStoredKey } from '../stored-key.js';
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
  /** Fills in the parts of the key that Drizzle would, since MariaDB's insert cannot return them. */
  const withDefaultKey = (values: Fields): Fields => {
    for (const field of key.absentIn(values)) {
      const value: unknown = columnOf(field).defaultFn?.() ?? columnOf(field).default;
      if (value !== undefined && !is(value, SQL)) values[field] = value;
    }
    return values;
  };
  const counted = key.fields.find((field) => readPath(columnOf(field), ['autoIncrement']) === true);
  /** A time or a timestamp may be stored as other text than it was given as, such as with its seconds. */
  const mayRewriteKey = (): boolean =>
    asStoredKey(key).columns.some(({ type, loadedAs }) => type === 'text' && loadedAs?.value(''));
  /** Stands in for `returning` after an insert. */
  const keyAfter = async (
    db: DrizzleDatabase,
    result: unknown,
    [values = {}]: Fields[],
  ): Promise<Fields[]> => {
    const id = readPath(result, ['insertId']) ?? readPath(result, ['0', 'insertId']);
    if (counted !== undefined && key.absentIn(values).includes(counted) && id)
      return [
        { [counted]: mapping.columns.get(counted)?.type === 'bigint' ? BigInt(id as number) : Number(id) },
      ];
    if (!mayRewriteKey() || key.absentIn(values).length > 0) return [];
    const query = db
      .select()
      .from(table)
      .where(
        sql.join(
          key.fields.map((field) => eq(columnOf(field), values[field])),
          sql` and `,
        ),
      );
    return await (query.$withCache?.(false) ?? query);
  };

  return {
    async select(db, { where, orderBy, limit }) {
      const terms = orderBy.map(({ path, direction }) =>
        (direction === 'asc' ? asc : desc)(columnOf(path.join('.'))),
      );
      const query = db.select().from(table).where(toSql(where));
      const sorted = (query.$withCache?.(false) ?? query).orderBy(...terms);
      return limit === undefined ? sorted : sorted.limit(limit);
    },
    async insert(db, rows) {
      const isKeyed = key.idIn(rows[0]?.record) !== null;
      const keys: Fields[] = [];
      // Keys come back in no promised order. So rows go one at a time if the database makes or may rewrite theirs.
      for (const group of isKeyed && !mayRewriteKey() ? [rows] : chunksOf(rows, 1)) {
        const values = group.map((row) => (isKeyed ? writable(row) : withDefaultKey(writable(row))));
        const insert = db.insert(table).values(values);
        const [made] = (await insert.returning?.(keyColumns)) ?? (await keyAfter(db, await insert, values));
        for (const own of values) keys.push(values.length === 1 ? { ...own, ...made } : own);
      }
      return { rows: keys };
    },
    async update(db, rows) {
      let hasSkipped = false;
      for (const row of rows) {
        const values = writable(row);
        if (Object.keys(values).length === 0) continue;
        const update = db.update(table).set(values).where(toSql(row.where()));
        if (update.returning) hasSkipped = (await update.returning(keyColumns)).length === 0 || hasSkipped;
        else await update;
      }
      return { rows: [], hasSkipped };
    },
    async delete(db, { where }) {
      await db.delete(table).where(toSql(where()));
    },
  };
}
