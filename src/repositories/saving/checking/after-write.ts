// Rounding, a default or a trigger can make the stored row differ from the one that was checked. Where a rule may read
// the difference, the entity is rebuilt from the stored row and checked again, before the commit.

import type { Expression } from '../../../rules/expression/expression.js';
import { fieldsOf } from '../../../rules/expression/fields-read.js';
import { groupBy } from '../../../rules/expression/lists.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { sameExpression } from '../../../rules/specification/fingerprint.js';
import type { WrittenRows } from '../../../stores/contract.js';
import { sameAsLoaded } from '../../mapping/column-values.js';
import { asRecord, type Row } from '../../mapping/forms.js';
import { isHiddenField } from '../../mapping/key.js';
import type { Draft } from '../drafts/draft.js';
import { loadDiffering, mayHaveRules, mayRead, revise, type Revision } from '../drafts/revision.js';
import type { UniqueRule } from '../drafts/unique-rules.js';
import type { SaveLocks } from '../locks.js';
import { withPendingJudged } from '../planning/pending-rules.js';
import { partsOn, type Plan, type TablePlan } from '../planning/plan.js';
import type { PlannedRow } from '../planning/rows.js';
import { type Candidate, type CheckedRow, checkRows, inSaveOrder, type Refusal } from './check-rows.js';
import { firstOutsideScope } from './scope.js';

export async function checkAfterWrite(
  plan: Plan,
  written: WrittenRows,
  locks: SaveLocks,
): Promise<Refusal[]> {
  const { scope, store } = plan[0].table;
  for (const part of scope ? plan : []) {
    const outside = await firstOutsideScope(part, written);
    if (outside) return [outside];
  }
  const hasRules = plan.some(({ table, rows }) => rows.some(({ draft }) => mayHaveRules(table, draft)));
  if (!hasRules || !store.capabilities.returnsStoredRows) return [];

  const refusals: Refusal[] = [];
  // Children come first, so that an owner's invariants see the lists in which a child was rebuilt.
  const rebuiltLists = new Map<PlannedRow | undefined, Fields>();
  for (const part of plan.toReversed()) {
    const { table, rows, relation } = part;
    const revisions = new Map<PlannedRow, Revision>();
    for (const row of rows) {
      const revision = revisionOf(part, row, written(row), rebuiltLists.get(row));
      if (revision) revisions.set(row, revision);
    }
    const unverified = new Set(rows.filter((row) => table.store.verifier?.needsLookup(written(row))));
    // A single row that is stored as it was checked needs no second check.
    if (revisions.size + unverified.size === 0 && rows.length === 1 && plan.length === 1) break;
    if (revisions.size > 0) await loadDiffering(table, [...revisions.values()]);
    let revised = Array.from(revisions, ([row, revision]) => revise(table, row.draft, revision));
    if (revised.some(({ pending }) => pending)) revised = await withPendingJudged(table, revised);
    const drafts = new Map(Array.from(revisions.keys(), (row, at) => [row, revised[at] ?? row.draft]));
    for (const [owner, children] of relation && drafts.size > 0 ? groupBy(rows, (row) => row.owner) : []) {
      if (!relation || !children.some((row) => drafts.has(row))) continue;
      const entities = children.map((row) => (drafts.get(row) ?? row.draft).entity);
      rebuiltLists.set(owner, { ...rebuiltLists.get(owner), [relation.field]: entities });
    }

    const differing = new Set([...revisions.values()].flatMap((revision) => [...revision.differing]));
    const candidates = candidatesIn(plan, part, drafts, differing, unverified);
    if (candidates.length === 0) continue;
    const rules = candidates.flatMap((candidate) => candidate.rules);
    if (rules.length > 0) await locks.add(table, rules);
    const keys = new Map<unknown, CheckedRow>(rows.map((row) => [table.keyOf(written(row)), row]));
    // The rows of this save are stored by now. Of two that clash, the one of the later root is at fault.
    const countsAgainst = (row: CheckedRow, key: unknown): boolean =>
      keys.get(key) !== row && (keys.get(key)?.rootIndex ?? 0) <= row.rootIndex;
    const asStored = table.store.verifier && ((row: CheckedRow): Row => written(row as PlannedRow));
    for (const found of await checkRows(table, candidates, { keys, countsAgainst, written: asStored }))
      refusals.push(found);
  }
  return inSaveOrder(plan, refusals);
}

/** Picks the rows and uniqueness rules whose answer may not be the one that they got before the write. */
function candidatesIn(
  plan: Plan,
  { table, rows }: TablePlan,
  drafts: ReadonlyMap<PlannedRow, Draft>,
  differing: Set<string>,
  unverified: ReadonlySet<PlannedRow>,
): Candidate[] {
  // Before the write, the rows of one save were compared with each other in memory. That saw neither their relations,
  // nor the rows of another definition on the same table, nor values that only the store takes for equal.
  const areMany = rows.length > 1;
  const repeatsAll =
    partsOn(plan, table).length > 1 || (areMany && !table.store.capabilities.comparesAsLoaded);
  if (areMany) for (const field of table.mapping.relations.keys()) differing.add(field);
  const mayLookUp = repeatsAll || differing.size > 0 || unverified.size > 0;
  return (mayLookUp ? rows : [...drafts.keys()]).flatMap((row) => {
    const { violations, rules } = drafts.get(row) ?? row.draft;
    const mayDiffer = ({ where, key }: UniqueRule): boolean =>
      repeatsAll ||
      (key !== undefined && unverified.has(row)) ||
      (areMany && mayRead(table, where, differing)) ||
      !row.draft.rules.some((checked) => sameExpression(checked.where, where));
    const open = mayLookUp ? rules.filter(mayDiffer) : [];
    return open.length + violations.length > 0 ? { row, violations, rules: open } : [];
  });
}

/** Compares a written row with the record that was checked. `lists` has the owned lists in which a child differs. */
function revisionOf(
  { table, relation }: TablePlan,
  row: PlannedRow,
  stored: Row,
  lists: Fields = {},
): Revision | undefined {
  const { mapping, records } = table;
  const { draft, given } = row;
  const ownerKey = relation?.foreignKey;
  const differing = new Set(Object.keys(lists));
  // With no columns an object is stored as it is given, so only what the store fills in can differ.
  const fields = mapping.hasColumns
    ? mapping.columns.keys()
    : [...mapping.key.fields, mapping.version, ...(ownerKey?.fields ?? [])];
  for (const field of fields) {
    if (field === undefined) continue;
    if (sameAsLoaded(records.valueIn(stored, field), records.valueIn(draft.record, field))) continue;
    // The key and the version differ in most saves, so they count only where a rule names them.
    const isCounter = mapping.key.has(field) || field === mapping.version;
    if (isCounter ? isNamedByRule(draft, field) : !isHiddenField(field) || !ownerKey?.has(field))
      differing.add(field);
    for (const [{ isReference, foreignKey, field: name }] of table.related)
      if (isReference && foreignKey.has(field) && !ownerKey?.has(field)) differing.add(name);
  }
  // An owner's invariants saw this child as it was given, and planning has changed it since.
  const isNewToOwner =
    row.owner !== undefined && (draft.entity !== given.entity || draft.record !== given.record);
  return differing.size > 0 || isNewToOwner
    ? { record: asRecord(stored), differing, relations: { ...lists } }
    : undefined;
}

function isNamedByRule({ invariants, rules, pending }: Draft, field: string): boolean {
  const names = (rule: Expression): boolean => fieldsOf(rule).includes(field);
  return (
    [...invariants, ...(pending?.invariants ?? [])].some(names) || rules.some(({ where }) => names(where))
  );
}
