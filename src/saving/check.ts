import { takenViolation } from '../entity/clash.js';
import type { Violation } from '../evaluation/violations.js';
import { groupBy } from '../expression/objects.js';
import type { Mapping } from '../mapping/mapping.js';
import type { Table } from '../querying/table.js';
import { clashesWithin, clashesWithStored } from './clashes.js';
import { type Draft, placed, withDescendants } from './draft.js';
import { type Mode, type Plan, type PlannedRow, planWrite, removalsFrom, type TablePlan } from './plan.js';
import { conflicts, staleViolation } from './versions.js';

/** Why a row cannot be written. */
export interface Refusal {
  readonly row: PlannedRow;
  readonly violations: readonly Violation[];
  /** Set when its version is at fault. */
  readonly staleIn?: Mapping | undefined;
}

/** All that stands in a plan's way, in the order in which saves one after another would meet it. */
export async function checkPlan(plan: Plan, mode: Mode): Promise<Refusal[]> {
  const refusals: Refusal[] = [];
  for (const part of plan) {
    const { table, rows } = part;
    const { mapping } = table;
    // A stored row no longer counts once the write has replaced or removed it.
    const replaced = removalsFrom(plan, table);
    for (const { draft, stored, turn } of rows) if (stored) replaced.set(draft.key, turn);
    const counts = (row: PlannedRow, key: unknown): boolean => (replaced.get(key) ?? Infinity) > row.turn;
    const claims = rows.flatMap((row) => row.draft.rules.map((rule) => ({ row, rule })));
    const stored = await clashesWithStored(table, claims, replaced, counts);
    const brokenRules = new Set([...stored, ...clashesWithin(part, claims)].map(({ rule }) => rule));
    for (const row of rows) {
      const { rules, record, key, place } = row.draft;
      const clashes = rules.filter((rule) => brokenRules.has(rule)).map((rule) => rule.violation());
      if (row.isTaken) clashes.unshift(takenViolation([mapping.key]));
      if (clashes.length > 0)
        refusals.push({ row, violations: clashes.map((clash) => placed(clash, place)) });
      // An entity that is added keeps whatever version it has.
      if (key === null || row.isTaken || (mode === 'add' && !row.owner)) continue;
      if (conflicts(mapping, record, row.stored))
        refusals.push({ row, violations: [placed(staleViolation(mapping), place)], staleIn: mapping });
    }
  }
  if (refusals.length < 2) return refusals;
  const byDraft = groupBy(refusals, ({ row }) => row.draft);
  const drafts = (plan[0] as TablePlan).rows.flatMap(({ draft }) => withDescendants(draft));
  return drafts.flatMap((draft) => byDraft.get(draft) ?? []);
}

/** All that a save would refuse, without writing or locking. */
export async function checkDraft(table: Table, draft: Draft): Promise<Violation[]> {
  const refusals = await checkPlan(await planWrite(table, [draft], 'save', false), 'save');
  return [...draft.violations, ...refusals.flatMap(({ violations }) => violations)];
}
