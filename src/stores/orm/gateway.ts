import type { Row } from '../../repositories/mapping/forms.js';
import type { Mapping } from '../../repositories/mapping/mapping.js';
import type { Scope } from '../../repositories/table.js';
import type { Fields } from '../../rules/expression/objects.js';
import type { NewRow } from '../base/base-table.js';
import type { Includes, Sort } from '../contract.js';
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

/** The rows to remove, in the three forms that ORMs want them: as keys, as loaded entities, or as a condition. */
export interface RowsToRemove {
  readonly ids: readonly unknown[];
  readonly load: () => Promise<Row[]>;
  readonly where: () => Fragment;
}

/** The calls that one ORM makes for one model. `Handle` is its manager or client. All else is the same for every ORM. */
export type Gateway<Handle = object> = {
  /** Returns the keys of the new rows, in order. */
  insert(handle: Handle, rows: readonly RowWrite[]): Promise<unknown[]>;
  update(handle: Handle, rows: readonly RowWrite[]): Promise<void>;
  /** Returns the number of rows that it removed. */
  delete(handle: Handle, rows: RowsToRemove): Promise<number>;
  /** It is set if a select loads its `includes` itself. Otherwise each relation takes one further select. */
  readonly loadsRelations?: boolean;
  /** It is set if the ORM leaves out some columns unless a select asks for them, as with `select: false`. */
  readonly hidesColumns?: boolean;
  /** It is set if the ORM may hide rows in a way that the store cannot put into SQL, as a Prisma extension can. */
  readonly mayHideRows?: boolean;
  /** It is set if the ORM's insert would update a row that already has the key. */
  readonly upserts?: boolean;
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
