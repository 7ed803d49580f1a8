import type { Fields } from '../expression/objects.js';
import { isAbsent } from '../expression/paths.js';
import { withFields } from '../mapping/records.js';
import { fieldIn, type Table } from '../querying/table.js';
import { notChanged } from '../storage/errors.js';
import type { PlannedRow } from './changes.js';
import { requireKey } from './drafts/draft.js';
import type { Plan, TablePlan } from './plan.js';
import { removeKeys } from './removal.js';
import { asInserted, asUpdated, isAsSeen, staleError } from './versions.js';
import { inBulk, oneByOne } from './write-order.js';

/** What each row of a plan is now. */
export type Written = Map<PlannedRow, Fields>;

/** Writes a plan that has been checked. With `singly`, each row gets a statement of its own. */
export async function carryOut(plan: Plan, singly: boolean): Promise<Written> {
  const written: Written = new Map();
  const runs: (readonly PlannedRow[])[] = [];
  for (const part of plan) {
    const { table, rows, removed } = part;
    if (removed.size > 0 && !part.removesLast) await removeKeys(table, [...removed.keys()]);
    for (const row of rows) if (row.stored) written.set(row, row.stored);
    const due = rows.filter(({ stored, changed }) => !stored || changed.length > 0);
    for (const run of singly ? oneByOne(due) : inBulk(due)) {
      const records = run.map((row) => withOwnerKey(part, row, written));
      const results = await (run[0]?.stored ? update(table, run, records) : insert(table, run, records));
      for (const [index, row] of run.entries())
        written.set(row, results[index] ?? (await refuse(table, row)));
      runs.push(run);
    }
  }
  for (const { table, removed, removesLast } of plan)
    if (removesLast && removed.size > 0) await removeKeys(table, [...removed.keys()]);

  // A trigger may alter any of these rows after its statement has returned it.
  const { autonomy } = plan[0].table.adapter;
  const isFinal = autonomy?.insertIsFinal && plan.length === 1 && runs.length === 1 && !runs[0]?.[0]?.stored;
  const wroteAny = runs.length > 0 || plan.some(({ removed }) => removed.size > 0);
  if (autonomy && wroteAny && !isFinal) for (const part of plan) await readBack(part, written);
  return written;
}

function withOwnerKey({ table, relation, owners }: TablePlan, row: PlannedRow, written: Written): Fields {
  const { draft, owner } = row;
  if (!relation || !owner) return draft.record;
  return withFields(table.mapping, draft.record, {
    [relation.link]: owners?.table.keyOf(written.get(owner) as Fields),
  });
}

function update(
  table: Table,
  run: readonly PlannedRow[],
  records: Fields[],
): Promise<(Fields | undefined)[]> {
  const updates = records.map((record, index) => ({
    record: asUpdated(table.mapping, record),
    stored: run[index]?.stored as Fields,
    filter: table.filter(isAsSeen(table, record)),
  }));
  return table.adapter.update(updates, run[0]?.changed ?? []);
}

function insert(
  { mapping, adapter }: Table,
  run: readonly PlannedRow[],
  records: Fields[],
): Promise<Fields[]> {
  const withKey = (record: Fields): Fields => {
    if (!isAbsent(record[mapping.key]) || !mapping.definition.newKey) return record;
    const key = requireKey(mapping.definition.newKey(), mapping, 'The result of newKey()');
    return withFields(mapping, record, { [mapping.key]: key });
  };
  const complete = records.map((record) => asInserted(mapping, withKey(record)));
  return adapter.insert(complete, run[0]?.omitted ?? []);
}

/** An update that met no row lost to another writer, or was turned down by the table itself. */
async function refuse(table: Table, { draft }: PlannedRow): Promise<never> {
  const isThere = table.adapter.builtIn && (await table.exists(isAsSeen(table, draft.record)));
  throw isThere ? notChanged(table.mapping.name) : staleError(table.mapping);
}

/** A row that has left the view through which it was written stays as its statement gave it. */
async function readBack({ table, rows }: TablePlan, written: Written): Promise<void> {
  if (rows.length === 0) return;
  const keys = rows.map((row) => table.keyOf(written.get(row) as Fields));
  const records = await table.select(
    keys.length === 1 ? table.hasKey(keys[0] ?? null) : fieldIn(table.mapping.key, keys),
  );
  const byKey = new Map(records.map((record) => [table.keyOf(record), record]));
  rows.forEach((row, index) =>
    written.set(row, byKey.get(keys[index] ?? null) ?? (written.get(row) as Fields)),
  );
}
