import type { Mapping } from '../../repositories/mapping/mapping.js';
import type { Fields } from '../../rules/expression/objects.js';
import { readPath } from '../../rules/expression/paths.js';
import type { Sort } from '../adapter/adapter.js';
import type { Given, Includes } from '../contract.js';
import type { SqlWriter } from '../sql/translation/sql-writer.js';

/** SQL in the pieces of a tagged template. */
export type Fragment = ReturnType<SqlWriter['split']>;

/** With no `includes`, a select is for a write, which needs every column and no relation. */
export interface Loading {
  readonly includes: Includes | undefined;
}

export interface DirectQuery extends Loading {
  /** It names the table by its own name, without a schema. */
  readonly where: Fragment;
  readonly orderBy: readonly Sort[];
  readonly limit: number | undefined;
}

export interface RowWrite {
  readonly record: Fields;
  readonly given: Given;
  /** The columns and relations to write. */
  readonly fields: readonly string[];
}

/** What one ORM does with one model, on its own handle. All else is the same for every ORM. */
export type Gateway<Handle> = {
  /** Returns the ids of the new rows. */
  insert(handle: Handle, rows: readonly RowWrite[]): Promise<unknown[]>;
  update(handle: Handle, rows: readonly RowWrite[]): Promise<void>;
  /** Returns how many it removed. `load` gives their entities. */
  delete(
    handle: Handle,
    ids: readonly unknown[],
    load: () => Promise<Fields[]>,
    where: () => Fragment,
  ): Promise<number>;
  readonly loadsRelations?: (includes: Includes) => boolean;
  /** Set where the ORM's insert would update a row that has the key. */
  readonly upserts?: boolean;
  /** Set where the ORM may hide rows that no condition can name. */
  readonly mayHide?: boolean;
} & (
  | { select(handle: Handle, query: DirectQuery): Promise<Fields[]> }
  /** For an ORM that takes no SQL as a condition. The order does not matter. */
  | { selectKeys(handle: Handle, ids: readonly unknown[], loading: Loading): Promise<Fields[]> }
);

/** The values of a write's columns, by field. */
export function valuesIn({ columns }: Mapping, { record, fields }: RowWrite): Fields {
  return Object.fromEntries(
    fields.flatMap((field) => {
      const column = columns.get(field);
      return column ? [[field, readPath(record, column.path) ?? null]] : [];
    }),
  );
}
