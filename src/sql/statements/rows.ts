import type { Scalar } from '../../expression/expression.js';
import type { Fields } from '../../expression/objects.js';
import { readPath } from '../../expression/paths.js';
import type { Column } from '../../mapping/source.js';
import type { RowUpdate } from '../../storage/store-adapter.js';
import type { Statement } from '../dialects/dialect.js';
import type { SqlTable } from '../sql-table.js';
import { operand } from '../translation/value-tests.js';

/** An insert of records that all have a key, or all lack one. */
export function insertStatement(table: SqlTable, records: readonly Fields[]): Statement {
  const writer = table.writer();
  const keys = records.map((record) => record[table.key.field]);
  const columns = table.columns.filter((column) => column !== table.key || keys[0] !== null);
  const rows = records.map(
    (record) => `(${columns.map((column) => table.stored(writer, column, record)).join(', ')})`,
  );
  const names = columns.map(({ name }) => table.names.column(name)).join(', ');
  const values = columns.length > 0 ? `(${names}) values ${rows.join(', ')}` : table.dialect.noValues;
  const settings = table.settings([], keys.includes(0) || keys.includes(0n));
  return writer.compile(`${settings}insert into ${table.name.sql} ${values} returning ${table.selectList}`);
}

export function updateStatement(
  table: SqlTable,
  { record, filter }: RowUpdate,
  columns: readonly Column[],
): Statement {
  const writer = table.writer();
  const changes = columns.map(
    (column) => `${table.names.column(column.name)} = ${table.stored(writer, column, record)}`,
  );
  const returning = table.dialect.updateReturnsRows ? ` returning ${table.selectList}` : '';
  return writer.compile(
    `${table.settings()}update ${table.name.sql} set ${changes.join(', ')} where ${table.where(writer, filter)}${returning}`,
  );
}

/** An update of many rows by key. The `else` is never reached: it gives the parameters the column's type. */
export function updateManyStatement(
  table: SqlTable,
  records: readonly Fields[],
  columns: readonly Column[],
): Statement {
  const writer = table.writer();
  const keys = records.map((record) => record[table.key.field] as Scalar);
  const tests = keys.map((key) => `${table.row(table.key.name)} = ${operand(writer, table.key, key)}`);
  const changes = columns.map((column) => {
    const name = table.names.column(column.name);
    const cases = records.map(
      (record, index) => `when ${tests[index] as string} then ${table.stored(writer, column, record)}`,
    );
    return `${name} = case ${cases.join(' ')} else ${name} end`;
  });
  const where = table.where(writer, table.withKeysOf(records));
  return writer.compile(
    `${table.settings()}update ${table.name.sql} set ${changes.join(', ')} where ${where}`,
  );
}

/** In characters. It keeps a statement well under MariaDB's default max_allowed_packet of 16 MB. */
const LARGEST_STATEMENT = 1_000_000;
const MOST_VALUES = 15_000;

/** Splits records into groups that each fit one statement. */
export function* groupsOf(
  table: SqlTable,
  records: readonly Fields[],
  mostRows: number,
): Generator<Fields[]> {
  const most = Math.min(mostRows, Math.floor(MOST_VALUES / table.columns.length));
  const large = table.columns.filter(({ type }) => type === 'text' || type === 'json');
  let group: Fields[] = [];
  let total = 0;
  for (const record of records) {
    let size = 0;
    for (const { path } of large) {
      const value = readPath(record, path) ?? '';
      size += (typeof value === 'string' ? value : JSON.stringify(value)).length;
    }
    if (group.length > 0 && (group.length >= most || total + size > LARGEST_STATEMENT)) {
      yield group;
      [group, total] = [[], 0];
    }
    group.push(record);
    total += size;
  }
  if (group.length > 0) yield group;
}
