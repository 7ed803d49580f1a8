import type {
  IdOf,
  RepositoryDefinition,
  StoreRepository,
  TransactionOptions,
  UnitOfWork,
} from '../../index.js';
import { toMapping } from '../../repositories/mapping/definitions/to-mapping.js';
import { storeRepositoryOf } from '../../repositories/store-repository.js';
import { Table } from '../../repositories/table.js';
import { MemoryDatabase } from './memory-database.js';
import { MemoryAdapter } from './memory-store-table.js';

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
  repository<T, K = IdOf<T>>(definition: RepositoryDefinition<T, K>): StoreRepository<T, K> {
    const mapping = toMapping(definition);
    return storeRepositoryOf(
      new Table(mapping, new MemoryAdapter(this.#database, mapping)),
    ) as StoreRepository<T, K>;
  }

  /** Transactions run one at a time. Reads outside one do not wait, and see only committed work. */
  transaction<R>(work: () => Promise<R>, options?: TransactionOptions): Promise<R> {
    return this.#database.transactions.transaction(work, options);
  }
}
