import { Column, getTableColumns, getTableName, is, type SQL, sql, Table } from 'drizzle-orm';
import { InvalidArgumentError, kindOf } from '../../../rules/expression/errors.js';
import type { Specification } from '../../../rules/specification/specification.js';
import { type DialectName, dialectNamed } from '../../sql/dialects/index.js';
import { plainNames } from '../../sql/dialects/names.js';
import { SqlWriter } from '../../sql/translation/sql-writer.js';
import { modelColumn } from '../columns/model-column.js';
import type { Fragment } from '../gateway.js';
import { modelCondition } from '../model-condition.js';
import { kindOfClass } from './database.js';
import { drizzleStorage } from './storage.js';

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
 * await drizzleDb.select().from(ordersTable).where(toDrizzle(new OrdersOver(500), ordersTable));
 */
export function toDrizzle(specification: Specification<never>, table: Table): SQL {
  const name = is(table, Table) && DIALECTS[kindOfClass(table)];
  if (!name)
    throw new InvalidArgumentError(
      `toDrizzle() got ${kindOf(table)} as its table. Pass one made by pgTable, mysqlTable or sqliteTable.`,
    );
  const dialect = dialectNamed(name);
  const writer = new SqlWriter(dialect, plainNames(dialect));
  const own: Record<string, Column> = getTableColumns(table);
  const columns = new Map(
    Object.entries(own).map(([field, column]) => [
      field,
      modelColumn({ field, name: field, sqlType: column.getSQLType() }, drizzleStorage(column), dialect),
    ]),
  );
  const source = { name: getTableName(table), columns, relations: new Map() };

  // Drizzle writes the columns itself, so that aliases and its `casing` option apply.
  return toSql(
    modelCondition(specification, 'toDrizzle()', source, writer, (field) => writer.bind(own[field])),
  );
}

export function toSql({ texts, values }: Fragment): SQL {
  const parameters = values.map((value) => (is(value, Column) ? value : sql.param(value)));
  return sql(Object.assign(texts, { raw: texts }), ...parameters);
}
