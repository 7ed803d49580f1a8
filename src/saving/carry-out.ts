import { type Fields, groupBy } from '../expression/objects.js';
import { isAbsent } from '../expression/paths.js';
import { withFields } from '../mapping/records.js';
import { fieldIn, type Table } from '../querying/table.js';
import type { RowUpdate } from '../storage/store-adapter.js';
import { requireKey } from './draft.js';
import type { Plan, PlannedRow } from './plan.js';
import { removeRows } from './removal.js';
import { asInserted, asUpdated, isAsSeen, staleError } from './versions.js';

/** What each row of a plan is now. */
export type Written = Map<PlannedRow, Fields>;

/** Writes a plan that has been checked. With `singly`, each row gets a statement of its own. */
export async function carryOut(plan: Plan, singly: boolean): Promise<Written> {
  const written: Written = new Map();
  const keys = new Map<PlannedRow | undefined, unknown>();
  for (const { table, link, rows, removed } of plan) {
    const { mapping } = table;
    if (removed.size > 0) await removeRows(table, fieldIn(mapping.key, [...removed.keys()]));
    const recordOf = ({ draft: { record }, owner }: PlannedRow): Fields =>
      link === undefined ? record : withFields(mapping, record, { [link]: keys.get(owner) });
    for (const run of singly ? rows.map((row) => [row]) : runsOf(rows)) {
      const { stored, changed } = run[0] as PlannedRow;
      const records = run.map(recordOf);
      const results = await (stored ? update(table, records, changed) : insert(table, records));
      for (const [index, row] of run.entries()) {
        const result = results[index];
        if (!result) throw staleError(mapping);
        written.set(row, result);
        keys.set(row, table.keyOf(result));
      }
    }
  }
  return written;
}

/** Neighbours that one statement can write. */
function runsOf(rows: readonly PlannedRow[]): PlannedRow[][] {
  let run = 0;
  let last: string | undefined;
  const groups = groupBy(rows, ({ stored, draft, changed }) => {
    const kind = stored ? 'update' : `insert ${String(draft.key === null)}`;
    if (kind !== last) [run, last] = [run + 1, kind];
    return JSON.stringify([run, changed]);
  });
  return [...groups.values()];
}

function update(table: Table, records: Fields[], fields: readonly string[]): Promise<(Fields | undefined)[]> {
  const asUpdate = (record: Fields): RowUpdate => ({
    record: asUpdated(table.mapping, record),
    filter: table.filter(isAsSeen(table, record)),
  });
  return table.adapter.update(records.map(asUpdate), fields);
}

function insert({ mapping, adapter }: Table, records: Fields[]): Promise<Fields[]> {
  const withKey = (record: Fields): Fields => {
    if (!isAbsent(record[mapping.key]) || !mapping.definition.newKey) return record;
    const key = requireKey(mapping.definition.newKey(), mapping, 'The result of newKey()');
    return withFields(mapping, record, { [mapping.key]: key });
  };
  return adapter.insert(records.map((record) => asInserted(mapping, withKey(record))));
}
