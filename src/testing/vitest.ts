import { expect } from 'vitest';
import { ASSERTIONS, type SpecificationAssertions, specificationsEqual } from './assertions.js';

declare module 'vitest' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- Declarations merge only so.
  interface Matchers<T> extends SpecificationAssertions<void, T> {}
}

expect.extend(ASSERTIONS);
expect.addEqualityTesters([specificationsEqual]);
