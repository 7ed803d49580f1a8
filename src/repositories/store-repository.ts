import type { IsAny, Simplify } from 'type-fest' with { 'resolution-mode': 'import' };
import type { Scalar } from '../rules/expression/expression.js';
import { expressionOf } from '../rules/specification/brand.js';
import type { Specification } from '../rules/specification/specification.js';
import type { Includes, OpenTable } from '../stores/contract.js';
import type { IdOf, RepositoryDefinition } from './mapping/definition.js';
import { toMapping } from './mapping/definitions/to-mapping.js';
import { rangeIn, repositoryOf } from './methods.js';
import { toSelection } from './querying/picking.js';
import { includesOf, relationPath } from './querying/relations.js';
import type { FindOptions, Order, Repository } from './repository.js';
import { Table } from './table.js';

// An entity with cyclic relations has endless paths. So these types check a given path, and never list them all.

type Inner<Value> =
  NonNullable<Awaited<Value>> extends Iterable<infer Item> ? Item : NonNullable<Awaited<Value>>;

type FieldsWhere<T, Unwanted> = {
  [Key in keyof T & string]: IsAny<T[Key]> extends true
    ? Key
    : NonNullable<T[Key]> extends Unwanted
      ? never
      : Key;
}[keyof T & string];

type Method = (...args: never[]) => unknown;

/** This is `Path` if that names a relation of `T`. Otherwise it is the valid names, which the compiler then suggests. */
export type RelationPath<T, Path extends string> =
  IsAny<T> extends true
    ? Path
    : Path extends `${infer First extends keyof T & string}.${infer Rest}`
      ? `${First}.${RelationPath<Inner<T[First]>, Rest>}`
      : FieldsWhere<T, Scalar | Method>;

/** A name in a list of relations to load. It is checked if the compiler knows it, and otherwise may be any text. */
export type RelationName<T, Path extends string> = string extends Path
  ? Path
  : Path extends RelationPath<T, Path>
    ? Path
    : RelationPath<T, Path>;

type Stub<Value> = Value extends readonly (infer Item)[]
  ? readonly (Item | Stub<Item>)[]
  : 'id' extends keyof Value
    ? Required<Pick<Value, 'id'>>
    : never;

/** An entity that may refer to others by their ids alone, as in `{ role: { id: 1 } }`. */
export type WithStubs<T> = { [Field in keyof T]: T[Field] | Stub<NonNullable<T[Field]>> };

/** This is `Path` if that names a value of `T`. Otherwise it is the valid names, which the compiler then suggests. */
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
export interface StoreRepository<T, K = IdOf<T>, New = never> extends Repository<T, K, New> {
  /** A composite key is an object with its fields. */
  findByKey(key: K | ('id' extends keyof T ? never : Partial<T>)): Promise<T | undefined>;
  /**
   * The same repository, which also loads these relations.
   *
   * @example
   * const chain = await employees.including('manager.manager').findByKey(7);
   */
  including<Path extends string>(...relations: RelationName<T, Path>[]): this;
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
    options?: FindOptions<T, Order<T>>,
  ): Promise<Picked<T, Path>[]>;
}

/**
 * Makes a repository for a definition on a store of your own. `open` gives that store's side of each table. `ownMethods`
 * gives any methods that only this store has, and is called again for each `within`.
 *
 * @example
 * const repositoryOn = (open: OpenTable) => createStoreRepository<Order>(open, { name: 'orders', key: 'id' });
 */
export function createStoreRepository<T, K = IdOf<T>, Own extends object = object>(
  open: OpenTable,
  definition: RepositoryDefinition<T, K>,
  ownMethods = (_table: Table): Own => ({}) as Own,
): StoreRepository<T, K> & Own {
  const mapping = toMapping(definition);
  return storeRepositoryOf<T, K, Own>(new Table(mapping, open), includesOf(mapping), ownMethods);
}

/** `ownMethods` gives the methods that only one store has. It is called again for each narrower scope. */
export function storeRepositoryOf<T, K, Own extends object>(
  table: Table,
  includes: Includes,
  ownMethods: (table: Table) => Own,
): StoreRepository<T, K> & Own {
  const { mapping } = table;
  const methods = {
    including(...relations: unknown[]) {
      const paths = relations.map((name) => relationPath(mapping, name));
      return storeRepositoryOf(table, includesOf(mapping, paths, includes), ownMethods);
    },
    within: (specification: unknown) =>
      storeRepositoryOf(table.within(expressionOf(specification, 'within')), includes, ownMethods),
    async pick(specification: unknown, fields: unknown, options = {}) {
      const [rule, selection] = [expressionOf(specification, 'pick'), toSelection(mapping, fields)];
      return table.store.pick({ ...rangeIn(options, 'pick', mapping), where: table.where(rule) }, selection);
    },
  };
  const repository: object = { ...repositoryOf(table, includes), ...ownMethods(table), ...methods };
  return repository as StoreRepository<T, K> & Own;
}
