import { summarize, type Violation, violationsOf } from '../evaluation/violations.js';
import type { Expression } from '../expression/expression.js';
import { print } from '../expression/print.js';
import { anonymousRules } from './anonymous.js';
import {
  type Branded,
  isBranded,
  markAsBase,
  receiver,
  requireNoSpare,
  requireSpecification,
} from './brand.js';
import { sameExpression } from './fingerprint.js';
import { compositionOf, type Parts } from './parts.js';
import { meaningOf, resolveLazily } from './resolution.js';
import { answer, candidatesIn, filterBy, predicateOf } from './warm-up.js';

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
    resolveLazily(this);
  }

  protected abstract rule(): Specification<T>;

  /** The text of this class's violation. Override it to replace the default. */
  protected message(candidate: T): string {
    return summarize(violationsOf(meaningOf(this), candidate));
  }

  isSatisfiedBy(candidate: T): boolean {
    return answer(this, candidate);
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
  and(other: unknown, spare?: unknown): Specification<T> {
    requireNoSpare(spare, 'and');
    return compose('and', [receiver(this), requireSpecification(other, 'and()')]);
  }

  or(other: Specification<T>): Specification<T>;
  or<Other>(other: Specification<Other>): Specification<T & Other>;
  or(other: unknown, spare?: unknown): Specification<T> {
    requireNoSpare(spare, 'or');
    return compose('or', [receiver(this), requireSpecification(other, 'or()')]);
  }

  /** Matches exactly what this rule does not, absent values included. */
  not(): Specification<T>;
  not(spare?: unknown): Specification<T> {
    requireNoSpare(spare, 'not');
    const inner = compositionOf(receiver(this));
    const [negated] = inner?.kind === 'not' ? inner.operands : [];
    // Three negations are one, which keeps a long run of them shallow.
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

export const { fromExpression, compose } = anonymousRules(markAsBase(Specification.prototype)) as {
  fromExpression: <T>(expression: Expression, depth?: number) => Specification<T>;
  compose: <T>(kind: Parts['kind'], operands: readonly Branded[]) => Specification<T>;
};
