export type { ArgumentMatcher, SpecificationMatcher } from './argument-matcher.js';
export { captureSpec, sameSpec, specEqualTo, specIncluding, specOfType, specThat } from './matchers.js';
export type { Captured, SpecificationClass } from './matchers.js';
