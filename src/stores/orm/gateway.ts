import type { Entity, Row } from '../../repositories/mapping/forms.js';
import type { Mapping } from '../../repositories/mapping/mapping.js';
import type { Scope } from '../../repositories/table.js';
import type { Fields } from '../../rules/expression/objects.js';
import type { NewRow } from '../base/base-table.js';
import type { Includes, RowChange, Sort } from '../contract.js';
import type { SqlWriter } from '../sql/translation/sql-writer.js';

/** An SQL condition, as the pieces of text and the values between them that a tagged template takes. */
export type Fragment = ReturnType<SqlWriter['split']>;

/** One query for the ORM to run. With no `includes` it is for a write, which needs every column and no relation. */
export interface GatewayQuery {
  /** The condition refers to the table by its own name, without a schema. */
  readonly where: Fragment;
  readonly orderBy: readonly Sort[];
  readonly limit: number | undefined;
  readonly includes: Includes | undefined;
}

export interface RowWrite extends NewRow {
  /** The columns and relations to write. */
  readonly fields: readonly string[];
  readonly scope: Scope | undefined;
}

/** Rows that an ORM can find by SQL. */
export interface Located {
  /** Returns the condition for exactly these rows. */
  readonly where: () => Fragment;
}

/** What an ORM reports of an insert or update. */
export interface Written {
  /** After an insert, these have the key of each new row, in order. With `areWhole`, they are the rows of either write. */
  readonly rows: readonly Fields[];
  readonly areWhole?: boolean;
  /** It is true if an update has matched no row, as when a trigger skips it. */
  readonly hasSkipped?: boolean;
}

/** The rows to remove, both as keys and as loaded entities. */
export interface RowsToRemove {
  readonly ids: readonly unknown[];
  readonly rows: readonly Row[];
  /** If one entity is being removed, this is the caller's object. */
  readonly given: Entity | undefined;
  readonly scope: Scope | undefined;
}

/** The writes that one ORM makes for one model. `Handle` is its manager or client, and `More` what else it needs of a row. */
export interface Writes<Handle = object, More = unknown> {
  insert(handle: Handle, rows: readonly RowWrite[]): Promise<Written>;
  update(handle: Handle, rows: readonly (RowWrite & More)[]): Promise<Written>;
  delete(handle: Handle, rows: RowsToRemove & More): Promise<void>;
  /** It gets all the entities of a save before any is written, for what must happen between them. */
  beforeSave?(handle: Handle, rows: readonly RowChange[]): Promise<void>;
  /** It is set if the ORM's insert would update a row that already has the key. */
  readonly upserts?: boolean;
}

/** All the calls that one ORM makes for one model. Everything else is the same for every ORM. */
export type Gateway<Handle = object> = Writes<Handle, Located> & {
  /** It runs before each query on a table with row security. It throws if the ORM's queries get settings that ours lack. */
  requireSameSettings?(handle: Handle): Promise<void>;
  /** Tells whether the user's code may change a value as it is loaded, as an extension or a listener can. */
  readonly mayRewrite?: () => boolean;
  /** How many keys one call may be given, if that is fewer than usual. */
  readonly mostKeys?: number;
  /** It is set if a select loads its `includes` itself. Otherwise each relation takes one further select. */
  readonly loadsRelations?: boolean;
  /** It is set if the ORM leaves out some columns unless a select asks for them, as with `select: false`. */
  readonly hidesColumns?: boolean;
  /** It is set if the ORM may hide rows in a way that the store cannot put into SQL, as a Prisma extension can. */
  readonly mayHideRows?: boolean;
} & (
    | { select(handle: Handle, query: GatewayQuery): Promise<Row[]> }
    // An ORM that takes no SQL as a condition loads rows by their keys, in any order.
    | { selectKeys(handle: Handle, ids: readonly unknown[], includes: Includes | undefined): Promise<Row[]> }
  );

/** Returns the values of the columns that a write sets, by field. */
export function valuesToWrite({ columns, records }: Mapping, { record, fields }: RowWrite): Fields {
  return Object.fromEntries(
    fields.filter((field) => columns.has(field)).map((field) => [field, records.valueIn(record, field)]),
  );
}
