import type { Fields } from '../../rules/expression/objects.js';
import type { LockNames, Query, Where } from '../contract.js';

/**
 * The operations from which `createRepository` derives a repository. They deal in records, which are an entity's
 * fields. An adapter may keep the record that it is given, and must return copies.
 */
export interface Adapter {
  select(query: Query): Promise<Fields[]>;
  count(where: Where): Promise<number>;
  /** Stores a new record, making its key if that is absent, and returns what was stored. */
  insert(record: Fields): Promise<Fields>;
  /** Replaces the one record that `where` matches, and returns what was stored, or nothing if none matched. */
  update(record: Fields, where: Where): Promise<Fields | undefined>;
  /** Removes the matching records, and returns their number. */
  delete(where: Where): Promise<number>;
  /** Runs one write all or nothing. A repository never nests these calls. */
  transaction<R>(work: () => Promise<R>): Promise<R>;
  /**
   * Waits for these names, or for the whole table, and holds them until the transaction ends. Without this method,
   * uniqueness is safe against races only if transactions run one at a time.
   */
  lock?(names: LockNames): Promise<void>;
}
