import { Column, entityKind, getTableColumns, getTableName, is, type SQL, sql, Table } from 'drizzle-orm';
import { InvalidArgumentError } from '../../expression/errors.js';
import { kindOf } from '../../expression/objects.js';
import type { Specification } from '../../specification/specification.js';
import { type DialectName, dialectNamed } from '../../sql/dialects/index.js';
import { plainNames } from '../../sql/dialects/names.js';
import { SqlWriter } from '../../sql/translation/sql-writer.js';
import {
  DAY,
  DAY_AS_TEXT,
  DECIMAL_AS_TEXT,
  type ModelColumn,
  opaque,
  plain,
  type Storage,
  TIMESTAMP_AS_TEXT,
} from '../model-columns.js';
import { modelCondition } from '../model-condition.js';

const DIALECTS: Readonly<Record<string, DialectName>> = {
  PgTable: 'postgres',
  MySqlTable: 'mariadb',
  SQLiteTable: 'sqlite',
};

/**
 * A rule as a condition on a Drizzle table or an alias of one. Fields are the table's property names.
 * Negate with `specification.not()`, since SQL's `not` leaves out rows with nulls.
 *
 * @example
 * await db.select().from(orders).where(toDrizzle(new OrdersOver(500), orders));
 */
export function toDrizzle(specification: Specification<never>, table: Table): SQL {
  const name = is(table, Table) && DIALECTS[(table.constructor as typeof Table)[entityKind]];
  if (!name) {
    throw new InvalidArgumentError(
      `toDrizzle() got ${kindOf(table)} as its table. Pass one made by pgTable, mysqlTable or sqliteTable.`,
    );
  }
  const dialect = dialectNamed(name);
  const writer = new SqlWriter(dialect, plainNames(dialect));
  const own: Record<string, Column> = getTableColumns(table);
  const columns = new Map<string, ModelColumn>();
  for (const [field, column] of Object.entries(own))
    columns.set(field, { ...storageOf(column), field, name: field, path: [field] });
  const source = { name: getTableName(table), columns, relations: new Map() };

  // Drizzle writes the columns itself, so that aliases and its `casing` option apply.
  const { texts, values } = modelCondition(specification, 'toDrizzle()', source, writer, (field) =>
    writer.bind(own[field]),
  );
  const parameters = values.map((value) => (is(value, Column) ? value : sql.param(value)));
  return sql(Object.assign(texts, { raw: texts }), ...parameters);
}

function storageOf(column: Column): Storage {
  const kind = column.columnType.replace(/^(Pg|MySql|SQLite)/, '');
  if (column.columnType === 'SQLiteTimestamp') {
    const unit = (column as { mode?: string }).mode === 'timestamp' ? 1000 : 1;
    const bound = (date: Date): number => date.getTime() / unit;
    return { type: 'datetime', instants: { unit, bound, milliseconds: (value) => `(${value} * ${unit})` } };
  }
  if (/^Enum(Object)?Column$/.test(kind)) return { type: 'text', values: column.enumValues ?? [] };
  if (/^(Text|Varchar|VarChar|Char)$/.test(kind)) return plain('text');
  if (/^(Integer|(Tiny|Small|Medium)?Int|(Small)?Serial|Big(Int|Serial)53|Year)$/.test(kind))
    return plain('integer');
  if (/^Big(Int|Serial)64$/.test(kind)) return plain('bigint');
  if (/^(Real|Float|Double|DoublePrecision|(Numeric|Decimal)Number)$/.test(kind)) return plain('number');
  if (/^(Numeric|Decimal)$/.test(kind)) return DECIMAL_AS_TEXT;
  if (/^(Timestamp|DateTime)$/.test(kind)) return plain('datetime');
  if (/^(Timestamp|DateTime)String$/.test(kind)) return TIMESTAMP_AS_TEXT;
  if (kind === 'Date') return DAY;
  if (kind === 'DateString') return DAY_AS_TEXT;
  if (kind === 'UUID') return plain('uuid');
  if (column.dataType === 'boolean' || column.dataType === 'json') return plain(column.dataType);
  return opaque(`a ${column.getSQLType()} column`);
}
