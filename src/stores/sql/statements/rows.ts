import { isBytes } from '../../../repositories/mapping/column-values.js';
import { Key } from '../../../repositories/mapping/key.js';
import type { Relation } from '../../../repositories/mapping/mapping.js';
import type { Column, Join } from '../../../repositories/mapping/source.js';
import { groupBy } from '../../../rules/expression/lists.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import type { RowUpdate } from '../../contract.js';
import type { Statement } from '../dialects/dialect.js';
import type { SqlTable } from '../sql-table.js';
import { rowOf, translate } from '../translation/translator.js';

/** An insert of these columns, which gives back the list `returning`. */
export function insertStatement(
  table: SqlTable,
  records: readonly Fields[],
  columns: readonly Column[],
  returning: string,
  overriding = '',
): Statement {
  const writer = table.writer();
  const rows = records.map(
    (record) => `(${columns.map((column) => table.parameter(writer, column, record)).join(', ')})`,
  );
  const names = columns.map(({ name }) => table.names.column(name)).join(', ');
  const values =
    columns.length > 0 ? `(${names})${overriding} values ${rows.join(', ')}` : table.dialect.noValues;
  const settings = table.settings(
    [],
    records.some((record) =>
      table.keys.some(({ path }) => [0, 0n].includes(readPath(record, path) as number)),
    ),
  );
  return writer.compile(`${settings}insert into ${table.name.sql} ${values} returning ${returning}`);
}

/** An update of these columns. Many rows are told apart by key, and must be locked. */
export function updateStatement(
  table: SqlTable,
  updates: readonly RowUpdate[],
  columns: readonly Column[],
  returning: string,
): Statement {
  const writer = table.writer();
  const only = updates.length === 1 ? updates[0] : undefined;
  const isRow = ({ record }: RowUpdate): string =>
    translate(writer, table.mapping.key.is(table.mapping.key.of(record)), table.mapping, table.row);
  const tests = only ? [] : updates.map(isRow);
  const changes = columns.map((column) => {
    const name = table.names.column(column.name);
    const values = updates.map(({ record, stored }) => table.parameter(writer, column, record, stored));
    // The `else` is never reached: it gives the parameters the column's type.
    const cases = tests.map((test, index) => `when ${test} then ${values[index] as string}`);
    return `${name} = ${only ? values.join() : `case ${cases.join(' ')} else ${name} end`}`;
  });
  const where = table.where(writer, only?.filter ?? table.withKeysOf(updates.map(({ record }) => record)));
  const update = `${table.settings()}update ${table.name.sql} set ${changes.join(', ')} where ${where}`;
  const { inPlaceOfReturning } = table.dialect;
  if (!inPlaceOfReturning) return writer.compile(`${update} returning ${returning}`);
  if (!only) return writer.compile(update);
  const select = `${table.settings()}select ${returning} from ${table.name.sql} where ${isRow(only)} limit 1`;
  return writer.compile(inPlaceOfReturning.together(update, select));
}

/** The foreign keys of a relation that are not spelt as the key that they find, each with that key. */
export function spellingsStatement(
  table: SqlTable,
  { kind, join, target }: Relation,
  nearValues: readonly unknown[],
): Statement {
  const { dialect, names, mapping } = table;
  const writer = table.writer();
  const [near, far] = join[0] as Join[number];
  const [nearRow, farRow] = [rowOf(writer, 'specwise_near'), rowOf(writer, 'specwise_far')];
  const [key, link] =
    kind === 'one' ? [farRow(far.name), nearRow(near.name)] : [nearRow(near.name), farRow(far.name)];
  const wanted = translate(writer, new Key([near.field]).among(nearValues), mapping, nearRow);
  return writer.compile(
    `select distinct ${dialect.exact(link)} as link, ${dialect.exact(key)} as target ` +
      `from ${table.name.sql} as specwise_near, ${names.table(target.name).sql} as specwise_far ` +
      `where ${wanted} and ${key} = ${link} and ${dialect.exact(key)} <> ${dialect.exact(link)}`,
  );
}

/** In characters. It keeps a statement well under MariaDB's default max_allowed_packet of 16 MB. */
const LARGEST_STATEMENT = 1_000_000;
const MOST_VALUES = 15_000;

/** Splits rows into groups that each fit one statement. */
export function groupsOf<Row>(
  table: SqlTable,
  rows: readonly Row[],
  recordOf: (row: Row) => Fields,
  mostRows: number,
): Iterable<readonly Row[]> {
  if (rows.length === 1) return [rows];
  const most = Math.min(mostRows, Math.floor(MOST_VALUES / table.columns.length));
  const large = table.columns.filter(
    ({ type, list }) => list || type === 'text' || type === 'json' || type === 'binary',
  );
  let [group, count, total] = [0, 0, 0];
  const groups = groupBy(rows, (row) => {
    let size = 0;
    for (const { path } of large) {
      const value = readPath(recordOf(row), path) ?? '';
      if (isBytes(value)) size += value.length * 2;
      else
        size += (
          typeof value === 'string'
            ? value
            : JSON.stringify(value, (_, item: unknown) => (typeof item === 'bigint' ? String(item) : item))
        ).length;
    }
    if (count > 0 && (count >= most || total + size > LARGEST_STATEMENT))
      [group, count, total] = [group + 1, 0, 0];
    [count, total] = [count + 1, total + size];
    return group;
  });
  return groups.values();
}
