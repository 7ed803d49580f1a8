import { InvalidSpecificationError } from '../expression/errors.js';
import type { Branded } from './brand.js';
import type { Parts } from './parts.js';

/** Every reader of a rule recurses, and this leaves each of them room on the stack. */
export const MOST_DEPTH = 1000;

/** How many levels a rule has below its top. It is known once its expression has been read. */
export function depthOf(specification: Branded): number {
  // A copy of an earlier release does not say.
  return (specification as { specwiseDepth?: number }).specwiseDepth ?? 0;
}

/** The depth of a composition. A chain of `and` or of `or` is one level, however long. */
export function depthOver(kind: Parts['kind'], operands: readonly Branded[]): number {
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
