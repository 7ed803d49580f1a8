import type { RepositoryDefinition } from '../repositories/mapping/definition.js';
import type { Repository } from '../repositories/repository.js';
import { InvalidArgumentError } from '../rules/expression/errors.js';
import { requireOptions } from '../rules/expression/options.js';
import { printValue } from '../rules/expression/print.js';
import { CONTRACT_CASES, CONTRACT_DEFINITION, type ContractItem } from './contract-cases.js';
import {
  type ContractStore,
  DEFINITIONS,
  seeded,
  STORE_CASES,
  type StoreFeature,
} from './contract-store-cases.js';

type Items = Repository<ContractItem>;
/** One test of the contract. `run` rejects if the repository breaks it. */
export interface ContractCase {
  readonly name: string;
  readonly run: () => Promise<void>;
}

/**
 * The tests that every store passes, for any test framework. `open` gives an empty repository for the
 * definition that it is handed, once for each test.
 *
 * @example
 * for (const { name, run } of repositoryContract((definition) => createRepository(myAdapter(), definition))) {
 *   test(name, run);
 * }
 */
export function repositoryContract(
  open: (definition: RepositoryDefinition<ContractItem>) => Items | Promise<Items>,
): ContractCase[] {
  return Object.entries(CONTRACT_CASES).map(([name, body]) => ({
    name,
    run: async () => body(await open(CONTRACT_DEFINITION)),
  }));
}

/** The options of `storeContract`. */
export interface StoreContractOptions {
  /** The features that the store does not have. Their cases are left out. */
  readonly lacks?: readonly StoreFeature[] | undefined;
}

/**
 * The tests that a whole store passes, for any test framework: those of `repositoryContract`, then relations, paging,
 * `within`, transactions and races. Once for each test, `open` gives a store with empty tables for the definitions.
 *
 * @example
 * for (const { name, run } of storeContract(() => new MemoryStore())) test(name, run);
 */
export function storeContract(
  open: (definitions: typeof DEFINITIONS) => ContractStore | Promise<ContractStore>,
  options: StoreContractOptions = {},
): ContractCase[] {
  requireOptions(options, 'storeContract', ['lacks']);
  const lacks: readonly string[] = options.lacks ?? [];
  const features = Object.keys(STORE_CASES).filter((feature) => feature !== 'always');
  if (!Array.isArray(lacks) || !lacks.every((feature: string) => features.includes(feature)))
    throw new InvalidArgumentError(`lacks is ${printValue(lacks)}. List some of: ${features.join(', ')}.`);
  const own = Object.entries(STORE_CASES)
    .flatMap(([feature, cases]) => (lacks.includes(feature) ? [] : Object.entries(cases)))
    .map(([name, body]) => ({ name, run: async () => body(await seeded(await open(DEFINITIONS))) }));
  return [...repositoryContract(async (items) => (await open(DEFINITIONS)).repository(items)), ...own];
}
