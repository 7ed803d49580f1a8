export type { ArgumentMatcher, SpecificationMatcher } from './argument-matcher.js';
export {
  captureSpec,
  sameSpec,
  specEqualTo,
  specEquivalentTo,
  specIncluding,
  specOfType,
  specThat,
} from './matchers.js';
export type { Captured, SpecificationClass } from './matchers.js';
export { recordQueries, type RecordedQueries } from './record-queries.js';
export {
  repositoryContract,
  storeContract,
  type ContractCase,
  type StoreContractOptions,
} from './contract.js';
export type { ContractItem } from './contract-cases.js';
export type { ContractStore, StoreFeature } from './contract-store-cases.js';
