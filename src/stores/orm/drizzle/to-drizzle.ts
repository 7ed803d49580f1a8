import { Column, getTableColumns, getTableName, is, type SQL, sql, Table } from 'drizzle-orm';
import type { Mapping } from '../../../repositories/mapping/mapping.js';
import type { Scope } from '../../../repositories/table.js';
import { InvalidArgumentError, kindOf } from '../../../rules/expression/errors.js';
import { requireOptions } from '../../../rules/expression/options.js';
import type { Specification } from '../../../rules/specification/specification.js';
import type { Dialect } from '../../sql/dialects/dialect.js';
import { plainNames } from '../../sql/dialects/names.js';
import { SqlWriter } from '../../sql/translation/sql-writer.js';
import { rowOf } from '../../sql/translation/translator.js';
import { modelColumn } from '../columns/model-column.js';
import type { Fragment } from '../gateway.js';
import { modelCondition, storedCondition } from '../model-condition.js';
import { modelOf } from '../model.js';
import { dialectAmong, type DialectOption, MYSQL_OR_MARIADB, type Servers } from '../server-dialect.js';
import { kindOfClass } from './database.js';
import { drizzleStorage } from './storage.js';

const SERVERS: Readonly<Record<string, Servers>> = {
  PgTable: ['postgres'],
  MySqlTable: MYSQL_OR_MARIADB,
  SQLiteTable: ['sqlite'],
};

export function dialectOfTable(table: unknown, options?: DialectOption): Dialect | undefined {
  const servers = is(table, Table) && SERVERS[kindOfClass(table)];
  return servers ? dialectAmong(servers, options) : undefined;
}

/**
 * A rule as a condition on a Drizzle table or an alias of one. Fields are the table's property names.
 * Negate with `specification.not()`, since SQL's `not` leaves out rows with nulls.
 *
 * @example
 * await drizzleDb.select().from(ordersTable).where(toDrizzle(new OrdersOver(500), ordersTable));
 */
export function toDrizzle(
  specification: Specification<never>,
  table: Table,
  options: DialectOption = {},
): SQL {
  requireOptions(options, 'toDrizzle', ['dialect']);
  const dialect = dialectOfTable(table, options);
  if (!dialect)
    throw new InvalidArgumentError(
      `toDrizzle() got ${kindOf(table)} as its table. Pass one made by pgTable, mysqlTable or sqliteTable.`,
    );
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

/** Returns a rule and a repository's scope as a condition. Unlike `toDrizzle`, it knows the table's relations. */
export function drizzleCondition(
  { mapping, scope }: { readonly mapping: Mapping; readonly scope?: Scope | undefined },
  dialect: Dialect,
  specification: unknown,
  options: { readonly alias?: string },
): SQL {
  requireOptions(options, 'condition', ['alias']);
  const condition = scope && storedCondition(scope.where.expression, mapping, dialect);
  const writer = new SqlWriter(
    dialect,
    plainNames(dialect),
    false,
    condition && { table: mapping.name, condition },
  );
  writer.writtenTable = mapping.name;
  const { original, columns } = modelOf<Table>(mapping);
  const own: Record<string, Column> = getTableColumns(original);
  // Drizzle writes the table's own columns, since its relational queries give the table an alias by themselves.
  const byDrizzle = (name: string): string =>
    writer.bind(own[columns.find((column) => column.name === name)?.field ?? '']);
  const row = options.alias === undefined ? byDrizzle : rowOf(writer, dialect.quote(options.alias));
  return toSql(modelCondition(specification, 'condition()', mapping, writer, row));
}

export function toSql({ texts, values }: Fragment): SQL {
  const parameters = values.map((value) => (is(value, Column) ? value : sql.param(value)));
  return sql(Object.assign(texts, { raw: texts }), ...parameters);
}
