import type { ModelColumn } from '../columns/model-column.js';
import type { Model } from '../model.js';

// What a database would know of a table, as an ORM's schema declares it.

/** A counter gives the next whole number. `'unknown'` is a default that only the database can compute. */
export type Default = (() => unknown) | 'counter' | 'unknown';

/** A column. Its defaults give values as the column would load them without a transformer. */
export interface ColumnSchema {
  readonly column: ModelColumn;
  /** The declared SQL type with its sizes, such as `numeric(10,2)`. */
  readonly sqlType: string;
  readonly isRequired: boolean;
  readonly default?: Default | undefined;
  /** Gives the value for an update that does not set the column, from the value before it. */
  readonly onUpdate?: ((before: unknown) => unknown) | undefined;
  /** The ORM's own values for the two nulls of a JSON column. A plain null is JSON's, which even a required column can hold. */
  readonly nulls?: { readonly sql: unknown; readonly json: unknown } | undefined;
  /** Gives a value the ORM's own class, such as its Decimal. */
  readonly loadAs?: ((value: unknown) => unknown) | undefined;
}

/** `columns` and `targetColumns` are column names. An action is spelt as in SQL or in Prisma, such as `SET NULL`. */
export interface ForeignKey {
  readonly columns: readonly string[];
  readonly target: Model;
  readonly targetColumns: readonly string[];
  readonly onDelete: string | undefined;
  readonly onUpdate: string | undefined;
}

export interface TableSchema {
  readonly name: string;
  readonly columns: readonly ColumnSchema[];
  /** The column names of the primary key, and of each unique constraint that covers all rows. */
  readonly unique: readonly (readonly string[])[];
  readonly foreignKeys: readonly ForeignKey[];
}

/** Stands in for the driver's own error. It is no `SpecwiseError`, since the real store's would be none either. */
export function constraintError(problem: string): Error {
  return Object.assign(new Error(`${problem} A database would refuse this with an error of its driver.`), {
    name: 'ConstraintError',
  });
}
