import { printValue } from '../rules/expression/print.js';
import { isBranded } from '../rules/specification/brand.js';
import type { Specification } from '../rules/specification/specification.js';

/** What Jest, Vitest, jest-when, jest-mock-extended and testdouble take as a matcher. Other libraries take its `test`. */
export interface ArgumentMatcher {
  readonly $$typeof: symbol;
  /** This is never set. Its type stops jest-mock-extended from treating the matcher as one that fits every argument. */
  readonly getExpectedType?: null;
  asymmetricMatch(actual: unknown): boolean;
  toAsymmetricMatcher(): string;
  /** The matcher as a bound function that prints as the matcher does. Pass it to `It.matches` or `Arg.is`. */
  test: (actual: unknown) => boolean;
  toString(): string;
}

/** A matcher that is typed as a rule for `T`, so it can be passed in place of one. At run time it has no rule methods. */
export type SpecificationMatcher<T> = Specification<T> & ArgumentMatcher;

/** Returns `undefined` for a match, and otherwise the reason. The reason is empty if printing both rules shows it. */
type FindMismatch = (actual: Specification<unknown>) => string | undefined;

/**
 * jest-when compares matchers by their enumerable fields. So `kind` and `expected`, which tell two matchers apart, are
 * enumerable, and state that changes with use is private.
 */
export class Matcher implements ArgumentMatcher {
  readonly $$typeof = Symbol.for('jest.asymmetricMatcher');
  readonly #description: () => string;
  readonly #findMismatch: FindMismatch;
  #reason: string | undefined;

  constructor(
    readonly kind: string,
    readonly expected: unknown,
    description: () => string,
    findMismatch: FindMismatch,
  ) {
    this.#description = description;
    this.#findMismatch = findMismatch;
  }

  asymmetricMatch(actual: unknown): boolean {
    this.#reason = this.mismatch(actual);
    return this.#reason === undefined;
  }

  mismatch(actual: unknown): string | undefined {
    if (isSpecification(actual)) return this.#findMismatch(actual);
    return `${printValue(actual)} is not a specification`;
  }

  /** Sinon prints this function's name, and strong-mock and Substitute its text. */
  get test(): (actual: unknown) => boolean {
    const test = (actual: unknown): boolean => this.asymmetricMatch(actual);
    const text = (): string => this.toString();
    return Object.defineProperties(test, { name: { get: text }, toString: { value: text } });
  }

  /** testdouble recognises a matcher by this property. */
  get __matches(): (actual: unknown) => boolean {
    return this.test;
  }

  get __name(): string {
    return this.toString();
  }

  /** Includes the reason for the last mismatch, because this text is all that a mock library prints. */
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

export function matcher<T>(...args: ConstructorParameters<typeof Matcher>): SpecificationMatcher<T> {
  return new Matcher(...args) as unknown as SpecificationMatcher<T>;
}

/** Only `Specification`, from the ESM or the CommonJS build, has the brand. The type of its candidates is not checked. */
export function isSpecification(value: unknown): value is Specification<unknown> {
  return isBranded(value);
}
