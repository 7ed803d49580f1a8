import type { KeyShape } from '../entities/unique.js';
import type { Mapping, Relation } from '../repositories/mapping/mapping.js';
import type { Column, Condition, Link } from '../repositories/mapping/source.js';
import { InvalidArgumentError } from '../rules/expression/errors.js';
import type { Path, Scalar } from '../rules/expression/expression.js';
import type { Fields } from '../rules/expression/objects.js';
import type { Specification } from '../rules/specification/specification.js';
import type { Adapter, Query } from './adapter/adapter.js';

/** Values of one key that a query looks for. The query's rule already implies it; it only helps find an index. */
export interface Probe {
  readonly shape: KeyShape;
  readonly tuples: readonly (readonly (Scalar | null)[])[];
}

/** The rule of `within`. Wherever a call meets that table, it sees only the rows that satisfy it. */
export interface Scope extends Pick<Filter, 'where' | 'condition'> {
  readonly mapping: Mapping;
}

/** A column to select, and where its value goes. */
export interface PickedColumn {
  readonly path: Path;
  readonly via: readonly Link[];
  readonly column: Column;
}

/** Which rows a call is about. */
export interface Filter {
  readonly where: Specification<Fields>;
  /** The same rule among the mapping's columns. A built-in store with columns always gets it. */
  readonly condition: Condition | undefined;
  readonly probe?: Probe | undefined;
  readonly scope?: Scope | undefined;
}

export interface StoreQuery extends Query, Filter {
  /** Keeps other writers off the rows until the transaction ends. */
  readonly forUpdate?: boolean | undefined;
  /** With `forUpdate`: also gives the rows that row security shows, but does not let be locked. */
  readonly withUnlockable?: boolean | undefined;
  /** Gives `UNLOADABLE` for a value that does not load, so that a save can still correct or remove its row. */
  readonly tolerant?: boolean | undefined;
  /** Asks for the keys alone, also of rows that an ORM hides. A unique index would see those. */
  readonly everyRow?: boolean | undefined;
  /** For an adapter that `loadsRelations`: asks for entities as the caller is to get them. */
  readonly includes?: Includes | undefined;
}

/** Where a row stands in an ordering. `exact` is the stored value, when loading it rounds it. */
export type Position = readonly { readonly value: Scalar | null; readonly exact?: string | undefined }[];

/** The relations to load besides those that always are, each with its own. */
export type Includes = ReadonlyMap<string, Includes>;
export const NO_INCLUDES: Includes = new Map();

/** What an ORM needs of the caller's entity besides its record: its class, its relations and its other fields. */
export interface Given {
  readonly entity: Fields;
  readonly unmapped: Fields;
  readonly scope: Scope | undefined;
}

export interface RowUpdate {
  readonly given: Given;
  readonly record: Fields;
  /** The row as a `tolerant` select gave it. */
  readonly stored: Fields;
  /** Matches the row by its key and by the version that the caller saw. */
  readonly filter: Filter;
}

/** What only the table knows of its columns, by field. */
export interface TableFacts {
  /** The database computes them, and they are never written. */
  readonly computed: readonly string[];
  /** They cannot be null. */
  readonly required: ReadonlySet<string>;
  /** They cannot be null, and have a default. */
  readonly defaulted: ReadonlySet<string>;
  /** Whether the key refuses any value but its own. */
  readonly countsKeys: boolean;
}

export const NO_FACTS: TableFacts = {
  computed: [],
  required: new Set(),
  defaulted: new Set(),
  countsKeys: false,
};

/** What a database may do on its own, and a save must reckon with. */
export interface Autonomy {
  /** The same object until the table, or a related one, is found altered. */
  facts(): TableFacts | Promise<TableFacts>;
  /** Makes `facts` look again. */
  doubtFacts(): void;
  /** Whether a write that gave this list ran no trigger afterwards, so that a load would give the same rows. */
  isFinal(written: object): boolean;
  /** The foreign keys that a collation lets differ from the key that they find, with that key. */
  spellings(relation: Relation, nearValues: readonly unknown[]): Promise<Map<unknown, unknown>> | undefined;
  /** Whether an index is known to enforce a key, so that a save need not give way to the holder of its lock. */
  isIndexed(key: KeyShape): Promise<boolean>;
  /** Whether a row that could not be read for update is there all the same. It changes nothing. */
  hides(record: Fields): Promise<boolean>;
  /** Text that changes with the row, where a trigger may mark rows in place of deleting them. */
  snapshot(filter: Filter): Promise<string | undefined>;
}

/** What the library asks of a store, for one mapping. Writes return what was stored, in the order given. */
export interface StoreAdapter extends Pick<Adapter, 'transaction' | 'lock'> {
  /** False for a user's `Adapter`, which may not lock what it reads, and gets one entity's calls at a time. */
  readonly builtIn: boolean;
  select(query: StoreQuery): Promise<Fields[]>;
  count(filter: Filter): Promise<number>;
  /** The records all have a key, or all lack one. The fields in `omitted` are left to the table. */
  insert(records: readonly Fields[], omitted: readonly string[], given?: readonly Given[]): Promise<Fields[]>;
  /** Only `fields` need be written. A row that did not match gives `undefined`. */
  update(updates: readonly RowUpdate[], fields: readonly string[]): Promise<(Fields | undefined)[]>;
  delete(filter: Filter): Promise<number>;
  /** As `lock`, but it gives false where that would wait. */
  tryLock?(names: readonly string[] | 'table'): Promise<boolean>;
  /** Whether a write that has failed so is to be made again, after `tries` of them. It may wait first. */
  repeats?(error: unknown, tries: number): Promise<boolean>;
  readonly autonomy?: Autonomy;
  /** Set where an ORM loads relations itself. It tells whether a record is already the entity with these. */
  readonly loadsRelations?: ((includes: Includes) => boolean) | undefined;
  /** The adapter of a related table, in the same transactions. */
  related?(mapping: Mapping): StoreAdapter;
  /** Records with these columns alone. */
  pick?(query: StoreQuery, columns: readonly PickedColumn[]): Promise<Fields[]>;
  /** This table's rows that a many-to-many relation links to, each with the id of its owner. */
  linked?(
    query: StoreQuery,
    relation: Relation,
    links: Filter,
  ): Promise<{ records: Fields[]; owners: unknown[] }>;
  exists?(filter: Filter): Promise<boolean>;
  page?(query: StoreQuery, after: Position | undefined): Promise<StoredPage>;
  /** As `page`, with the ids alone and the position of the last. */
  pageOfKeys?(query: StoreQuery, after: Position): Promise<{ ids: unknown[]; last: Position | undefined }>;
  /** How many rows `stream` reads at a time. */
  readonly streamSize?: number;
}

export interface StoredPage {
  readonly records: Fields[];
  positionOf(index: number): Position;
}

export function asStoreAdapter(adapter: Adapter, { version }: Mapping): StoreAdapter {
  const update = async ({ record, filter }: RowUpdate): Promise<Fields | undefined> =>
    // With no version to be stale, a row that has gone since it was read is stored anew.
    (await adapter.update(record, filter.where)) ??
    (version === undefined ? adapter.insert(record) : undefined);
  return {
    builtIn: false,
    select({ where, orderBy, limit, offset }) {
      const sort = orderBy.find(({ nulls, text }) => nulls ?? text);
      if (!sort) return adapter.select({ where, orderBy, limit, offset });
      throw new InvalidArgumentError(
        `orderBy has options for ${sort.path.join('.')}, which an adapter of your own does not get. Give a direction alone.`,
      );
    },
    count: ({ where }) => adapter.count(where),
    insert: (records) => Promise.all(records.map((record) => adapter.insert(record))),
    update: (updates) => Promise.all(updates.map(update)),
    delete: ({ where }) => adapter.delete(where),
    transaction: (work) => adapter.transaction(work),
    lock: async (names) => adapter.lock?.(names),
  };
}
