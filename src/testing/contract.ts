import type { RepositoryDefinition } from '../repositories/mapping/definition.js';
import type { Repository } from '../repositories/repository.js';
import { CONTRACT_CASES, CONTRACT_DEFINITION, type ContractItem } from './contract-cases.js';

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
  open: (
    definition: RepositoryDefinition<ContractItem>,
  ) => Repository<ContractItem> | Promise<Repository<ContractItem>>,
): ContractCase[] {
  return Object.entries(CONTRACT_CASES).map(([name, body]) => ({
    name,
    run: async () => body(await open(CONTRACT_DEFINITION)),
  }));
}
