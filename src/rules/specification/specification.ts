import { summarize, type Violation, violationsOf } from '../evaluation/violations.js';
import { InvalidSpecificationError } from '../expression/errors.js';
import type { Expression } from '../expression/expression.js';
import { print } from '../expression/print.js';
import { type Branded, isBranded, markAsBase, receiver, requireSpecification } from './brand.js';
import { sameExpression } from './fingerprint.js';
import { compositionOf, joinedDepth, type Parts, PARTS, withinDepth } from './parts.js';
import { emptyMemo, join, LAZY_EXPRESSION, meaningOf, type Memo } from './resolution.js';
import { candidatesIn, filterBy, predicateOf, testCandidate } from './warm-up.js';

/**
 * A business rule. Subclass it and write `rule()`, which runs once, at first use, and so must be pure.
 *
 * @example
 * class OrdersOver extends Specification<Order> {
 *   constructor(readonly minimum: number) { super(); }
 *   protected rule(): Specification<Order> { return where((order) => order.total.gt(this.minimum)); }
 * }
 */
export abstract class Specification<in T> {
  /** The name in violations and printed rules. Set it when a minifier would change the class's name. */
  declare static readonly ruleName?: string;

  /** The rule as frozen data, for adapters. */
  declare readonly expression: Expression;

  /** Never set. Method parameters are bivariant, so only this stops a rule for a subtype passing as one for its base. */
  declare protected readonly candidateType?: (candidate: T) => void;

  constructor() {
    Object.defineProperty(this, 'specwiseMemo', { value: emptyMemo() });
    Object.defineProperty(this, 'expression', LAZY_EXPRESSION);
  }

  protected abstract rule(): Specification<T>;

  /** The text of this class's violation. Override it to replace the default. */
  protected message(candidate: T): string {
    return summarize(violationsOf(meaningOf(this), candidate));
  }

  isSatisfiedBy(candidate: T): boolean {
    return testCandidate(this, candidate);
  }

  /** The candidates that satisfy the rule, in their order. */
  filter<Candidate extends T>(candidates: Iterable<Candidate>): Candidate[] {
    return filterBy<Candidate>(this, Array.isArray(candidates) ? candidates : candidatesIn(candidates));
  }

  /** The rule as a plain, compiled function of one candidate, for `Array.prototype.filter` and hot loops. */
  toPredicate(): (candidate: T) => boolean {
    return predicateOf(this);
  }

  /** Why a candidate fails the rule. Empty when it satisfies it. */
  violations(candidate: T): Violation[] {
    return violationsOf(receiver(this).expression, candidate);
  }

  and(other: Specification<T>): Specification<T>;
  and<Other>(other: Specification<Other>): Specification<T & Other>;
  and(other: unknown, extra?: unknown): Specification<T> {
    requireNoExtraRule(extra, 'and');
    return compose('and', [receiver(this), requireSpecification(other, 'and()')]);
  }

  or(other: Specification<T>): Specification<T>;
  or<Other>(other: Specification<Other>): Specification<T & Other>;
  or(other: unknown, extra?: unknown): Specification<T> {
    requireNoExtraRule(extra, 'or');
    return compose('or', [receiver(this), requireSpecification(other, 'or()')]);
  }

  /** Matches exactly what this rule does not, absent values included. */
  not(): Specification<T>;
  not(extra?: unknown): Specification<T> {
    requireNoExtraRule(extra, 'not');
    const inner = compositionOf(receiver(this));
    const [negated] = inner?.kind === 'not' ? inner.operands : [];
    // Three negations equal one, so a long run of not() calls stays shallow.
    if (negated && compositionOf(negated)?.kind === 'not') return negated as Specification<T>;
    return compose('not', [this]);
  }

  /** The same classes and values. The order and grouping of `and` and `or` operands do not count. */
  equals(other: unknown): boolean {
    return isBranded(other) && sameExpression(receiver(this).expression, other.expression);
  }

  toString(): string {
    return print(this.expression);
  }

  /** The printed rule, which Jest and Vitest show in diffs. To store a rule, use `serialize`. */
  toJSON(): string {
    return this.toString();
  }

  static [Symbol.hasInstance](value: unknown): boolean {
    return this === Specification
      ? isBranded(value)
      : Function.prototype[Symbol.hasInstance].call(this, value);
  }
}

/** Refuses `a.and(b, c)` and `a.not(b)`, which would drop a rule. Extra arguments from `map` or `reduce` are fine. */
function requireNoExtraRule(extra: unknown, method: string): void {
  if (extra === undefined || !isBranded(extra)) return;
  throw new InvalidSpecificationError(
    `${method}() got one rule too many, and would drop it. Use allOf() or anyOf() for several, and a.and(b.not()) to exclude one.`,
  );
}

/** A small composition builds its expression at once. A larger one waits, so that a long chain takes linear time. */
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

Object.setPrototypeOf(Anonymous.prototype, markAsBase(Specification.prototype));

function anonymous<T>(expression: Expression | undefined, parts?: Parts, depth = 0): Specification<T> {
  const rule: Branded | undefined =
    trial && trial.left-- === 0 ? undefined : new Anonymous(expression, parts, depth);
  return rule as Specification<T>;
}

let trial: { left: number } | undefined;

/**
 * Runs a callback in which one condition or composition, counted in order of building, is `undefined`. That shows
 * what a `||` after it would have given. It returns false if the callback builds no more than `index` of them.
 */
export function withholding(index: number, run: () => void): boolean {
  const [outer, own] = [trial, { left: index }];
  trial = own;
  try {
    run();
  } finally {
    trial = outer;
  }
  return own.left < 0;
}

export function fromExpression<T>(expression: Expression, depth?: number): Specification<T> {
  return anonymous(expression, undefined, depth);
}

export function compose<T>(kind: Parts['kind'], operands: readonly Branded[]): Specification<T> {
  const parts = { kind, operands };
  for (const operand of operands) if (!Anonymous.isCheap(operand)) return anonymous(undefined, parts);
  return anonymous(join(kind, operands), parts, joinedDepth(kind, operands));
}
