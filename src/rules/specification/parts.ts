import type { Branded } from './brand.js';

export const PARTS = Symbol.for('specwise.parts');

/** How an anonymous specification was composed. */
export interface Parts {
  readonly kind: 'and' | 'or' | 'not';
  readonly operands: readonly Branded[];
}

export function compositionOf(specification: Branded): Parts | undefined {
  return (specification as { [PARTS]?: Parts })[PARTS];
}

/** The operands of a chain of `and` or of `or`, as the instances that were given. It does not recurse. */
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
