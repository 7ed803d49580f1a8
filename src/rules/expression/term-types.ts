import type { ColumnType } from './column-types.js';
import type { ValueKind } from './term-operators.js';

export const NUMBER_TYPES: readonly ColumnType[] = ['integer', 'bigint', 'number', 'decimal'];

/** The column type that stands for each kind of value that an operator takes or gives. */
export const KIND_TYPES: Partial<Record<ValueKind, ColumnType>> = {
  number: 'decimal',
  whole: 'integer',
  instant: 'datetime',
  text: 'text',
  boolean: 'boolean',
};
