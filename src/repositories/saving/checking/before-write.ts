import { takenViolation } from '../../../entities/clash.js';
import type { Violation } from '../../../rules/evaluation/violations.js';
import { groupBy } from '../../../rules/expression/lists.js';
import type { Table } from '../../table.js';
import type { Draft } from '../drafts/draft.js';
import type { UniqueRule } from '../drafts/unique-rules.js';
import {
  type Mode,
  partsOn,
  type Plan,
  planWrite,
  removalsFrom,
  type TablePlan,
  type TurnsByKey,
} from '../planning/plan.js';
import type { PlannedRow } from '../planning/rows.js';
import { conflicts, staleViolation } from '../versions.js';
import { inOrder, type Refusal, refusal } from './check-rows.js';
import { claimsOf, clashesWithin, clashesWithStored } from './clashes.js';
import { leavingScope } from './scope.js';

/** All that stands in a plan's way, in the order in which saves one after another would meet it. */
export async function checkPlan(plan: Plan, mode: Mode, isDry = false): Promise<Refusal[]> {
  const leaving: Refusal[] = [];
  for (const part of plan[0].table.scope ? plan : []) leaving.push(...(await leavingScope(part, isDry)));
  const outside = new Set(leaving.map(({ row }) => row));
  const broken = new Map<UniqueRule, unknown>();
  for (const parts of groupBy(plan, ({ table }) => table.mapping.definition).values()) {
    const rows = parts.length === 1 ? (parts[0] as TablePlan).rows : parts.flatMap((part) => part.rows);
    for (const { rule, key } of clashesWithin((parts[0] as TablePlan).table, rows)) broken.set(rule, key);
  }
  const refusals = leaving;
  for (const { table, rows: all } of plan) {
    const rows =
      outside.size > 0
        ? all.filter((row) => !outside.has(row) && !outside.has(row.owner as PlannedRow))
        : all;
    const { mapping } = table;
    const claims = claimsOf(rows);
    const replaced = replacedIn(plan, table);
    const counts = (row: PlannedRow, key: unknown): boolean => (replaced.get(key) ?? Infinity) > row.turn;
    for (const { rule, key } of claims.length > 0
      ? await clashesWithStored(table, claims, replaced, counts)
      : [])
      broken.set(rule, key);
    for (const row of rows) {
      const { rules, record, key, violations } = row.draft;
      if (violations.length > 0) refusals.push(refusal('invalid', table, row, violations));
      const clashes = rules
        .filter((rule) => broken.has(rule))
        .map((rule) => rule.violation(broken.get(rule)));
      if (row.isTaken) clashes.unshift(takenViolation(mapping.key.fields, mapping.key.shown(key)));
      if (clashes.length > 0) refusals.push(refusal('clash', table, row, clashes));
      // An entity that is added keeps whatever version it has.
      if (key === null || row.isTaken || (mode === 'add' && !row.owner)) continue;
      if (conflicts(mapping, record, row.stored))
        refusals.push(refusal('stale', table, row, [staleViolation(mapping)]));
    }
  }
  return inOrder(plan, refusals);
}

/** A stored row no longer counts once the write has replaced, moved or removed it. */
function replacedIn(plan: Plan, table: Table): TurnsByKey {
  const turns = removalsFrom(plan, table);
  for (const { rows, moved } of partsOn(plan, table)) {
    for (const { draft, stored, turn } of rows)
      if (stored)
        turns.set(draft.key, Math.min(turn, moved.get(draft.key) ?? turn, turns.get(draft.key) ?? turn));
  }
  return turns;
}

/** All that a save would refuse, without writing or locking. */
export async function checkDraft(table: Table, draft: Draft, mode: Mode): Promise<Violation[]> {
  const plan = await planWrite(table, [draft], mode, false, await table.facts());
  return (await checkPlan(plan, mode, true)).flatMap(({ violations }) => violations);
}
