// The contract between a repository and its store. This file has types only, and is all that repositories/ knows of
// stores/. docs/stores.md explains it to users.

import type { KeyShape, KeyValues } from '../entities/key-nodes.js';
import type { Value } from '../repositories/mapping/bound-values.js';
import type { Entity, EntityRecord, Row } from '../repositories/mapping/forms.js';
import type { LinkTable, Relation } from '../repositories/mapping/mapping.js';
import type { Selection } from '../repositories/querying/picking.js';
import type { Table } from '../repositories/table.js';
import type { Path, Scalar, Term } from '../rules/expression/expression.js';
import type { Fields } from '../rules/expression/objects.js';
import type { Specification } from '../rules/specification/specification.js';

/** A store is a function that opens one table. It is called again for each `within()`, so it should be cheap. */
export type OpenTable = (table: Table) => StoreTable;

/** What a store does with one table. Reads and removals see only the rows inside `table.scope`, in related tables too. */
export interface StoreTable {
  readonly capabilities: Capabilities;

  /** Returns the matching rows in order. The field of each included relation holds finished entities. */
  find(query: FindQuery): Promise<Row[]>;
  /** Returns the rows that follow a position. `next` is the position of the last one, if more rows follow it. */
  page(query: PageQuery): Promise<{ rows: Row[]; next: Position | undefined }>;
  /** Returns the same rows as `find`, in batches, and holds no connection between two batches. */
  stream(query: FindQuery): AsyncIterable<Row[]>;
  pick(query: Query, selection: Selection): Promise<Fields[]>;
  count(where: Where): Promise<number>;
  exists(where: Where): Promise<boolean>;
  /** Returns rows that came from `write` or `findForWrite` as `find` would return them with these relations. */
  loadRelations(rows: Row[], includes: Includes): Promise<Row[]>;

  /** Runs one write all or nothing, and may repeat it after a deadlock. Inside an open transaction it should be a savepoint. */
  transaction<R>(work: () => Promise<R>): Promise<R>;
  /** Returns the same object until the table is found to have been altered. With `refresh`, it reads the catalog again. */
  describe(refresh?: boolean): TableInfo | Promise<TableInfo>;
  /** Waits for uniqueness locks, and holds them until the outermost transaction ends. */
  lock(names: LockNames): Promise<void>;
  /** Takes the locks as `lock` does, but may return false in place of waiting. */
  tryLock(names: LockNames): Promise<boolean>;
  /** Returns the matching rows with every column and no relation, so that a save can compare its records with them. */
  findForWrite(where: Where, lock: RowLock): Promise<Row[]>;
  /** Returns the matching rows of the unscoped table, even those that the store itself hides, as by soft deletion. */
  findClashes(query: ClashQuery): Promise<Row[]>;
  /** Writes a whole save: this table's changes, and then its children's. A unique index throws `DuplicateKeyError`. */
  write(changes: readonly TableChanges[]): Promise<WrittenRows>;
  /**
   * Removes the matching rows and all that they own, and returns their number. `expected` is how many should match.
   * If one entity is being removed, `entity` is the caller's object, whose loaded relations an ORM may cascade to.
   */
  remove(where: Where, expected?: number, entity?: Entity): Promise<number>;

  /** It is set if others' code can rewrite a value on its way to the database, where a uniqueness check would miss it. */
  readonly verifier?: Verifier;

  /** @internal If the open transaction may wait for nothing but queries, this resolves once no other work is ready to run. */
  untilIdle?(): Promise<void> | undefined;

  // A store whose database has no unique indexes, row security or collations leaves these three out.
  /** Returns true only if an index is known to enforce this key. A save then need not start again for a busy lock. */
  isIndexed?(key: KeyShape): Promise<boolean>;
  /** Returns true if a row has this record's key although no read shows it, as under row security. */
  isHidden?(record: EntityRecord): Promise<boolean>;
  /**
   * Finds the foreign keys that match their target only through a collation, as 'ann' matches 'Ann', and maps each to
   * the target's key. `ids` are this table's side of the relation: its foreign keys for `one`, and its keys for `many`.
   */
  inexactForeignKeys?(relation: Relation, ids: readonly unknown[]): Promise<ReadonlyMap<unknown, unknown>>;
}

/** Lets a save make sure that each written row is found by the condition that checked its unique keys. */
export interface Verifier {
  /** Tells whether a row from `write` is yet to be looked up. One that `write` has found by its `claims` is not. */
  needsLookup(row: Row): boolean;
  /** Throws if the row should have been found by this rule, which has just missed it. */
  requireMissed(row: Row, where: Where): void;
}

/** What a store can do. A repository reads these flags, and never asks which store it has. */
export interface Capabilities {
  /** Nobody else can change a row that `findForWrite` has locked. If false, an update's `where` must catch a stale save. */
  readonly locksRows: boolean;
  /** One `write` can take many entities. If false, `saveAll` checks and writes them one after another. */
  readonly writesInBulk: boolean;
  /** An update can write single fields. If false, every save replaces the whole row, even an unchanged one. */
  readonly updatesFields: boolean;
  /** Rows come back exactly as they are stored, so a save checks its rules on them again. */
  readonly returnsStoredRows: boolean;
  /** It is false if the store may take two values for equal that differ once loaded. `findClashes` may then give keys alone. */
  readonly comparesAsLoaded: boolean;
}

/** The one form in which a store gets a rule. Its operands are already in the canonical form of their columns. */
export type Where = Specification<Fields>;

/** One field to sort by. An absent value sorts last in ascending order, and first in descending order. */
export interface Sort {
  readonly path: Path;
  readonly direction: 'asc' | 'desc';
  /** It is set for a `decimal` column, whose text must be sorted by its numeric value. */
  readonly asNumber?: true;
  /** `nulls` and `text` are set only where they differ from the default. An `Adapter` never gets them. */
  readonly nulls?: 'first' | 'last';
  readonly text?: 'ignoringCase' | 'collation';
  /** It is set for a computed value, and `path` then only names that. An `Adapter` never gets it. */
  readonly term?: Term | undefined;
  /** @internal The term, with its fields found among the columns. */
  readonly value?: Value | undefined;
}

/** Which rows to select, and in which order. */
export interface Query {
  readonly where: Where;
  /** The list ends with the key, or is empty when any order will do. */
  readonly orderBy: readonly Sort[];
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
}

/** The relations to load, each with the relations to load beneath it. */
export type Includes = ReadonlyMap<Relation, Includes>;

/** A query whose rows come with relations. */
export interface FindQuery extends Query {
  readonly includes: Includes;
}

/** A row's value for each sort field. `exact` holds the stored digits of a value that loading has rounded. */
export type Position = readonly { readonly value: Scalar | null; readonly exact?: string | undefined }[];

/** A query for at most `size` rows, which come after a position or at the start. */
export interface PageQuery extends Omit<FindQuery, 'limit' | 'offset'> {
  readonly size: number;
  readonly after: Position | undefined;
}

/** A query for the rows that break a uniqueness rule. */
export interface ClashQuery extends Query {
  /** If the rule is a key, these are the values that `where` looks for. They only help the store to find an index. */
  readonly lookup?: { readonly key: KeyShape; readonly tuples: readonly KeyValues[] } | undefined;
}

/** The names of the values to lock, or `'table'` to exclude every other save to the table. */
export type LockNames = readonly string[] | 'table';

/**
 * `'none'` takes no lock, and the others lock the rows until the transaction ends. They differ for a row that row security
 * shows but does not allow to be locked: `'ifAllowed'` returns it, and `'required'` leaves it out.
 */
export type RowLock = 'none' | 'ifAllowed' | 'required';

/** What the database's catalog says about a table's columns, by field name. */
export interface TableInfo {
  /** The database computes these fields, so they are never written. */
  readonly computed: readonly string[];
  readonly notNull: ReadonlySet<string>;
  readonly notNullWithDefault: ReadonlySet<string>;
  /** It is true for `generated always as identity`, where an insert cannot give a key of its own. */
  readonly alwaysGeneratesKey: boolean;
}

/** What a save changes in the table of its roots, or in that of one owned relation. */
export interface TableChanges {
  readonly table: Table;
  /** For children, this is the relation through which their owners hold them. */
  readonly relation: Relation | undefined;
  /** Every row of the save in this table, changed or not. */
  readonly rows: readonly RowChange[];
  /** The rows that must be written, in groups that each fit one insert or update, and in a safe order. */
  readonly batches: readonly Batch[];
  /** The keys of children that their owner no longer lists. They are removed before the batches, unless `removesLast`. */
  readonly removed: readonly unknown[];
  readonly removesLast: boolean;
  readonly links: readonly LinkChanges[];
}

/** One entity of a save. */
export interface RowChange {
  /** What to store. The store makes the key if it is absent, and then sets the foreign key in the children. */
  readonly record: EntityRecord;
  /** The row before the save, unless it is new. */
  readonly stored: Row | undefined;
  readonly owner: RowChange | undefined;
  /** An ORM that does its own writes needs the entity for its class, and `unmapped` for the fields that are no columns. */
  readonly entity: Entity;
  readonly unmapped: Fields;
  /** For a store with a `verifier`, this is the rule that the row has the values of all its unique keys. */
  readonly claims?: Where | undefined;
}

/** A change to a stored row. `where` matches the row by its key, and by the version that the caller loaded. */
export interface RowUpdate extends RowChange {
  readonly stored: Row;
  readonly where: Where;
}

/** New rows all have a key or all lack one, and leave `omitted` to the table's defaults. An update writes only `fields`. */
export type Batch =
  | { readonly kind: 'insert'; readonly rows: readonly RowChange[]; readonly omitted: readonly string[] }
  | { readonly kind: 'update'; readonly rows: readonly RowUpdate[]; readonly fields: readonly string[] };

/** The rows to add to, and to drop from, the table of a many-to-many relation. */
export interface LinkChanges {
  readonly linkTable: LinkTable;
  readonly added: readonly { readonly owner: RowChange; readonly targetKey: unknown }[];
  readonly dropped: LinkChanges['added'];
}

/** Returns any row of a save as it is stored now, after defaults and triggers. */
export type WrittenRows = (change: RowChange) => Row;
