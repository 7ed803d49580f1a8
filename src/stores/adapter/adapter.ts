import type { Path } from '../../rules/expression/expression.js';
import type { Fields } from '../../rules/expression/objects.js';
import type { Specification } from '../../rules/specification/specification.js';

/** One field to sort by. Absent sorts last ascending and first descending. */
export interface Sort {
  readonly path: Path;
  readonly direction: 'asc' | 'desc';
  /** Set for a `decimal`, whose text sorts by its value. */
  readonly asNumber?: true;
  /** Set only where it is not the default. An adapter of your own never gets it, nor `text`. */
  readonly nulls?: 'first' | 'last';
  readonly text?: 'ignoringCase' | 'collation';
}

/** What `Adapter.select` is asked. */
export interface Query {
  readonly where: Specification<Fields>;
  /** It ends with the key, or is empty when any order will do. */
  readonly orderBy: readonly Sort[];
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
}

/**
 * The primitives from which `createRepository` derives a repository. They deal in records, which are an
 * entity's fields. An adapter may keep the record that it is given, and must return copies.
 */
export interface Adapter {
  select(query: Query): Promise<Record<string, unknown>[]>;
  count(where: Specification<Fields>): Promise<number>;
  /** Stores a new record, making its key if that is absent, and returns what was stored. */
  insert(record: Record<string, unknown>): Promise<Record<string, unknown>>;
  /** Replaces the one record that `where` matches, and returns what was stored, or nothing if none matched. */
  update(
    record: Record<string, unknown>,
    where: Specification<Fields>,
  ): Promise<Record<string, unknown> | undefined>;
  /** Returns how many records it removed. */
  delete(where: Specification<Fields>): Promise<number>;
  /** Runs one write all or nothing. Calls are not nested, unless the adapter's owner wraps them. */
  transaction<R>(work: () => Promise<R>): Promise<R>;
  /**
   * Waits for these names, or for the whole table, and holds them until the transaction ends. Without it,
   * uniqueness is safe against races only if transactions run one at a time.
   */
  lock?(names: readonly string[] | 'table'): Promise<void>;
}
