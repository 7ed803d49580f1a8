import { HOT } from '../evaluation/generated-code.js';
import type { Predicate } from '../evaluation/interpret.js';
import { summarize, type Violation, violationsOf } from '../evaluation/violations.js';
import type { Expression } from '../expression/expression.js';
import { print } from '../expression/print.js';
import { BRAND, type Branded, isBranded, requireSpecification } from './brand.js';
import { sameExpression } from './fingerprint.js';
import { compositionOf, PARTS, type Parts } from './parts.js';
import {
  type Cache,
  cacheOf,
  emptyCache,
  hasOwnCode,
  join,
  LAZY_EXPRESSION,
  ruleOf,
  setBase,
  warm,
} from './resolution.js';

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

  /** Never set. Methods compare both ways, so it takes a property to stop a subtype's rule fitting its base. */
  declare protected readonly candidateType?: (candidate: T) => void;

  constructor() {
    if ((new.target as unknown) === Anonymous) return;
    Object.defineProperty(this, '$cache', { value: emptyCache() });
    Object.defineProperty(this, 'expression', LAZY_EXPRESSION);
  }

  protected abstract rule(): Specification<T>;

  /** The text of this class's violation. Override it to replace the default. */
  protected message(candidate: T): string {
    return summarize(violationsOf(ruleOf(this), candidate));
  }

  isSatisfiedBy(candidate: T): boolean {
    const cache = cacheOf(this);
    if (cache.uses < HOT) warm(this, cache, 1);
    return (cache.test as Predicate)(candidate);
  }

  /** The candidates that satisfy the rule, in their order. */
  filter<Candidate extends T>(candidates: Iterable<Candidate>): Candidate[] {
    const list: readonly Candidate[] = Array.isArray(candidates) ? candidates : [...candidates];
    const cache = cacheOf(this);
    if (!hasOwnCode(this)) {
      if (cache.uses < HOT) warm(this, cache, list.length);
      if (cache.compiled) return cache.compiled.filter(list) as Candidate[];
    }
    const found: Candidate[] = [];
    for (const candidate of list) if (this.isSatisfiedBy(candidate)) found.push(candidate);
    return found;
  }

  /** Why a candidate fails the rule. Empty when it satisfies it. */
  violations(candidate: T): Violation[] {
    return violationsOf(this.expression, candidate);
  }

  and(other: Specification<T>): Specification<T>;
  and<Other>(other: Specification<Other>): Specification<T & Other>;
  and(other: unknown): Specification<T> {
    return compose('and', [this, requireSpecification(other, 'and()')]);
  }

  or(other: Specification<T>): Specification<T>;
  or<Other>(other: Specification<Other>): Specification<T & Other>;
  or(other: unknown): Specification<T> {
    return compose('or', [this, requireSpecification(other, 'or()')]);
  }

  /** Matches exactly what this rule does not, absent values included. */
  not(): Specification<T> {
    const inner = compositionOf(this);
    const [negated] = inner?.kind === 'not' ? inner.operands : [];
    // Three negations are one, which keeps a long run of them shallow.
    if (negated && compositionOf(negated)?.kind === 'not') return negated as Specification<T>;
    return compose('not', [this]);
  }

  /** The same classes and values. The order and grouping of `and` and `or` operands do not count. */
  equals(other: unknown): boolean {
    return isBranded(other) && sameExpression(this.expression, other.expression);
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

setBase(Specification.prototype);
Object.defineProperties(Specification.prototype, {
  [BRAND]: { value: true },
  // Reactive frameworks leave a tagged object alone. Their proxies could not reach its frozen and private parts.
  [Symbol.toStringTag]: { value: 'Specification' },
  [Symbol.for('nodejs.util.inspect.custom')]: {
    value(this: Partial<Branded>): unknown {
      return this.expression ? print(this.expression) : this;
    },
  },
});

/** A composition is worked out at once when that is cheap. Larger ones wait, so that long chains stay linear. */
const MOST_EAGER_OPERANDS = 16;

/** A specification with no class of its own: a condition or a composition. */
class Anonymous<T> extends Specification<T> {
  readonly #parts: Parts | undefined;
  readonly #eager: boolean;
  #cache: Cache | undefined;

  constructor(expression: Expression | undefined, parts: Parts | undefined) {
    super();
    this.#parts = parts;
    this.#eager = expression !== undefined;
    if (expression) (this as { expression: Expression }).expression = expression;
    else Object.defineProperty(this, 'expression', LAZY_EXPRESSION);
  }

  static isCheap(operand: Branded): boolean {
    if (!(#eager in operand) || !operand.#eager) return false;
    const { expression } = operand;
    return (
      (expression.kind !== 'and' && expression.kind !== 'or') ||
      expression.operands.length < MOST_EAGER_OPERANDS
    );
  }

  get $cache(): Cache {
    return (this.#cache ??= emptyCache(this.#eager ? this.expression : undefined));
  }

  get [PARTS](): Parts | undefined {
    return this.#parts;
  }

  protected rule(): Specification<T> {
    return this;
  }
}

export function fromExpression<T>(expression: Expression): Specification<T> {
  return new Anonymous(expression, undefined);
}

export function compose<T>(kind: Parts['kind'], operands: readonly Branded[]): Specification<T> {
  const parts = { kind, operands };
  for (const operand of operands) if (!Anonymous.isCheap(operand)) return new Anonymous(undefined, parts);
  return new Anonymous(join(kind, operands), parts);
}
