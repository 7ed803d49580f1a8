import type { LoadedForm } from '../../../repositories/mapping/table-shape.js';
import type { ColumnType } from '../../../rules/expression/column-types.js';

/**
 * How a dialect reads columns as their driver loads them. The ORM stores need this, since an ORM selects a column as it
 * is. `sqlType` is a column's type in small letters, as its ORM declares it or as the catalog has it.
 */
export interface LoadedForms {
  /** Returns `undefined` if SQL already sees the column as it loads into a field of this type. */
  of(type: ColumnType, sqlType: string): LoadedForm | undefined;
  /** Reads bytes as hexadecimal digits in small letters. */
  bytes(sqlType: string): LoadedForm;
  /** Reads text such as 'a,b' as a list. */
  readonly commaSeparated: LoadedForm;
  /** Reads a time of day as that time on 1 January 1970. */
  readonly timeAsInstant?: LoadedForm;
  /** Reads a timestamp as the text that the server prints for it. */
  readonly printed: LoadedForm;
  readonly quirk?: DriverQuirk;
}

/** A type that some drivers load in another form than most do. One query shows whether a driver is one of those. */
export interface DriverQuirk {
  readonly probe: string;
  isShownBy(result: readonly unknown[]): boolean;
  /** Returns the form in which such a driver loads this type, or `undefined` if the quirk is about another type. */
  of(sqlType: string): LoadedForm | undefined;
}

export const lookUpBytes: NonNullable<LoadedForm['lookup']> = (sql, values, bind) =>
  `${sql} in (${values.map((hex) => bind(Buffer.from(hex, 'hex'))).join(', ')})`;

/** Each value is cast to the column's type. That is skipped unless all match `valid`, since a failed cast is an error. */
export function lookUpAs(type: string, valid: RegExp): NonNullable<LoadedForm['lookup']> {
  return (sql, values, bind) =>
    values.every((value) => valid.test(value))
      ? `${sql} in (${values.map((value) => `cast(${bind(value)} as ${type})`).join(', ')})`
      : undefined;
}

export const TIME_OF_DAY = /^([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?$/;
