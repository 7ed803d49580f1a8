// This reports the failed invariants of rows, and looks up their clashes. before-write.ts runs it on the plan, beside
// the checks of scope and version, and after-write.ts runs it again on what the store has written.

import { UniquenessError, ValidationError } from '../../../entities/errors.js';
import type { Violation } from '../../../rules/evaluation/violations.js';
import { groupBy } from '../../../rules/expression/lists.js';
import type { Table } from '../../table.js';
import { placed } from '../drafts/draft.js';
import type { UniqueRule } from '../drafts/unique-rules.js';
import type { Plan } from '../planning/plan.js';
import type { PlannedRow } from '../planning/rows.js';
import { staleError } from '../versions.js';
import { claimsOf, type Clashes, findStoredClashes, type OwnRows } from './clashes.js';

/** A row and where it stands in its call. */
export interface CheckedRow extends Pick<PlannedRow, 'draft' | 'rootIndex' | 'stored'> {
  readonly owner: CheckedRow | undefined;
}

/** A row to check, with the violations that its draft has found and the uniqueness rules to look up for it. */
export interface Candidate {
  readonly row: CheckedRow;
  readonly violations: readonly Violation[];
  readonly rules: readonly UniqueRule[];
  /** It is set if the row's primary key belongs to a row that it may not replace. */
  readonly takenKey?: Violation | undefined;
}

/** A reason why a row cannot be saved. The violations name their place in the root, as in `lines.2.price`. */
export interface Refusal {
  readonly kind: 'invalid' | 'clash' | 'stale';
  readonly table: Table;
  readonly row: CheckedRow;
  readonly violations: readonly Violation[];
}

/** Returns what stands in the way of each candidate. `clashes` has those that were already found among the candidates. */
export async function checkRows(
  table: Table,
  candidates: readonly Candidate[],
  ownRows: OwnRows,
  clashes: Clashes = new Map(),
): Promise<Refusal[]> {
  const claims = claimsOf(candidates);
  if (claims.length > 0) await findStoredClashes(table, claims, ownRows, clashes);
  const refusals: Refusal[] = [];
  for (const { row, violations, rules, takenKey } of candidates) {
    if (violations.length > 0) refusals.push(refusal('invalid', table, row, violations));
    const broken = rules.filter((rule) => clashes.has(rule)).map((rule) => rule.violation(clashes.get(rule)));
    if (takenKey) broken.unshift(takenKey);
    if (broken.length > 0) refusals.push(refusal('clash', table, row, broken));
  }
  return refusals;
}

export function refusal(
  kind: Refusal['kind'],
  table: Table,
  row: CheckedRow,
  violations: readonly Violation[],
): Refusal {
  return { kind, table, row, violations: placed(violations, row.draft.place) };
}

/** Sorts refusals as single saves would meet them: root by root, invalid rows before the rest, and each depth first. */
export function inSaveOrder(plan: Plan, refusals: Refusal[]): Refusal[] {
  if (refusals.length < 2) return refusals;
  const rows = plan.flatMap((part): CheckedRow[] => part.rows);
  const children = groupBy(rows, ({ owner }) => owner);
  const below = (owner?: CheckedRow): CheckedRow[] =>
    children.get(owner)?.flatMap((row) => [row, ...below(row)]) ?? [];
  const ranks = new Map(below().map((row, rank) => [row, rank]));
  const rankOf = ({ row, kind }: Refusal): number =>
    Number(ranks.get(row)) + (kind === 'invalid' ? 0 : ranks.size);
  return refusals.sort((a, b) => a.row.rootIndex - b.row.rootIndex || rankOf(a) - rankOf(b));
}

/** Throws the error for the first refusal, if there is one. An invalid row brings along all that is invalid in its root. */
export function throwFirst(refusals: readonly Refusal[]): void {
  const [first] = refusals;
  if (!first) return;
  if (first.kind === 'stale') throw staleError(first.table.mapping);
  if (first.kind === 'clash') throw new UniquenessError(first.violations);
  const invalid = refusals.filter(
    ({ kind, row }) => kind === 'invalid' && row.rootIndex === first.row.rootIndex,
  );
  throw new ValidationError(invalid.flatMap(({ violations }) => violations));
}
