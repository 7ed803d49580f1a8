import { UniquenessError, ValidationError } from '../../../entities/errors.js';
import type { Violation } from '../../../rules/evaluation/violations.js';
import { groupBy } from '../../../rules/expression/lists.js';
import type { Table } from '../../table.js';
import { placed } from '../drafts/draft.js';
import type { Plan } from '../planning/plan.js';
import type { PlannedRow } from '../planning/rows.js';
import { staleError } from '../versions.js';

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
