import { type Assertion, expect } from 'vitest';
import type { Specification } from '../rules/specification/specification.js';
import { ASSERTIONS, type SpecificationAssertions, specificationsEqual } from './assertions.js';

type Own<Rule> = Omit<Assertion, keyof SpecificationAssertions<void, Rule> | 'not'> &
  SpecificationAssertions<void, Rule>;

// The type parameters of Vitest's own interfaces differ between its versions, so these name none.
declare module 'vitest' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- Declarations merge only so.
  interface Assertion extends SpecificationAssertions<void, unknown> {}
  interface ExpectStatic {
    <Rule extends Specification<never>>(
      rule: Rule & (0 extends 1 & Rule ? never : unknown),
      message?: string,
    ): Own<Rule> & { readonly not: Own<Rule> };
  }
}

expect.extend(ASSERTIONS);
expect.addEqualityTesters([specificationsEqual]);
