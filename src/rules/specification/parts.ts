import { InvalidSpecificationError } from '../expression/errors.js';
import type { Branded } from './brand.js';

export const PARTS = Symbol.for('specwise.parts');

/** How an anonymous specification was composed. */
export interface Parts {
  readonly kind: 'and' | 'or' | 'not';
  readonly operands: readonly Branded[];
}

export function compositionOf(specification: Branded & { readonly [PARTS]?: Parts }): Parts | undefined {
  return specification[PARTS];
}

/** Lists the specifications in a chain of `and` or of `or`. It loops, so that a long chain cannot overflow the stack. */
export function operandsOf(specification: Branded, kind: 'and' | 'or'): Branded[] {
  const found: Branded[] = [];
  const pending = [specification];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const parts = compositionOf(next);
    if (parts?.kind === kind) for (const operand of parts.operands.toReversed()) pending.push(operand);
    else found.push(next);
  }
  return found;
}

/** Everything that walks a rule is recursive, and this limit keeps it from overflowing the stack. */
const MOST_DEPTH = 1000;

/** Returns how deeply a rule is nested. The result is right only after the rule's `expression` has been read. */
export function depthOf(specification: Branded & { readonly specwiseDepth?: number }): number {
  // A specification made by an earlier release has no depth.
  return specification.specwiseDepth ?? 0;
}

/** The depth of a composition. A chain of `and` or of `or` is one level, however long. */
export function joinedDepth(kind: Parts['kind'], operands: readonly Branded[]): number {
  let depth = 0;
  for (const operand of operands) {
    const isLifted = kind !== 'not' && operand.expression.kind === kind;
    depth = Math.max(depth, depthOf(operand) + (isLifted ? 0 : 1));
  }
  return depth;
}

export function withinDepth(depth: number): number {
  if (depth <= MOST_DEPTH) return depth;
  throw new InvalidSpecificationError(
    `The rule is nested more than ${MOST_DEPTH} levels deep. Collect its parts in a list, and join them with one allOf() or anyOf().`,
  );
}
