import type { ScalarType } from './scalars.js';

/** How a column's values are stored and compared. docs/mapping.md lists the SQL types that fit each. */
export type ColumnType =
  | 'text'
  | 'uuid'
  | 'integer'
  | 'bigint'
  | 'number'
  | 'decimal'
  | 'boolean'
  | 'datetime'
  | 'date'
  | 'binary'
  | 'json';

/** The type of value that each type of column loads as. */
export const LOADS_AS: Readonly<Record<ColumnType, ScalarType | undefined>> = {
  text: 'string',
  uuid: 'string',
  integer: 'number',
  bigint: 'bigint',
  number: 'number',
  decimal: 'string',
  boolean: 'boolean',
  datetime: 'date',
  date: 'string',
  binary: undefined,
  json: undefined,
};

export const COLUMN_TYPES = Object.keys(LOADS_AS) as readonly ColumnType[];
