import type { RepositoryDefinition } from '../repositories/mapping/definition.js';
import type { Repository } from '../repositories/repository.js';
import { printValue } from '../rules/expression/print.js';
import { sameValue } from '../rules/specification/fingerprint.js';
import { type Checks, CONTRACT_CASES, CONTRACT_DEFINITION, type ContractItem } from './contract-cases.js';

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
    run: async () => body(await open(CONTRACT_DEFINITION), CHECKS),
  }));
}

const CHECKS: Checks = {
  same(what, actual, expected) {
    if (sameValue(actual, expected)) return;
    throw new Error(
      `Wrong result for ${what}.\nExpected: ${printValue(expected)}\nReceived: ${printValue(actual)}`,
    );
  },
  async refused(what, attempt, code) {
    const [result] = await Promise.allSettled([attempt]);
    const cause: unknown = result.status === 'rejected' ? result.reason : undefined;
    if ((cause as { code?: unknown } | undefined)?.code === code) return;
    const received = result.status === 'rejected' ? printValue(cause) : 'no error';
    throw new Error(
      `Wrong result for ${what}.\nExpected: an error with the code ${code}\nReceived: ${received}`,
      { cause },
    );
  },
};
