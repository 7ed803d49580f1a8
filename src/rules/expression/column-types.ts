import type { ScalarType } from './scalars.js';

/** How a column's values are stored and compared. docs/mapping.md lists the SQL types that fit each. */
export type ColumnType = keyof typeof LOADS_AS;

/** The type of value that each type of column loads as. */
export const LOADS_AS = {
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
} as const satisfies Record<string, ScalarType | undefined>;

export const COLUMN_TYPES = Object.keys(LOADS_AS) as readonly ColumnType[];
