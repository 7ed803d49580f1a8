import type { Expression } from '../../../rules/expression/expression.js';
import { groupBy } from '../../../rules/expression/lists.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { fieldsOf } from '../../../rules/expression/paths.js';
import { sameExpression } from '../../../rules/specification/fingerprint.js';
import type { Written } from '../../../stores/base/writing.js';
import { loadsAlike } from '../../mapping/column-values.js';
import { isHidden } from '../../mapping/source.js';
import type { Draft } from '../drafts/draft.js';
import { loadDiffering, mayHaveRules, mayRead, revise, type Revision } from '../drafts/revision.js';
import type { SaveLocks } from '../locks.js';
import { partsOn, type Plan, type TablePlan } from '../planning/plan.js';
import type { PlannedRow } from '../planning/rows.js';
import { inOrder, type Refusal, refusal } from './check-rows.js';
import { type Claim, clashesWithStored } from './clashes.js';

/** Asks the rules again where the written rows differ from the checked ones in something that a rule may read. */
export async function recheck(plan: Plan, written: Written, locks: SaveLocks): Promise<Refusal[]> {
  if (!plan.some(({ table, rows }) => rows.some(({ draft }) => mayHaveRules(table, draft)))) return [];
  const refusals: Refusal[] = [];
  const revised = new Map<PlannedRow, Draft>();
  /** For each owner, the lists in which a child differs. */
  const lists = new Map<PlannedRow | undefined, Fields>();
  for (const part of plan.toReversed()) {
    const { table, rows, relation } = part;
    const revisions = new Map<PlannedRow, Revision>();
    const differing = new Set<string>();
    for (const row of rows) {
      const revision = revisionOf(part, row, written.get(row) as Fields, lists.get(row));
      if (revision) revisions.set(row, revision);
      for (const field of revision?.differing ?? []) differing.add(field);
    }
    if (revisions.size > 0) await loadDiffering(table, [...revisions.values()]);
    for (const [row, revision] of revisions) {
      const draft = revise(table, row.draft, revision);
      revised.set(row, draft);
      if (draft.violations.length > 0) refusals.push(refusal('invalid', table, row, draft.violations));
    }
    for (const [owner, children] of relation && revisions.size > 0 ? groupBy(rows, (row) => row.owner) : []) {
      if (!relation || !children.some((row) => revisions.has(row))) continue;
      const entities = children.map((row) => (revised.get(row) ?? row.draft).entity);
      lists.set(owner, { ...lists.get(owner), [relation.field]: entities });
    }

    // Rows of one write were compared as given, without their relations, and only under one definition.
    // Nor do an ORM's values all compare as their columns do.
    const sharesTable =
      partsOn(plan, table).length > 1 || (table.mapping.restore !== undefined && rows.length > 1);
    if (rows.length > 1) for (const [{ field }] of table.related) differing.add(field);
    const claims: Claim[] = [];
    for (const row of differing.size > 0 || sharesTable ? rows : []) {
      for (const rule of (revised.get(row) ?? row.draft).rules) {
        const isNew = !row.draft.rules.some(({ where }) => sameExpression(where, rule.where));
        if (isNew || sharesTable || (rows.length > 1 && mayRead(table, rule.where, differing)))
          claims.push({ row, rule });
      }
    }
    if (claims.length > 0) refusals.push(...(await clashesAsWritten(part, claims, written, locks)));
  }
  return inOrder(plan, refusals);
}

function revisionOf(
  { table, relation }: TablePlan,
  row: PlannedRow,
  record: Fields,
  lists: Fields = {},
): Revision | undefined {
  const { mapping, records } = table;
  const { draft, given } = row;
  const differing = new Set(Object.keys(lists));
  // Whole objects are stored as they are given.
  const fields = mapping.typed
    ? mapping.columns.keys()
    : [...mapping.key.fields, mapping.version, ...(relation?.link.fields ?? [])];
  for (const field of fields) {
    if (
      field === undefined ||
      loadsAlike(records.valueIn(record, field), records.valueIn(draft.record, field))
    )
      continue;
    // The key and the version differ in most saves, so they count only where a rule names them.
    const isCounter = mapping.key.has(field) || field === mapping.version;
    if (isCounter ? isNamed(row, field) : !isHidden(field) || !relation?.link.has(field))
      differing.add(field);
    for (const [{ isReference, link, field: name }] of table.related)
      if (isReference && link.has(field) && !relation?.link.has(field)) differing.add(name);
  }
  // Its owner's invariants saw a child as it was given.
  const isNewToOwner =
    row.owner !== undefined && (draft.entity !== given.entity || draft.record !== given.record);
  return differing.size > 0 || isNewToOwner ? { record, differing, relations: { ...lists } } : undefined;
}

function isNamed({ draft }: PlannedRow, field: string): boolean {
  const names = (rule: Expression): boolean => fieldsOf(rule).includes(field);
  return draft.invariants.some(names) || draft.rules.some(({ where }) => names(where));
}

async function clashesAsWritten(
  { table, rows }: TablePlan,
  claims: readonly Claim[],
  written: Written,
  locks: SaveLocks,
): Promise<Refusal[]> {
  await locks.add(table, claims);
  const byKey = new Map<unknown, PlannedRow>(
    rows.map((row) => [table.keyOf(written.get(row) as Fields), row]),
  );
  const counts = (row: PlannedRow, key: unknown): boolean =>
    byKey.get(key) !== row && (byKey.get(key)?.turn ?? 0) <= row.turn;
  const broken = groupBy(await clashesWithStored(table, claims, byKey, counts), ({ row }) => row);
  return Array.from(broken, ([row, own]) =>
    refusal(
      'clash',
      table,
      row,
      own.map(({ rule, key }) => rule.violation(key)),
    ),
  );
}
