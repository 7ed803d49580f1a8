import type { AbstractClass } from 'type-fest' with { 'resolution-mode': 'import' };
import { requiredParts } from '../entities/clash.js';
import { summarize } from '../rules/evaluation/violations.js';
import { InvalidArgumentError, kindOf } from '../rules/expression/errors.js';
import type { Expression } from '../rules/expression/expression.js';
import { getOrMake } from '../rules/expression/lists.js';
import { requireOptions } from '../rules/expression/options.js';
import { printValue } from '../rules/expression/print.js';
import { equivalent, type ProofOptions, type Verdict } from '../rules/reasoning/proofs.js';
import { isBranded, requireSpecification } from '../rules/specification/brand.js';
import { Fingerprints } from '../rules/specification/fingerprint.js';
import type { Specification } from '../rules/specification/specification.js';
import { matcher, type SpecificationMatcher } from './argument-matcher.js';

/** A subclass of `Specification<T>`. */
export type SpecificationClass<T> = AbstractClass<Specification<T>, never[]>;

const identities = new WeakMap<object, symbol>();

/**
 * Matches this instance only, and not an equal one.
 *
 * @example
 * expect(find).toHaveBeenCalledWith(sameSpec(rule));
 */
export function sameSpec<T>(expected: Specification<T>): SpecificationMatcher<T> {
  requireSpecification(expected, 'sameSpec()');
  // Mock libraries compare matchers by value, so each instance gets a symbol that tells it from an equal instance.
  const identity = getOrMake(identities, expected, () => Symbol('instance'));
  return matcher('sameSpec', identity, describing(expected), (actual) => {
    if (actual === expected) return undefined;
    return expected.equals(actual) ? 'equal, but another instance' : '';
  });
}

/**
 * Matches an instance of the class or of a subclass. For a class inside a composition, use `specIncluding`.
 *
 * @example
 * expect(find).toHaveBeenCalledWith(specOfType(OrdersOver));
 */
export function specOfType<T>(type: SpecificationClass<T>): SpecificationMatcher<T> {
  requireClass(type, 'specOfType()');
  return matcher('specOfType', type, describing(type), (actual) => {
    if (actual instanceof type) return undefined;
    return hasPartOfType(actual.expression, type) ? 'it is only a part: use specIncluding' : '';
  });
}

/**
 * Matches a specification that `equals` this one.
 *
 * @example
 * expect(find).toHaveBeenCalledWith(specEqualTo(new OrdersOver(500)));
 */
export function specEqualTo<T>(expected: Specification<T>): SpecificationMatcher<T> {
  requireSpecification(expected, 'specEqualTo()');
  return matcher('specEqualTo', expected, describing(expected), (actual) => {
    if (expected.equals(actual)) return undefined;
    if (String(actual) !== String(expected)) return '';
    return 'they print alike, but differ in a class, a function or a value not shown';
  });
}

/**
 * Matches a specification that is proved to mean the same. An undecided case is no match.
 *
 * @example
 * expect(find).toHaveBeenCalledWith(specEquivalentTo(where<Order>((order) => order.total.gt(500))));
 */
export function specEquivalentTo<T>(
  expected: Specification<T>,
  options: ProofOptions<T> = {},
): SpecificationMatcher<T> {
  requireSpecification(expected, 'specEquivalentTo()');
  requireOptions(options, 'specEquivalentTo', ['given']);
  const { given } = options;
  if (given !== undefined) requireSpecification(given, 'specEquivalentTo()');
  const description = (): string => `${String(expected)}${given ? `, given ${String(given)}` : ''}`;
  return matcher('specEquivalentTo', { expected, given }, description, (actual) =>
    whyNotProved(equivalent<T>(actual, expected, { given }), actual, expected),
  );
}

/**
 * Matches a specification that has this class or rule as an `and` part, in named classes too, but never under `or`
 * or `not`.
 *
 * @example
 * expect(find).toHaveBeenCalledWith(specIncluding(OrdersOver));
 */
export function specIncluding<T>(part: Specification<T> | SpecificationClass<T>): SpecificationMatcher<T> {
  if (!isBranded(part)) requireClass(part, 'specIncluding()');

  return matcher('specIncluding', part, describing(part), ({ expression }) => {
    const included =
      typeof part === 'function' ? hasPartOfType(expression, part) : hasPart(expression, part.expression);
    return included ? undefined : '';
  });
}

/**
 * Matches a specification that passes every sample in `accepts` and none in `rejects`.
 *
 * @example
 * expect(find).toHaveBeenCalledWith(specThat({ accepts: [order], rejects: [{ ...order, total: 0 }] }));
 */
export function specThat<T>(samples: {
  readonly accepts?: readonly T[];
  readonly rejects?: readonly T[];
}): SpecificationMatcher<T> {
  requireOptions(samples, 'specThat', ['accepts', 'rejects']);
  const { accepts = [], rejects = [] } = samples;
  if (![accepts, rejects].every(Array.isArray) || accepts.length + rejects.length === 0)
    throw new InvalidArgumentError(
      'specThat() has no samples, and would match anything. Pass lists as accepts and rejects.',
    );
  const description = (): string => `accepts ${printValue(accepts)}, rejects ${printValue(rejects)}`;
  return matcher('specThat', { accepts, rejects }, description, (actual) => {
    for (const sample of accepts) {
      if (!actual.isSatisfiedBy(sample))
        return `it rejects ${printValue(sample)}: ${summarize(actual.violations(sample))}`;
    }
    for (const sample of rejects) if (actual.isSatisfiedBy(sample)) return `it accepts ${printValue(sample)}`;
    return undefined;
  });
}

/** What `captureSpec` has seen. */
export interface Captured<T> {
  /** The last specification seen. Reading it throws if none has been seen yet. */
  readonly value: Specification<T>;
  /** The specifications in the order first seen. Each is listed once, since mock libraries try a matcher repeatedly. */
  readonly values: readonly Specification<T>[];
}

/**
 * Matches any specification, and keeps it.
 *
 * @example
 * const asked = captureSpec<Order>();
 * expect(find).toHaveBeenCalledWith(asked);
 * expect(asked.value.isSatisfiedBy(order)).toBe(true);
 */
export function captureSpec<T>(): SpecificationMatcher<T> & Captured<T> {
  const seen = new Set<Specification<T>>();
  let last: Specification<T> | undefined;
  const keep = (actual: Specification<T>): undefined => void seen.add((last = actual));
  const capture = matcher<T>('captureSpec', Symbol('capture'), () => '', keep);
  const value = (): Specification<T> => {
    if (last) return last;
    throw new InvalidArgumentError(
      'captureSpec() has seen no specification yet. Use it in a stub or an assertion first.',
    );
  };
  return Object.defineProperties(capture, {
    value: { get: value },
    values: { get: () => [...seen] },
  }) as typeof capture & Captured<T>;
}

function requireClass(type: unknown, receiver: string): void {
  if (typeof type === 'function' && isBranded(type.prototype)) return;
  const got = isBranded(type) ? 'an instance' : kindOf(type);
  throw new InvalidArgumentError(`${receiver} got ${got}. Pass a subclass of Specification.`);
}

function describing(subject: Specification<never> | SpecificationClass<never>): () => string {
  return () => (typeof subject === 'function' ? subject.name : String(subject));
}

function hasPartOfType(whole: Expression, type: SpecificationClass<never>): boolean {
  const isOfType = (own: object | undefined): boolean =>
    own === type || (own !== undefined && 'prototype' in own && own.prototype instanceof type);
  return requiredParts(whole).some((node) => node.kind === 'named' && isOfType(node.type));
}

function hasPart(whole: Expression, part: Expression): boolean {
  const fingerprints = new Fingerprints();
  const present = new Set(requiredParts(whole).map((node) => fingerprints.of(node)));
  return (part.kind === 'and' ? part.operands : [part]).every((node) => present.has(fingerprints.of(node)));
}

/** Explains why a claim about two rules was not proved, or returns `undefined` if it was. */
export function whyNotProved<T>(
  verdict: Verdict<T>,
  received: Specification<T>,
  expected: Specification<T>,
): string | undefined {
  if (verdict.result === 'proved') return undefined;
  if (verdict.result === 'unknown') return `undecided, since ${verdict.reason}`;
  const { counterexample } = verdict;
  const [accepting, rejecting, rule] = received.isSatisfiedBy(counterexample)
    ? (['received', 'expected', expected] as const)
    : (['expected', 'received', received] as const);
  const text = `${printValue(counterexample)} satisfies the ${accepting} rule but not the ${rejecting} one`;
  try {
    return `${text}: ${summarize(rule.violations(counterexample))}`;
  } catch {
    // A class's own message may throw, if it reads a field that the counterexample leaves out.
    return text;
  }
}
