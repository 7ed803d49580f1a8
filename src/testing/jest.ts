// Jest supplies this module itself, whether or not it is installed.
import { expect } from '@jest/globals';
import { ASSERTIONS, type SpecificationAssertions, specificationsEqual } from './assertions.js';

/* eslint-disable @typescript-eslint/no-empty-object-type, @typescript-eslint/no-namespace -- Merging needs this form. */
declare global {
  namespace jest {
    interface Matchers<R, T> extends SpecificationAssertions<R, T> {}
  }
}

declare module 'expect' {
  interface Matchers<R, T> extends SpecificationAssertions<R, T> {}
}
/* eslint-enable */

expect.extend(ASSERTIONS);
expect.addEqualityTesters([specificationsEqual]);
