import type {
  IdOf,
  RepositoryDefinition,
  StoreRepository,
  TransactionOptions,
  UnitOfWork,
} from '../../index.js';
import { createStoreRepository, type Saves, type WithStubs } from '../index.js';
import { MemoryDatabase } from './memory-database.js';
import { MemoryStoreTable } from './memory-store-table.js';

/**
 * A store that keeps its rows in memory and answers as `SqlStore` does. Give it the production definitions: with
 * `columns`, it refuses what SQL refuses.
 *
 * @example
 * const orders = new MemoryStore().repository<Order>({ name: 'orders', key: 'id' });
 */
export class MemoryStore implements UnitOfWork {
  readonly #database = new MemoryDatabase();

  /** Repositories with the same `name` share their rows. */
  repository<T, K = IdOf<T>>(
    definition: RepositoryDefinition<T, K>,
  ): Saves<T, WithStubs<T>> & StoreRepository<T, K> {
    const repository = createStoreRepository(
      (table) => new MemoryStoreTable(table, this.#database),
      definition,
    );
    return repository;
  }

  /** Transactions run one at a time. Reads outside one do not wait, and see only committed work. */
  transaction<R>(work: () => Promise<R>, options?: TransactionOptions): Promise<R> {
    return this.#database.transactions.transaction(work, options);
  }
}
