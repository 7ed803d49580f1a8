import type { Expression } from '../expression/expression.js';
import type { Branded } from './brand.js';
import { depthOver, withinDepth } from './depth.js';
import { type Parts, PARTS } from './parts.js';
import { emptyMemo, join, LAZY_EXPRESSION, type Memo } from './resolution.js';

/** A composition is worked out at once when that is cheap. Larger ones wait, so that long chains stay linear. */
const MOST_EAGER_OPERANDS = 16;

/**
 * A specification with no class of its own: a condition or a composition. It inherits the methods but skips the
 * constructor, whose two property definitions cost more than the rest of building a condition.
 */
class Anonymous {
  declare readonly expression: Expression;
  readonly #parts: Parts | undefined;
  readonly #eager: boolean;
  readonly #depth: number;
  #memo: Memo | undefined;

  constructor(expression: Expression | undefined, parts: Parts | undefined, depth: number) {
    this.#depth = withinDepth(depth);
    this.#parts = parts;
    this.#eager = expression !== undefined;
    if (expression) this.expression = expression;
    else Object.defineProperty(this, 'expression', LAZY_EXPRESSION);
  }

  static isCheap(operand: Branded): boolean {
    if (!(#eager in operand) || !operand.#eager) return false;
    return !('operands' in operand.expression) || operand.expression.operands.length < MOST_EAGER_OPERANDS;
  }

  get specwiseMemo(): Memo {
    return (this.#memo ??= emptyMemo(this.#eager ? this.expression : undefined));
  }

  get specwiseDepth(): number {
    return this.#eager ? this.#depth : this.specwiseMemo.depth;
  }

  get [PARTS](): Parts | undefined {
    return this.#parts;
  }
}

/** Takes the prototype to inherit from, since the class that owns it imports this file. */
export function anonymousRules(base: object): {
  fromExpression: (expression: Expression, depth?: number) => Branded;
  compose: (kind: Parts['kind'], operands: readonly Branded[]) => Branded;
} {
  Object.setPrototypeOf(Anonymous.prototype, base);
  return {
    fromExpression: (expression, depth = 0) => new Anonymous(expression, undefined, depth),
    compose(kind, operands) {
      const parts = { kind, operands };
      for (const operand of operands)
        if (!Anonymous.isCheap(operand)) return new Anonymous(undefined, parts, 0);
      return new Anonymous(join(kind, operands), parts, depthOver(kind, operands));
    },
  };
}
