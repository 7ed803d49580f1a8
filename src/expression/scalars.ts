import type { Comparison, Scalar, Subject } from './expression.js';
import { compareText, countCodePoints, foldCase } from './text.js';

/** The types that rules compare. Values of different types are never equal and have no order. */
export type ScalarType = 'string' | 'number' | 'bigint' | 'boolean' | 'date';

/** Also true for a Date from another realm, as drivers return under Jest. */
export function isDate(value: unknown): value is Date {
  if (value instanceof Date) return true;
  return typeof value === 'object' && Object.prototype.toString.call(value) === '[object Date]';
}

export function scalarType(value: Scalar): ScalarType;
export function scalarType(value: unknown): ScalarType | undefined;
export function scalarType(value: unknown): ScalarType | undefined {
  const type = typeof value;
  if (type === 'string' || type === 'number' || type === 'bigint' || type === 'boolean') return type;
  return isDate(value) ? 'date' : undefined;
}

/** Negative, zero or positive. NaN when the two have no order, so that every comparison is false. */
export function compareScalars(left: unknown, right: unknown): number {
  const type = scalarType(left);
  if (type === undefined || type !== scalarType(right)) return NaN;
  if (type === 'string') return compareText(left as string, right as string);
  const a = (type === 'date' ? (left as Date).getTime() : left) as number;
  const b = (type === 'date' ? (right as Date).getTime() : right) as number;
  if (a === b) return 0;
  if (a < b) return -1;
  return a > b ? 1 : NaN;
}

/** Whether the result of `compareScalars` meets each operator. */
export const MEETS: Readonly<Record<Comparison, (order: number) => boolean>> = {
  eq: (order) => order === 0,
  gt: (order) => order > 0,
  gte: (order) => order >= 0,
  lt: (order) => order < 0,
  lte: (order) => order <= 0,
};

/** What a view makes of a value. One that does not apply gives NaN: present, yet equal to nothing. */
export function applyView(view: Subject['view'], value: unknown): unknown {
  if (view === 'value' || value === null || value === undefined) return value;
  if (typeof value === 'string') return view === 'folded' ? foldCase(value) : countCodePoints(value);
  return view === 'length' && Array.isArray(value) ? value.length : NaN;
}

/** An operand as it is compared with a subject. */
export function operandFor<Value>(view: Subject['view'], value: Value): Value | string {
  return view === 'folded' && typeof value === 'string' ? foldCase(value) : value;
}

/** Text that is the same for two scalars exactly when they are equal. Safe to join with commas. */
export function scalarKey(value: Scalar | null): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${String(value)}n`;
  return isDate(value) ? `@${value.getTime()}` : String(value);
}
