import type { IsAny } from 'type-fest' with { 'resolution-mode': 'import' };
import type { FieldPath } from '../../entities/unique.js';
import type { ColumnType } from '../../rules/expression/column-types.js';
import type { Scalar } from '../../rules/expression/expression.js';
import type { Specification } from '../../rules/specification/specification.js';

/** The type of an entity's `id`, which is a repository's key type unless one is given. */
export type IdOf<T> = 'id' extends keyof T ? NonNullable<T['id']> : string | number | bigint;

/** The long form of a column, for one that needs more than a type. */
export interface ColumnDefinition<T = never> {
  readonly type: ColumnType;
  /** The column's name, when it is not the field's. */
  readonly name?: string;
  /** The labels of a native enum. Every store then refuses other values, and SQL can use the column's index. */
  readonly values?: readonly string[];
  /** Puts text in Unicode's composed form (NFC), so that two ways of typing one letter are one value. */
  readonly normalize?: boolean;
  /** How many places a `decimal` has after its point. A value with more is rounded, halves away from zero. */
  readonly scale?: number;
  /** The field is a list of such values: an array on PostgreSQL, and a JSON list elsewhere. */
  readonly list?: boolean;
  /**
   * The database supplies the value when the field is `undefined`: its default on insert, and the stored value on
   * update. `MemoryStore` calls a function with the entity, in the database's place.
   */
  readonly generated?: boolean | ((entity: T) => unknown);
  /** Set it if the column's own collation sorts by code point. MySQL and MariaDB can then use its index for `orderBy`. */
  readonly sortsByCodePoint?: boolean;
  /** The name of a generated column that holds this one case-folded. `ignoringCase()` then reads that column. */
  readonly foldedColumn?: string;
}

/** MongoDB's ObjectId, which loads as 24 hexadecimal digits. As a key it is made for you. Other stores keep it as text. */
type ObjectIdColumn<T> =
  'objectId' | ({ readonly type: 'objectId' } & Pick<ColumnDefinition<T>, 'name' | 'list' | 'generated'>);

/** A relation is either a reference (`one`), of which a save stores only the key, or a list (`many`). */
type RelationDefinition<Value> =
  IsAny<Value> extends true
    ? Many<Value> | One<Value>
    : [Value] extends [Iterable<infer Child>]
      ? Many<Child>
      : One<Value>;

/** A function lets a definition refer to itself, or to one that comes later. */
type Target<T> = RepositoryDefinition<T, unknown> | (() => RepositoryDefinition<T, unknown>);

/** A composite foreign key lists one column for each field of the target's key, in the same order. */
type ForeignKey = string | readonly string[];

interface Loading {
  /** With `false`, only `including` loads the relation, which may then be cyclic. Rules can read it either way. */
  readonly load?: boolean;
}

type Many<Child> = Loading & { readonly many: Target<Child> } & (
    | {
        readonly foreignKey: ForeignKey;
        /** With `false`, the listed entities have a repository of their own, and a save or removal never touches them. */
        readonly owned?: boolean;
        readonly embedded?: boolean;
      }
    | {
        /** MongoDB keeps the children inside their owner's document. Other stores ignore this, and SQL needs a `foreignKey` too. */
        readonly embedded: true;
      }
    | {
        /** The link table of a many-to-many relation. A save writes the links, and never the linked entities. */
        readonly through: {
          readonly name: string;
          readonly foreignKey: ForeignKey;
          readonly otherKey: ForeignKey;
        };
      }
  );

interface One<Other> extends Loading {
  readonly one: Target<Other>;
  readonly foreignKey: ForeignKey;
}

/** A value as its columns load it: a decimal is text, a collection an array, and a value object plain data. */
export type Stored<Value> = Value extends Scalar | Uint8Array | null | undefined
  ? Value
  : Value extends { toFixed(...args: never[]): string }
    ? string
    : Value extends Iterable<infer Item>
      ? (Item extends { toFixed(...args: never[]): string } ? Stored<Item> : Item)[]
      : { [Key in keyof EntityFields<Value>]: Stored<EntityFields<Value>[Key]> };

/** An entity's data, without its methods. */
export type EntityFields<T> = {
  -readonly [Key in keyof T as T[Key] extends (...args: never[]) => unknown ? never : Key]: T[Key];
};

/** The part of a [Standard Schema](https://standardschema.dev) that a save uses. Zod, Valibot and ArkType have it. */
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
  /** A field, a path into a value object such as `'id.value'`, or a list of them. */
  readonly key: FieldPath<T> | readonly FieldPath<T>[];
  /** Makes the key of an entity that has none. Without this function, the store makes the key. */
  readonly newKey?: () => K;
  /** An integer field that counts saves. A stale save is a `ConcurrencyError`. */
  readonly version?: keyof T & string;
  /** Builds the entity from loaded fields, and may pick its subclass. It runs after `revive`. */
  readonly create?: (fields: EntityFields<T>) => T;
  /** Builds value objects from what their columns load as. An absent one stays `null`. */
  readonly revive?: { readonly [Field in keyof T]?: (stored: Stored<NonNullable<T[Field]>>) => T[Field] };
  /** `SqlStore` and `MongoStore` need the columns. If `MemoryStore` is given them too, it refuses the same values and rules. */
  readonly columns?: {
    readonly [Field in FieldPath<T>]?: ColumnType | ColumnDefinition<T> | ObjectIdColumn<T>;
  };
  readonly relations?: { readonly [Field in keyof T]?: RelationDefinition<NonNullable<T[Field]>> };
  /** The schema is checked before the invariants. It only validates: what it would transform or strip is saved as given. */
  readonly schema?: StandardSchema;
  /** Declares uniqueness for plain objects. If the entity has a `uniqueness()` method too, both apply. */
  readonly uniqueness?: (entity: T) => Specification<T>;
  /** Declares invariants for plain objects. If the entity has an `invariants()` method too, both apply. */
  readonly invariants?: (entity: T) => Specification<T>;
}
