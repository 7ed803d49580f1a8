import type { IsAny } from 'type-fest' with { 'resolution-mode': 'import' };
import type { FieldPath } from '../entity/unique.js';
import type { ColumnType } from '../expression/column-types.js';
import type { Specification } from '../specification/specification.js';

/** The type of an entity's `id`, which is a repository's key type unless one is given. */
export type IdOf<T> = 'id' extends keyof T ? NonNullable<T['id']> : string | number | bigint;

/** A column that needs more than a type. */
export interface ColumnDefinition {
  readonly type: ColumnType;
  /** The column's name, when it is not the field's. */
  readonly name?: string;
  /** The labels of a native enum. Every store then refuses other values, and SQL can use the column's index. */
  readonly values?: readonly string[];
  /** Puts text in Unicode's composed form (NFC), so that two ways of typing one letter are one value. */
  readonly normalize?: boolean;
  /** How many places a `decimal` has after its point. A value with more is rounded, halves away from zero. */
  readonly scale?: number;
  /** Says that the column's own collation sorts by code point, so that MariaDB can order by its index. */
  readonly sortsByCodePoint?: boolean;
  /** A generated column that holds this one case-folded, which `ignoringCase()` then reads. */
  readonly foldedColumn?: string;
}

/** A reference (`one`), of which only the key is saved, or owned children (`many`), saved with their root. */
type RelationDefinition<Value> =
  IsAny<Value> extends true
    ? Many<Value> | One<Value>
    : [Value] extends [readonly (infer Child)[]]
      ? Many<Child>
      : One<Value>;

interface Many<Child> {
  readonly many: RepositoryDefinition<Child, unknown>;
  readonly foreignKey: string;
}

interface One<Target> {
  readonly one: RepositoryDefinition<Target, unknown>;
  readonly foreignKey: string;
}

/** An entity's data, without its methods. */
export type EntityFields<T> = {
  -readonly [Key in keyof T as T[Key] extends (...args: never[]) => unknown ? never : Key]: T[Key];
};

/** What is needed of a [Standard Schema](https://standardschema.dev), such as one of Zod, Valibot or ArkType. */
export interface StandardSchema {
  readonly '~standard': { readonly validate: (value: unknown) => SchemaResult | Promise<SchemaResult> };
}

interface SchemaResult {
  readonly issues?:
    | readonly {
        readonly message: string;
        readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
      }[]
    | undefined;
}

/** How an entity is stored. One definition serves every store. */
export interface RepositoryDefinition<T, K = IdOf<T>> {
  /** The table, as `orders` or `sales.orders`. */
  readonly name: string;
  readonly key: keyof T & string;
  /** Makes the key of an entity that has none. Without it the store does. */
  readonly newKey?: () => K;
  /** An integer field that counts saves. A stale save is a `ConcurrencyError`. */
  readonly version?: keyof T & string;
  /** Builds the entity from loaded fields, and may pick its subclass. Value objects arrive as plain objects. */
  readonly create?: (fields: EntityFields<T>) => T;
  /** Needed for SQL. With them, `MemoryStore` refuses what SQL refuses. */
  readonly columns?: { readonly [Field in FieldPath<T>]?: ColumnType | ColumnDefinition };
  readonly relations?: { readonly [Field in keyof T]?: RelationDefinition<NonNullable<T[Field]>> };
  /** Checked before the invariants. It only validates: what it would transform or strip is saved as given. */
  readonly schema?: StandardSchema;
  /** For plain objects. It adds to an entity's own `uniqueness()`. */
  readonly uniqueness?: (entity: T) => Specification<T>;
  /** For plain objects. It adds to an entity's own `invariants()`. */
  readonly invariants?: (entity: T) => Specification<T>;
}
