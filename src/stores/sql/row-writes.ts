import { takenViolation } from '../../entities/clash.js';
import { UniquenessError } from '../../entities/errors.js';
import { IndexRefusal, notChanged } from '../../repositories/errors.js';
import { withFields } from '../../repositories/mapping/copy.js';
import { MappingError } from '../../repositories/mapping/errors.js';
import type { Column } from '../../repositories/mapping/source.js';
import { absentKeyParts } from '../../repositories/saving/drafts/keys.js';
import type { Fields } from '../../rules/expression/objects.js';
import { compareScalars } from '../../rules/expression/scalars.js';
import type { RowUpdate } from '../contract.js';
import { servedAs } from './catalog/catalog-columns.js';
import type { LiveTable } from './catalog/catalog-table.js';
import { isTheKey, refusedFields } from './catalog/refused-fields.js';
import type { Statement } from './dialects/dialect.js';
import type { Result } from './session/connections.js';
import { classify } from './session/driver-errors.js';
import type { SqlTable } from './sql-table.js';
import { groupsOf, insertStatement, updateStatement } from './statements/rows.js';

/** The server tests each row against the keys one by one. */
const MOST_ROWS_UPDATED = 100;

/** See `StoreAdapter.insert`. */
export async function insertRows(
  live: LiveTable,
  records: readonly Fields[],
  omitted: readonly string[],
): Promise<Fields[]> {
  const { table } = live;
  const { key } = table.mapping;
  const absent = absentKeyParts(table.mapping, records[0] ?? {});
  const keyless = absent.length > 0;
  const columns = table.columns.filter(({ field }) => !(key.has(field) ? absent : omitted).includes(field));
  // RETURNING promises no order. Rows are told apart by their keys, or by the order of counted keys.
  const [first] = table.keys as [Column];
  const isCounted = table.stored
    ? servedAs(first)?.stored.counted !== undefined
    : first.type === 'integer' || first.type === 'bigint';
  const mostRows = columns.length === 0 || (keyless && (!isCounted || key.only === undefined)) ? 1 : Infinity;
  const stored: Fields[] = [];
  let isFinal = true;
  for (const group of groupsOf(table, records, (record) => record, mostRows)) {
    const { rows } = await write(
      live,
      insertStatement(table, group, columns, returned(table, 'insert')),
      keyless ? [] : group,
    );
    isFinal &&= isLastWord(table, rows[0]);
    const keys = rows.map((row) => table.keyIn(row));
    if (keys.length < group.length && !keyless) throw notChanged(table.mapping.name);
    if (keys.length < group.length || keys.includes(null)) {
      throw new MappingError(
        `The table ${table.mapping.name} gave no ${table.keys.map(({ name }) => name).join(', ')} for a new row. Give the column a default, or the definition a newKey.`,
      );
    }
    const order = [...keys.keys()];
    if (keyless && group.length > 1) order.sort((a, b) => compareScalars(keys[a], keys[b]));
    const positions = new Map(keys.map((value, at) => [value, at]));
    // Where the table alters keys, as by padding them, the order is all that is left.
    const isKept = !keyless && group.every((record) => positions.has(key.of(record)));
    group.forEach((record, index) => {
      const at = (isKept ? positions.get(key.of(record)) : order[index]) as number;
      stored.push(recordOf(table, record, rows[at] as Fields));
    });
  }
  if (isFinal) live.finals.add(stored);
  return stored;
}

/** See `StoreAdapter.update`. */
export async function updateRows(
  live: LiveTable,
  updates: readonly RowUpdate[],
  fields: readonly string[],
): Promise<(Fields | undefined)[]> {
  const { table } = live;
  const columns = table.columns.filter(({ field }) => fields.includes(field));
  // Only an update of one row tests its version again, which matters where the row may not have been locked.
  const mayBeUnlocked = table.stored?.locksRows === false || table.stored?.hasRowSecurity === true;
  const mostRows = mayBeUnlocked && table.mapping.version !== undefined ? 1 : MOST_ROWS_UPDATED;
  const stored: (Fields | undefined)[] = [];
  let isFinal = true;
  for (const group of groupsOf(table, updates, ({ record }) => record, mostRows)) {
    const records = group.map(({ record }) => record);
    const result = await write(
      live,
      updateStatement(table, group, columns, returned(table, 'update')),
      records,
    );
    const { inPlaceOfReturning } = table.dialect;
    const rows = inPlaceOfReturning?.rowsIn(result.rows) ?? result.rows;
    isFinal &&= isLastWord(table, rows[0]);
    const byKey = new Map(rows.map((row) => [table.keyIn(row), row]));
    for (const record of records) {
      const row = group.length === 1 ? rows[0] : byKey.get(table.mapping.key.of(record));
      // Where an update returns nothing, no trigger can skip a row, and the count leaves out rows that were as given.
      stored.push(row ? recordOf(table, record, row) : inPlaceOfReturning && record);
    }
  }
  if (isFinal) live.finals.add(stored);
  return stored;
}

/** A table's row is read again once its triggers have run, so its key will do. A view may no longer show it then. */
function mayReadAgain({ dialect, stored }: SqlTable): boolean {
  return dialect.hasLateTriggers && stored?.isView === false;
}

/** A trigger may be made at any time, so the write itself asks whether there is one. */
function returned(table: SqlTable, statement: 'insert' | 'update'): string {
  const hasTriggers = table.stored?.isPlain && table.dialect.hasTriggers?.(table.name, statement);
  if (hasTriggers) return `${table.selectList}, ${hasTriggers} as again`;
  return mayReadAgain(table) ? table.selectedKey : table.selectList;
}

function isLastWord({ dialect }: SqlTable, row: Fields | undefined): boolean {
  return row !== undefined && (!dialect.hasLateTriggers || Number(row.again) === 0);
}

function recordOf(table: SqlTable, given: Fields, row: Fields): Fields {
  return mayReadAgain(table) && !isLastWord(table, row)
    ? withFields(table.mapping, given, table.mapping.key.fieldsOf(table.keyIn(row)))
    : (table.toRecords([row])[0] as Fields);
}

/** `keyed` are the records that name a row of their own. */
function write(live: LiveTable, statement: Statement, keyed: readonly Fields[]): Promise<Result> {
  const { table, database } = live;
  database.transactions.current?.session.written.add(table);
  return live.execute(statement).catch((error: unknown) => {
    const failure = classify(table.dialect, error);
    if (failure === 'policy' && keyed.length > 0) throw notChanged(table.mapping.name, error);
    if (failure !== 'duplicate') throw error;
    throw new IndexRefusal(error, async (mayUpdate) => {
      const fields = await refusedFields(table, error, database.run);
      const mayHide = table.stored?.hasRowSecurity === true || table.stored?.isView === true;
      const isHiddenRow = mayUpdate && mayHide && keyed.length > 0 && isTheKey(table, fields);
      return isHiddenRow
        ? notChanged(table.mapping.name, error)
        : new UniquenessError([takenViolation(fields)], { cause: error });
    });
  });
}
