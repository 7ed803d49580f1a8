import type { IsAny } from 'type-fest' with { 'resolution-mode': 'import' };
import type { Violation } from '../rules/evaluation/violations.js';
import type { Scalar } from '../rules/expression/expression.js';
import type { Specification } from '../rules/specification/specification.js';
import type { IdOf } from './mapping/definition.js';

// Circular entities have endless paths, so only the first three steps are checked.
type SortField<T> =
  IsAny<T> extends true ? string : ValuePath<T, []> | `${string}.${string}.${string}.${string}`;

// type-fest's Paths also lists objects and items, which cannot be sorted by, and is slow on wide entities.
type ValuePath<T, Depth extends unknown[]> = {
  [Key in keyof T & string]: unknown extends T[Key]
    ? Key | `${Key}.${string}`
    : NonNullable<T[Key]> extends Scalar | { toFixed(...args: never[]): string }
      ? Key
      : NonNullable<T[Key]> extends Iterable<unknown> | ((...args: never[]) => unknown)
        ? never
        : Depth['length'] extends 2
          ? never
          : `${Key}.${ValuePath<NonNullable<T[Key]>, [...Depth, 0]>}`;
}[keyof T & string];

/** Fields to sort by, most significant first. Absent sorts last ascending, and the key breaks ties. */
export type OrderBy<T> = { readonly [Field in SortField<T>]?: 'asc' | 'desc' | SortOptions };

/** How one field is sorted. */
export interface SortOptions {
  readonly direction: 'asc' | 'desc';
  readonly nulls?: 'first' | 'last';
  /** `'collation'` is the column's own order, which an ordinary index serves. Stores may differ in it. */
  readonly text?: 'codePoint' | 'ignoringCase' | 'collation';
}

/** The options of `findFirst` and `stream`. */
export interface OrderOptions<T> {
  readonly orderBy?: OrderBy<T> | undefined;
}

/** The options of `find`. */
export interface FindOptions<T> extends OrderOptions<T> {
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
}

/** The options of `page`. */
export interface PageOptions<T> extends OrderOptions<T> {
  readonly size: number;
  /** The `next` of the page before. It holds that page's last sort values, readable by whoever has it. */
  readonly after?: string | undefined;
}

/** The options of `check`. */
export interface CheckOptions {
  /** The method to answer for. The default is `'save'`. */
  readonly mode?: 'save' | 'add' | undefined;
}

/** One page of results. `next` is missing on the last page. */
export interface Page<T> {
  items: T[];
  next?: string;
}

/** Answers questions about stored entities. Results are copies, in key order unless `orderBy` is given. */
export interface ReadRepository<T, K = IdOf<T>> {
  find(specification?: Specification<T>, options?: FindOptions<T>): Promise<T[]>;
  findFirst(specification: Specification<T>, options?: OrderOptions<T>): Promise<T | undefined>;
  /** Throws `MultipleResultsError` for two. */
  findOne(specification: Specification<T>): Promise<T | undefined>;
  /** As `findOne`, with `nullObject` in place of nothing. */
  findOneOr(specification: Specification<T>, nullObject: T): Promise<T>;
  /** As `findOne`, but throws `NotFoundError` for none. */
  getOne(specification: Specification<T>): Promise<T>;
  findByKey(key: K): Promise<T | undefined>;
  exists(specification: Specification<T>): Promise<boolean>;
  count(specification?: Specification<T>): Promise<number>;
  /** Pages by keyset, so rows added or removed between pages never shift the others. */
  page(specification: Specification<T>, options: PageOptions<T>): Promise<Page<T>>;
  /** Reads in batches and holds no connection between them, so the loop may write or break. */
  stream(specification: Specification<T>, options?: OrderOptions<T>): AsyncIterable<T>;
}

/** Also writes. A write checks invariants, then uniqueness, returns the stored entity and leaves its argument alone. */
export interface Repository<T, K = IdOf<T>> extends ReadRepository<T, K> {
  /** All that `add` would refuse, with `{ mode: 'add' }`. */
  // eslint-disable-next-line @typescript-eslint/unified-signatures -- With an optional parameter it would not fit `map`.
  check(entity: T, options: CheckOptions): Promise<Violation[]>;
  /** All that `save` would refuse, for forms. It writes nothing. */
  check(entity: T): Promise<Violation[]>;
  /** Inserts only: a taken key is a `UniquenessError`. */
  add(entity: T): Promise<T>;
  /** Inserts, or updates the fields that differ from the stored row. */
  save(entity: T): Promise<T>;
  /** As saves in order, all or nothing. */
  saveAll(entities: Iterable<T>): Promise<T[]>;
  /** Removing what is already gone does nothing. */
  remove(entity: T): Promise<void>;
  removeWhere(specification: Specification<T>): Promise<number>;
}
