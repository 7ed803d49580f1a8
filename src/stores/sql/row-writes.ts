import { MappingError, notChanged } from '../../repositories/errors.js';
import { asRow, type EntityRecord, type Row } from '../../repositories/mapping/forms.js';
import type { Column } from '../../repositories/mapping/table-shape.js';
import { compareScalars } from '../../rules/expression/scalars.js';
import type { NewRow } from '../base/base-table.js';
import type { RowUpdate } from '../contract.js';
import { catalogColumnOf } from './catalog/catalog-columns.js';
import type { CatalogTable } from './catalog/catalog-table.js';
import { duplicateKeyIn } from './catalog/refused-fields.js';
import type { Statement } from './dialects/dialect.js';
import { insertAndSelect } from './selected-inserts.js';
import type { Result, ResultRow } from './session/connections.js';
import { classify } from './session/driver-errors.js';
import { insertStatement, inStatementSizes, updateStatement } from './statements/rows.js';
import type { TableSql } from './table-sql.js';

/** The server tests each row of an update against every listed key, so larger updates are split. */
const MOST_ROWS_UPDATED = 100;

/** The rows after whose statement no trigger can have run, so that RETURNING already shows them as they are stored. */
export const finalRows = new WeakSet<Row>();

export async function insertRows(
  catalog: CatalogTable,
  rows: readonly NewRow[],
  omitted: readonly string[],
): Promise<Row[]> {
  const { sql } = catalog;
  const { key, name } = sql.mapping;
  const absent = key.absentIn(rows[0]?.record ?? {});
  const needsKey = absent.length > 0;
  const columns = sql.columns.filter(({ field }) => !(key.has(field) ? absent : omitted).includes(field));
  if (sql.catalogEntry?.interceptsInserts || !sql.dialect.returning.includes('insert')) {
    const written = await insertAndSelect(catalog, rows, columns, (statement, records) =>
      insert(catalog, statement, records),
    );
    if (!sql.dialect.hasLateTriggers) for (const row of written) finalRows.add(row);
    return written;
  }
  // RETURNING promises no order. Rows are recognized by their given keys, or by the order of auto-incremented ones.
  const increments = (column: Column): boolean =>
    sql.catalogEntry
      ? catalogColumnOf(column)?.stored.autoIncrement !== undefined
      : ['integer', 'bigint'].includes(column.type);
  const isRecognizable = !needsKey || (key.singleField !== undefined && sql.keys.every(increments));
  const written: Row[] = [];
  for (const group of inStatementSizes(sql, rows, columns.length > 0 && isRecognizable ? Infinity : 1)) {
    const records = group.map(({ record }) => record);
    const statement = insertStatement(sql, records, columns, returningList(sql, 'insert'));
    const results = (await insert(catalog, statement, records)).rows;
    const returned = results.map((row) => ({ row, id: sql.keyIn(row) }));
    if (returned.length < group.length && !needsKey) throw notChanged(name);
    if (returned.length < group.length || returned.some(({ id }) => id === null))
      throw new MappingError(
        `The table ${name} gave no ${sql.keys.map((column) => column.name).join(', ')} for a new row. Give the column a default, or the definition a newKey.`,
      );
    if (needsKey) returned.sort((a, b) => compareScalars(a.id, b.id));
    const byId = new Map(returned.map(({ id, row }) => [id, row]));
    // If the table has altered the keys, as by padding them, only the order is left to go by.
    const areKeysKept = !needsKey && records.every((record) => byId.has(key.idIn(record)));
    records.forEach((record, at) =>
      written.push(toRow(sql, record, (areKeysKept ? byId.get(key.idIn(record)) : returned[at]?.row) ?? {})),
    );
  }
  return written;
}

function insert(
  catalog: CatalogTable,
  statement: Statement,
  records: readonly EntityRecord[],
): Promise<Result> {
  const { key } = catalog.sql.mapping;
  const hasKeys = key.absentIn(records[0] ?? {}).length === 0;
  const keys = records.map((record) => key.valuesIn(record));
  return catalog.database.keepingZeroKeys(keys, () => run(catalog, statement, hasKeys));
}

export async function updateRows(
  catalog: CatalogTable,
  rows: readonly RowUpdate[],
  fields: readonly string[],
): Promise<(Row | undefined)[]> {
  const { sql } = catalog;
  const { returning, inOneTrip } = sql.dialect;
  const returns = returning.includes('update');
  const columns = sql.columns.filter(({ field }) => fields.includes(field));
  // Only an update of a single row tests the version in its condition. That matters where the row could not be locked.
  const mayBeUnlocked = sql.catalogEntry?.locksRows === false || sql.catalogEntry?.hasRowSecurity === true;
  const written: (Row | undefined)[] = [];
  for (const group of inStatementSizes(
    sql,
    rows,
    mayBeUnlocked && sql.mapping.version !== undefined ? 1 : MOST_ROWS_UPDATED,
  )) {
    const statement = updateStatement(sql, group, columns, returningList(sql, 'update'));
    const results = (await run(catalog, statement, true)).rows;
    const returned = returns ? results : (inOneTrip?.rowsIn(results) ?? []);
    const byId = new Map(returned.map((row) => [sql.keyIn(row), row]));
    for (const { record } of group) {
      const row = group.length === 1 ? returned[0] : byId.get(sql.mapping.key.idIn(record));
      // A database with no RETURNING for updates also has no trigger that skips a row, so the record counts as written.
      if (row) written.push(toRow(sql, record, row));
      else written.push(returns ? undefined : asRow(record));
    }
  }
  return written;
}

/** A table's row is selected again after its triggers, so RETURNING needs only its key. A view may not show it then. */
function canSelectAgain({ dialect, catalogEntry }: TableSql): boolean {
  return dialect.hasLateTriggers && catalogEntry?.isView === false;
}

/** A trigger can be created at any time, so each write also asks whether the table has one, as the column `triggered`. */
function returningList(sql: TableSql, statement: 'insert' | 'update'): string {
  const triggerTest = sql.catalogEntry?.isPlain && sql.dialect.triggerTest?.(sql.name, statement);
  if (triggerTest) return `${sql.selectList}, ${triggerTest} as triggered`;
  return canSelectAgain(sql) ? sql.keyList : sql.selectList;
}

function toRow(sql: TableSql, given: EntityRecord, result: ResultRow): Row {
  const { records, key } = sql.mapping;
  const isFinal = !sql.dialect.hasLateTriggers || Number(result.triggered) === 0;
  if (!isFinal && canSelectAgain(sql))
    return asRow(records.withFields(given, key.fieldsOf(sql.keyIn(result))));
  const row = sql.toRow(result);
  if (isFinal) finalRows.add(row);
  return row;
}

/** Runs an insert or update. `hasKeys` says that its rows come with keys, which a hidden row might have too. */
async function run(catalog: CatalogTable, statement: Statement, hasKeys: boolean): Promise<Result> {
  const { sql, database } = catalog;
  database.transactions.current?.session.written.add(sql);
  try {
    return await catalog.execute(statement);
  } catch (error) {
    const hidden = hasKeys ? notChanged(sql.mapping.name, error) : undefined;
    if (hidden && classify(sql.dialect, error) === 'rowSecurity') throw hidden;
    const mayHideRows = sql.catalogEntry?.hasRowSecurity === true || sql.catalogEntry?.isView === true;
    throw duplicateKeyIn(error, sql, database.run, mayHideRows ? hidden : undefined) ?? error;
  }
}
