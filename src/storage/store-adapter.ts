import type { KeyShape } from '../entity/unique.js';
import type { Scalar } from '../expression/expression.js';
import type { Fields } from '../expression/objects.js';
import type { Mapping } from '../mapping/mapping.js';
import type { Condition } from '../mapping/source.js';
import type { Specification } from '../specification/specification.js';
import type { Adapter, Query } from './adapter.js';

/** Values of one key that a query looks for. The query's rule already implies it; it only helps find an index. */
export interface Probe {
  readonly shape: KeyShape;
  readonly tuples: readonly (readonly (Scalar | null)[])[];
}

/** Which rows a call is about. */
export interface Filter {
  readonly where: Specification<Fields>;
  /** The same rule among the mapping's columns. A built-in store with columns always gets it. */
  readonly condition: Condition | undefined;
  readonly probe?: Probe | undefined;
}

export interface StoreQuery extends Query, Filter {
  /** Keeps other writers off the rows until the transaction ends. */
  readonly forUpdate?: boolean;
}

/** Where a row stands in an ordering. `exact` is the stored value, when loading it rounds it. */
export type Position = readonly { readonly value: Scalar | null; readonly exact?: string | undefined }[];

export interface RowUpdate {
  readonly record: Fields;
  /** Matches the row by its key and by the version that the caller saw. */
  readonly filter: Filter;
}

/** What the library asks of a store, for one mapping. Writes return what was stored, in the order given. */
export interface StoreAdapter extends Pick<Adapter, 'transaction' | 'lock'> {
  /** False for a user's `Adapter`, which may not lock what it reads, and gets one entity's calls at a time. */
  readonly builtIn: boolean;
  select(query: StoreQuery): Promise<Fields[]>;
  count(filter: Filter): Promise<number>;
  /** The records all have a key, or all lack one. */
  insert(records: readonly Fields[]): Promise<Fields[]>;
  /** Only `fields` need be written. A row that did not match gives `undefined`. */
  update(updates: readonly RowUpdate[], fields: readonly string[]): Promise<(Fields | undefined)[]>;
  delete(filter: Filter): Promise<number>;
  /** The adapter of a related table, in the same transactions. */
  related?(mapping: Mapping): StoreAdapter;
  exists?(filter: Filter): Promise<boolean>;
  page?(query: StoreQuery, after: Position | undefined): Promise<StoredPage>;
  /** How many rows `stream` reads at a time. */
  readonly streamSize?: number;
}

export interface StoredPage {
  readonly records: Fields[];
  positionOf(index: number): Position;
}

export function asStoreAdapter(adapter: Adapter): StoreAdapter {
  return {
    builtIn: false,
    select: ({ where, orderBy, limit, offset }) => adapter.select({ where, orderBy, limit, offset }),
    count: ({ where }) => adapter.count(where),
    insert: (records) => Promise.all(records.map((record) => adapter.insert(record))),
    update: (updates) =>
      Promise.all(updates.map(({ record, filter }) => adapter.update(record, filter.where))),
    delete: ({ where }) => adapter.delete(where),
    transaction: (work) => adapter.transaction(work),
    lock: async (names) => adapter.lock?.(names),
  };
}
