import type { IsAny, Simplify } from 'type-fest' with { 'resolution-mode': 'import' };
import type { Scalar } from '../rules/expression/expression.js';
import { expressionOf } from '../rules/specification/brand.js';
import type { Specification } from '../rules/specification/specification.js';
import { NO_INCLUDES } from '../stores/contract.js';
import type { IdOf } from './mapping/definition.js';
import { rangeIn, repositoryOf } from './methods.js';
import { pickFrom, toSelection } from './querying/picking.js';
import { relationPath, withRelationsOf } from './querying/relations.js';
import type { FindOptions, Repository } from './repository.js';
import type { Table } from './table.js';

// Circular entities have endless paths, so these types check the path that they are given, and list none.

type Inner<Value> = NonNullable<Value> extends Iterable<infer Item> ? Item : NonNullable<Value>;

type FieldsWhere<T, Unwanted> = {
  [Key in keyof T & string]: IsAny<T[Key]> extends true
    ? Key
    : NonNullable<T[Key]> extends Unwanted
      ? never
      : Key;
}[keyof T & string];

type Method = (...args: never[]) => unknown;

/** `Path` if it leads through objects and lists of `T`, and otherwise the paths that it could have been. */
export type RelationPath<T, Path extends string> =
  IsAny<T> extends true
    ? Path
    : Path extends `${infer First extends keyof T & string}.${infer Rest}`
      ? `${First}.${RelationPath<Inner<T[First]>, Rest>}`
      : FieldsWhere<T, Scalar | Method>;

/** `Path` if it leads to a value of `T`, and otherwise the paths that it could have been. */
export type PickPath<T, Path extends string> =
  IsAny<T> extends true
    ? Path
    : Path extends `${infer First extends keyof T & string}.${infer Rest}`
      ? NonNullable<T[First]> extends Scalar | Iterable<unknown>
        ? First
        : `${First}.${PickPath<NonNullable<T[First]>, Rest>}`
      : FieldsWhere<T, Method>;

type FirstOf<Path> = Path extends `${infer First}.${string}` ? First : Path;
type RestOf<Path, First extends string> = Path extends `${First}.${infer Rest}` ? Rest : never;

/** What `pick` gives for these paths. An absent object is `null`. */
export type Picked<T, Path extends string> =
  IsAny<T> extends true
    ? T
    : Simplify<{
        -readonly [Key in FirstOf<Path> & keyof T & string]: Key extends Path
          ? Exclude<T[Key], undefined> | (Key extends 'id' ? never : undefined extends T[Key] ? null : never)
          : Picked<NonNullable<T[Key]>, RestOf<Path, Key>> | (T[Key] extends object ? never : null);
      }>;

/** What the library's stores give: a repository with three more methods, which chain in any order. */
export interface StoreRepository<T, K = IdOf<T>> extends Repository<T, K> {
  /** A composite key is an object with its fields. */
  findByKey(key: K | ('id' extends keyof T ? never : Partial<T>)): Promise<T | undefined>;
  /**
   * The same repository, which also loads these relations.
   *
   * @example
   * const chain = await employees.including('manager.manager').findByKey(7);
   */
  including<Path extends string>(
    ...relations: (Path extends RelationPath<T, Path> ? Path : RelationPath<T, Path>)[]
  ): this;
  /**
   * The same repository, limited to a rule. It neither shows nor changes a row outside it, and a save must satisfy it.
   *
   * @example
   * const live = orders.within(where((order) => order.deletedAt.isNull()));
   */
  within(specification: Specification<T>): this;
  /**
   * Plain objects with these fields alone, from one query.
   *
   * @example
   * const rows = await orders.pick(everything(), ['id', 'customer.name']);
   */
  pick<Path extends string>(
    specification: Specification<T>,
    fields: readonly (Path extends PickPath<T, Path> ? Path : PickPath<T, Path>)[],
    options?: FindOptions<T>,
  ): Promise<Picked<T, Path>[]>;
}

/** `more` gives a store's own methods, for the table with its scope. */
export function storeRepositoryOf(
  table: Table,
  more?: (table: Table) => object,
  includes = NO_INCLUDES,
): unknown {
  const { mapping } = table;
  return {
    ...repositoryOf(table, includes),
    ...more?.(table),
    including: (...relations: unknown[]) =>
      storeRepositoryOf(
        table,
        more,
        withRelationsOf(
          mapping,
          relations.map((name) => relationPath(mapping, name)),
          includes,
        ),
      ),
    within: (specification: unknown) =>
      storeRepositoryOf(table.within(expressionOf(specification, 'within')), more, includes),
    pick: async (specification: unknown, fields: unknown, options = {}) =>
      pickFrom(
        table,
        expressionOf(specification, 'pick'),
        toSelection(mapping, fields),
        rangeIn(options, 'pick', mapping),
      ),
  };
}
