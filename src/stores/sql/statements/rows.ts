import { isBytes } from '../../../entities/bytes.js';
import type { EntityRecord } from '../../../repositories/mapping/forms.js';
import type { Column } from '../../../repositories/mapping/table-shape.js';
import { toCondition } from '../../../repositories/querying/condition.js';
import { groupBy } from '../../../rules/expression/lists.js';
import { isPlainObject } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import type { NewRow } from '../../base/base-table.js';
import type { RowUpdate } from '../../contract.js';
import type { Statement } from '../dialects/dialect.js';
import type { TableSql } from '../table-sql.js';
import { translate } from '../translation/translator.js';

/** Builds an insert of these columns. `returning` is its select list, and `overriding` goes before `values`. */
export function insertStatement(
  table: TableSql,
  records: readonly EntityRecord[],
  columns: readonly Column[],
  returning: string | undefined,
  overriding = '',
): Statement {
  const writer = table.writer();
  const rows = records.map(
    (record) => `(${columns.map((column) => table.parameter(writer, column, record)).join(', ')})`,
  );
  const names = columns.map(({ name }) => table.names.column(name)).join(', ');
  const values =
    columns.length > 0 ? `(${names})${overriding} values ${rows.join(', ')}` : table.dialect.noValues;
  const ending = returning && table.dialect.returning.includes('insert') ? ` returning ${returning}` : '';
  return writer.compile(table.withSettings(`insert into ${table.name.sql} ${values}${ending}`));
}

/** Builds an update of these columns. With several rows it tests their keys but not their versions, so they must be locked. */
export function updateStatement(
  table: TableSql,
  updates: readonly RowUpdate[],
  columns: readonly Column[],
  returning: string,
): Statement {
  const { mapping, dialect } = table;
  const writer = table.writer();
  writer.writtenTable = mapping.name;
  const only = updates.length === 1 ? updates[0] : undefined;
  const isRow = ({ record }: RowUpdate): string =>
    translate(writer, mapping.key.matching(mapping.key.idIn(record)), mapping, table.row);
  const branches = only ? [] : updates.map((update) => ({ update, test: isRow(update) }));
  const changes = columns.map((column) => {
    const name = table.names.column(column.name);
    const valueOf = ({ record, stored }: RowUpdate): string =>
      table.parameter(writer, column, record, stored);
    if (only) return `${name} = ${valueOf(only)}`;
    // The `else` is never reached. It is there to give the parameters the type of the column.
    return `${name} = case ${branches.map(({ update, test }) => `when ${test} then ${valueOf(update)}`).join(' ')} else ${name} end`;
  });
  const condition = only
    ? toCondition(only.where.expression, mapping)
    : table.withKeysOf(updates.map(({ record }) => record));
  const update = table.withSettings(
    `update ${table.name.sql} set ${changes.join(', ')} where ${table.where(writer, condition)}`,
  );
  if (dialect.returning.includes('update')) return writer.compile(`${update} returning ${returning}`);
  if (!only || !dialect.inOneTrip) return writer.compile(update);
  const select = table.withSettings(
    `select ${returning} from ${table.name.sql} where ${isRow(only)} limit 1`,
  );
  return writer.compile(dialect.inOneTrip.together(update, select));
}

/** This many characters keep a statement well under MariaDB's default max_allowed_packet of 16 MB. */
const LARGEST_STATEMENT = 1_000_000;
const MOST_VALUES = 15_000;

/** Splits rows into groups that each fit one statement. */
export function inStatementSizes<Change extends NewRow>(
  table: TableSql,
  rows: readonly Change[],
  mostRows: number,
): Iterable<readonly Change[]> {
  if (rows.length === 1) return [rows];
  const most = Math.min(mostRows, Math.floor(MOST_VALUES / table.columns.length));
  const large = table.columns.filter(
    ({ type, list }) => list || type === 'text' || type === 'json' || type === 'binary',
  );
  let [group, count, total] = [0, 0, 0];
  return groupBy(rows, ({ record }) => {
    const size = large.reduce((sum, { path }) => sum + lengthInSql(readPath(record, path) ?? ''), 0);
    if (count > 0 && (count >= most || total + size > LARGEST_STATEMENT))
      [group, count, total] = [group + 1, 0, 0];
    [count, total] = [count + 1, total + size];
    return group;
  }).values();
}

function lengthInSql(value: unknown): number {
  if (typeof value === 'string') return value.length;
  if (isBytes(value)) return value.length * 2;
  // An ORM also takes functions and instances of its own classes, which may not print.
  if (!Array.isArray(value) && !isPlainObject(value)) return 0;
  return JSON.stringify(value, (_, item: unknown) => (typeof item === 'bigint' ? String(item) : item)).length;
}
