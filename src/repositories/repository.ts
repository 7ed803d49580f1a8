import type { IsAny } from 'type-fest' with { 'resolution-mode': 'import' };
import type { Violation } from '../rules/evaluation/violations.js';
import type { Scalar } from '../rules/expression/expression.js';
import type { Instant } from '../rules/expression/instants.js';
import type { FieldsOf, Sorted } from '../rules/specification/field-types.js';
import type { Specification } from '../rules/specification/specification.js';
import type { IdOf } from './mapping/definition.js';

// An entity with cyclic relations has endless paths, so only the first three steps of a path are checked.
type SortField<T> =
  IsAny<T> extends true ? string : ValuePath<T, []> | `${string}.${string}.${string}.${string}`;

// type-fest's Paths is not used: it also lists objects and items, which cannot be sorted by, and is slow on wide types.
type ValuePath<T, Depth extends unknown[]> = {
  [Key in keyof T & string]: unknown extends T[Key]
    ? Key | `${Key}.${string}`
    : NonNullable<T[Key]> extends Scalar | Instant | { toFixed(...args: never[]): string }
      ? Key
      : NonNullable<T[Key]> extends Iterable<unknown> | ((...args: never[]) => unknown)
        ? Key extends `get${string}`
          ? `${Key}()` | `${Key}().${string}`
          : never
        : Depth['length'] extends 2
          ? never
          : `${Key}.${ValuePath<NonNullable<T[Key]>, [...Depth, 0]>}`;
}[keyof T & string];

/** The fields to sort by, most significant first. Absent values come last in ascending order, and the key breaks ties. */
export type OrderBy<T> = { readonly [Field in SortField<T>]?: 'asc' | 'desc' | SortOptions };

/** How one field is sorted. */
export interface SortOptions {
  readonly direction: 'asc' | 'desc';
  readonly nulls?: 'first' | 'last';
  /** `'collation'` uses the column's own order, which an ordinary index can serve, but which differs between stores. */
  readonly text?: 'codePoint' | 'ignoringCase' | 'collation';
}

/** An order by fields, or by computed values, as in `(order) => [order.lines.count().desc()]`. */
export type Order<T> = OrderBy<T> | ((fields: FieldsOf<T>) => Sorted | readonly Sorted[]);

/** The options of `findFirst` and `stream`. A repository takes any `Order<T>` as `By`. */
export interface OrderOptions<T, By = OrderBy<T>> {
  readonly orderBy?: By | undefined;
}

/** The options of `find`. */
export interface FindOptions<T, By = OrderBy<T>> extends OrderOptions<T, By> {
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
}

/** The options of `page`. */
export interface PageOptions<T, By = OrderBy<T>> extends OrderOptions<T, By> {
  readonly size: number;
  /** The `next` of the previous page. It holds that page's last sort values, and anyone who has it can read them. */
  readonly after?: string | undefined;
}

/** The options of `check`. */
export interface CheckOptions {
  /** The method whose refusals `check` is to list. The default is `'save'`. */
  readonly mode?: 'save' | 'add' | undefined;
}

/** One page of results. `next` is missing on the last page. */
export interface Page<T> {
  items: T[];
  next?: string;
}

/** Answers questions about stored entities. Results are copies, in key order unless `orderBy` is given. */
export interface ReadRepository<T, K = IdOf<T>> {
  find(specification?: Specification<T>, options?: FindOptions<T, Order<T>>): Promise<T[]>;
  findFirst(specification: Specification<T>, options?: OrderOptions<T, Order<T>>): Promise<T | undefined>;
  /** Throws `MultipleResultsError` if more than one entity matches. */
  findOne(specification: Specification<T>): Promise<T | undefined>;
  /** Works as `findOne` does, but returns `nullObject` if no entity matches. */
  findOneOr(specification: Specification<T>, nullObject: T): Promise<T>;
  /** Works as `findOne` does, but throws `NotFoundError` if no entity matches. */
  getOne(specification: Specification<T>): Promise<T>;
  findByKey(key: K): Promise<T | undefined>;
  exists(specification: Specification<T>): Promise<boolean>;
  count(specification?: Specification<T>): Promise<number>;
  /** Pages by keyset, so rows added or removed between pages never shift the others. */
  page(specification: Specification<T>, options: PageOptions<T, Order<T>>): Promise<Page<T>>;
  /** Reads in batches and holds no connection between them, so the loop may write or break. */
  stream(specification: Specification<T>, options?: OrderOptions<T, Order<T>>): AsyncIterable<T>;
}

/** The writes that take a whole entity, or a `New` one, and give the stored one. */
export interface Saves<T, New> {
  /** With `{ mode: 'add' }`, it lists all that `add` would refuse. */
  // eslint-disable-next-line @typescript-eslint/unified-signatures -- With an optional parameter it would not fit `map`.
  check(entity: T | New, options: CheckOptions): Promise<Violation[]>;
  /** Lists all that `save` would refuse, as a form needs it, and writes nothing. */
  check(entity: T | New): Promise<Violation[]>;
  /** Only inserts. If a row already has the entity's key, it throws `UniquenessError`. */
  add(entity: T | New): Promise<T>;
  /** Inserts, or updates the fields that differ from the stored row. */
  save(entity: T | New): Promise<T>;
  /** Saves the entities as if one after another, all or nothing. */
  saveAll(entities: Iterable<T | New>): Promise<T[]>;
}

/**
 * A repository that also writes. A save checks invariants and uniqueness, and returns a stored copy of its argument.
 * `New` is what else it takes, such as an entity without the id and defaults that its store fills in.
 */
export interface Repository<T, K = IdOf<T>, New = never> extends ReadRepository<T, K>, Saves<T, New> {
  /** Removing what is already gone does nothing. */
  remove(entity: T): Promise<void>;
  removeWhere(specification: Specification<T>): Promise<number>;
}

/** The options of `transaction`. */
export interface TransactionOptions {
  /** How many more times to run the work after a `ConcurrencyError`. The default is none. */
  readonly retries?: number | undefined;
}

/** Runs work all or nothing. The store's repositories join by themselves, and a nested call is a savepoint. */
export interface UnitOfWork {
  transaction<R>(work: () => Promise<R>, options?: TransactionOptions): Promise<R>;
}
