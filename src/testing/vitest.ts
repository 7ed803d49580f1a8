import { type Assertion, expect } from 'vitest';
import type { Specification } from '../rules/specification/specification.js';
import { ASSERTIONS, type SpecificationAssertions, specificationsEqual } from './assertions.js';

type RuleAssertion<Rule> = Omit<Assertion, keyof SpecificationAssertions<void, Rule> | 'not'> &
  SpecificationAssertions<void, Rule>;

// The type parameters of Vitest's own interfaces differ between its versions, so these declarations do not repeat them.
declare module 'vitest' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- Only an interface can be merged into Vitest's.
  interface Assertion extends SpecificationAssertions<void, unknown> {}
  interface ExpectStatic {
    <Rule extends Specification<never>>(
      rule: Rule & (0 extends 1 & Rule ? never : unknown),
      message?: string,
    ): RuleAssertion<Rule> & { readonly not: RuleAssertion<Rule> };
  }
}

expect.extend(ASSERTIONS);
expect.addEqualityTesters([specificationsEqual]);
