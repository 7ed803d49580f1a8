import { takenViolation } from '../entity/clash.js';
import { UniquenessError, ValidationError } from '../entity/errors.js';
import type { Violation } from '../evaluation/violations.js';
import { groupBy } from '../expression/objects.js';
import type { Table } from '../querying/table.js';
import type { PlannedRow } from './changes.js';
import { claimsOf, clashesWithin, clashesWithStored } from './clashes.js';
import { type Draft, placed } from './drafts/draft.js';
import type { UniqueRule } from './drafts/unique-rules.js';
import {
  type Mode,
  partsOn,
  type Plan,
  planWrite,
  removalsFrom,
  type TablePlan,
  type TurnsByKey,
} from './plan.js';
import { conflicts, staleError, staleViolation } from './versions.js';

/** Why a row cannot be written. */
export interface Refusal {
  readonly kind: 'invalid' | 'clash' | 'stale';
  readonly table: Table;
  readonly row: PlannedRow;
  /** With their place in the root. */
  readonly violations: readonly Violation[];
}

export function refusal(
  kind: Refusal['kind'],
  table: Table,
  row: PlannedRow,
  violations: readonly Violation[],
): Refusal {
  return { kind, table, row, violations: placed(violations, row.draft.place) };
}

/** All that stands in a plan's way, in the order in which saves one after another would meet it. */
export async function checkPlan(plan: Plan, mode: Mode): Promise<Refusal[]> {
  const broken = new Map<UniqueRule, unknown>();
  for (const parts of groupBy(plan, ({ table }) => table.mapping.definition).values()) {
    const rows = parts.length === 1 ? (parts[0] as TablePlan).rows : parts.flatMap((part) => part.rows);
    for (const { rule, key } of clashesWithin(rows)) broken.set(rule, key);
  }
  const refusals: Refusal[] = [];
  for (const { table, rows } of plan) {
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
      if (row.isTaken) clashes.unshift(takenViolation([mapping.key], key));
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

/** Root by root: what is invalid, and then the rest, each depth first. */
export function inOrder(plan: Plan, refusals: Refusal[]): Refusal[] {
  if (refusals.length < 2) return refusals;
  const children = groupBy(
    plan.flatMap(({ rows }) => rows),
    ({ owner }) => owner,
  );
  const below = (owner?: PlannedRow): PlannedRow[] =>
    children.get(owner)?.flatMap((row) => [row, ...below(row)]) ?? [];
  const ranks = new Map(below().map((row, rank) => [row, rank]));
  const rankOf = ({ row, kind }: Refusal): number =>
    Number(ranks.get(row)) + (kind === 'invalid' ? 0 : ranks.size);
  return refusals.sort((a, b) => a.row.turn - b.row.turn || rankOf(a) - rankOf(b));
}

/** The error of the first step that fails: all that is invalid in its root, or one row's clashes, or its version. */
export function errorFor([first, ...rest]: readonly [Refusal, ...Refusal[]]): Error {
  if (first.kind === 'stale') return staleError(first.table.mapping);
  if (first.kind === 'clash') return new UniquenessError(first.violations);
  const others = rest.filter(({ kind, row }) => kind === 'invalid' && row.turn === first.row.turn);
  return new ValidationError([first, ...others].flatMap(({ violations }) => violations));
}

/** All that a save would refuse, without writing or locking. */
export async function checkDraft(table: Table, draft: Draft, mode: Mode): Promise<Violation[]> {
  const plan = await planWrite(table, [draft], mode, false, await table.facts());
  return (await checkPlan(plan, mode)).flatMap(({ violations }) => violations);
}
