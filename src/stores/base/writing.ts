import { notChanged } from '../../repositories/errors.js';
import { canonicalValue, copyValue, misfit } from '../../repositories/mapping/column-values.js';
import { withFields } from '../../repositories/mapping/copy.js';
import { type Mapping, refuseMapping } from '../../repositories/mapping/mapping.js';
import type { Column } from '../../repositories/mapping/source.js';
import { withNewKey } from '../../repositories/saving/drafts/keys.js';
import { inBulk, oneByOne } from '../../repositories/saving/planning/batches.js';
import { writeLinks } from '../../repositories/saving/planning/links.js';
import type { Plan, TablePlan } from '../../repositories/saving/planning/plan.js';
import type { PlannedRow } from '../../repositories/saving/planning/rows.js';
import { removeKeys } from '../../repositories/saving/removal.js';
import { asInserted, asUpdated, isAsSeen, staleError } from '../../repositories/saving/versions.js';
import type { Table } from '../../repositories/table.js';
import { kindOf } from '../../rules/expression/errors.js';
import type { Fields } from '../../rules/expression/objects.js';
import { isAbsent, readPath } from '../../rules/expression/paths.js';
import type { Given } from '../contract.js';

/** What each row of a plan is now. */
export type Written = Map<PlannedRow, Fields>;

/** Writes a plan that has been checked. With `singly`, each row gets a statement of its own. */
export async function carryOut(plan: Plan, singly: boolean): Promise<Written> {
  const written: Written = new Map();
  const runs: object[] = [];
  for (const part of plan) {
    const { table, rows, removed } = part;
    if (removed.size > 0 && !part.removesLast) await removeKeys(table, [...removed.keys()]);
    for (const row of rows) if (row.stored) written.set(row, row.stored);
    const due = rows.filter(({ stored, changed }) => !stored || changed.length > 0);
    for (const run of singly ? oneByOne(due) : inBulk(due)) {
      const records = run.map((row) => withOwnerKey(part, row, written));
      const results = await (run[0]?.stored ? update(table, run, records) : insert(table, run, records));
      for (const [index, row] of run.entries())
        written.set(row, results[index] ?? (await refuse(table.unlimited, row)));
      runs.push(results);
    }
  }
  for (const { table, removed, removesLast } of plan)
    if (removesLast && removed.size > 0) await removeKeys(table, [...removed.keys()]);

  for (const { table, links } of plan)
    for (const changes of links)
      await writeLinks(changes, (owner) => table.keyOf(written.get(owner) as Fields));
  // A trigger may alter any of these rows after its statement has returned it.
  const { autonomy } = plan[0].table.adapter;
  const isAlone = plan.length === 1 && runs.length === 1 && plan[0].links.length === 0;
  const isFinal = isAlone && autonomy?.isFinal(runs[0] as object);
  const wroteAny = runs.length > 0 || plan.some(({ removed }) => removed.size > 0);
  if (autonomy && wroteAny && !isFinal) for (const part of plan) await readBack(part, written);
  return written;
}

function givenIn({ scope }: Table, { given, draft }: PlannedRow): Given {
  return { entity: draft.entity, unmapped: given.unmapped, scope };
}

function withOwnerKey({ table, relation, owners }: TablePlan, row: PlannedRow, written: Written): Fields {
  const { draft, owner } = row;
  if (!relation || !owner) return draft.record;
  return withFields(
    table.mapping,
    draft.record,
    relation.link.fieldsOf(owners?.table.keyOf(written.get(owner) as Fields)),
  );
}

function update(
  table: Table,
  run: readonly PlannedRow[],
  records: Fields[],
): Promise<(Fields | undefined)[]> {
  const updates = records.map((record, index) => ({
    record: asUpdated(table.mapping, record),
    stored: run[index]?.stored as Fields,
    given: givenIn(table, run[index] as PlannedRow),
    filter: table.unlimited.filter(isAsSeen(table, record)),
  }));
  return table.adapter.update(updates, run[0]?.changed ?? []);
}

function insert(table: Table, run: readonly PlannedRow[], records: Fields[]): Promise<Fields[]> {
  const { mapping, adapter } = table;
  const omitted = run[0]?.omitted ?? [];
  const complete = records.map((record, index) => {
    const keyed = withNewKey(mapping, record);
    return asInserted(
      mapping,
      adapter.autonomy ? keyed : withGenerated(mapping, keyed, run[index] as PlannedRow),
    );
  });
  return adapter.insert(
    complete,
    omitted,
    run.map((row) => givenIn(table, row)),
  );
}

/** With no database, a column's own function stands in for its default. */
function withGenerated(mapping: Mapping, record: Fields, { omitted, draft }: PlannedRow): Fields {
  const values: Fields = {};
  for (const field of omitted) {
    const column = mapping.columns.get(field) as Column;
    if (typeof column.generated !== 'function' || !isAbsent(readPath(record, column.path))) continue;
    const value = canonicalValue(column, column.generated(draft.entity as never));
    const wanted = isAbsent(value) ? undefined : misfit(column, value);
    if (wanted !== undefined)
      refuseMapping(mapping.name, `generates ${kindOf(value)} for ${field}. It must be ${wanted}.`);
    values[field] = copyValue(column.type, value);
  }
  return omitted.length > 0 ? withFields(mapping, record, values) : record;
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
  const records = await table.unlimited.selectBy(table.mapping.key, keys);
  const byKey = new Map(records.map((record) => [table.keyOf(record), record]));
  rows.forEach((row, index) =>
    written.set(row, byKey.get(keys[index] ?? null) ?? (written.get(row) as Fields)),
  );
}
