import { printValue } from '../rules/expression/print.js';
import { isBranded } from '../rules/specification/brand.js';
import type { Specification } from '../rules/specification/specification.js';

/** What Jest, Vitest, jest-when, jest-mock-extended and testdouble take as a matcher. Other libraries take its `test`. */
export interface ArgumentMatcher {
  readonly $$typeof: symbol;
  /** Never set. Its type keeps jest-mock-extended from taking the matcher for one that fits every argument. */
  readonly getExpectedType?: null;
  asymmetricMatch(actual: unknown): boolean;
  toAsymmetricMatcher(): string;
  /** It is bound, and prints as the matcher does, so it can be handed to `It.matches` or `Arg.is`. */
  test: (actual: unknown) => boolean;
  toString(): string;
}

/** A matcher that fits wherever a rule for `T` is expected. It is not one, and has none of a rule's methods. */
export type SpecificationMatcher<T> = Specification<T> & ArgumentMatcher;

/** Why a specification does not match: `undefined` if it does, and empty if seeing both is reason enough. */
type Judge = (actual: Specification<unknown>) => string | undefined;

/**
 * jest-when compares matchers with each other, so all that tells two apart is in enumerable fields, and all
 * that changes with use is not.
 */
export class Matcher implements ArgumentMatcher {
  readonly $$typeof = Symbol.for('jest.asymmetricMatcher');
  readonly #description: () => string;
  readonly #judge: Judge;
  #reason: string | undefined;

  constructor(
    readonly kind: string,
    readonly expected: unknown,
    description: () => string,
    judge: Judge,
  ) {
    this.#description = description;
    this.#judge = judge;
  }

  asymmetricMatch(actual: unknown): boolean {
    this.#reason = this.mismatch(actual);
    return this.#reason === undefined;
  }

  mismatch(actual: unknown): string | undefined {
    if (isBranded(actual)) return this.#judge(actual as Specification<unknown>);
    return `${printValue(actual)} is not a specification`;
  }

  /** Sinon prints this function's name, and strong-mock and Substitute its text. */
  get test(): (actual: unknown) => boolean {
    const test = (actual: unknown): boolean => this.asymmetricMatch(actual);
    const text = (): string => this.toString();
    return Object.defineProperties(test, { name: { get: text }, toString: { value: text } });
  }

  /** How testdouble knows a matcher. */
  get __matches(): (actual: unknown) => boolean {
    return this.test;
  }

  get __name(): string {
    return this.toString();
  }

  /** With the reason for the last mismatch, since this text is all that a mock library prints. */
  toString(): string {
    if (!(#description in this)) return (this as Matcher).kind;
    return `${this.describe()}${this.#reason ? ` [${this.#reason}]` : ''}`;
  }

  describe(): string {
    return `${this.kind}(${this.#description()})`;
  }

  toAsymmetricMatcher(): string {
    return this.toString();
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString();
  }
}

export function matcher<T>(
  kind: string,
  expected: unknown,
  description: () => string,
  judge: Judge,
): SpecificationMatcher<T> {
  return new Matcher(kind, expected, description, judge) as unknown as SpecificationMatcher<T>;
}
