import type { Comparison, Scalar, View, Viewed } from './expression.js';
import { isDate, timeIn, timeOf } from './instants.js';
import { itemsOf } from './lists.js';
import { compareNumbers, numberText } from './numbers.js';
import { isAbsent } from './paths.js';
import { compareText, countCodePoints, foldCase } from './text.js';

/** The types that rules compare. Values of different types are never equal and have no order. */
export type ScalarType = 'string' | 'number' | 'bigint' | 'boolean' | 'date';

export function isScalar(value: unknown): value is Scalar {
  return scalarType(value) !== undefined;
}

export function scalarType(value: Scalar): ScalarType;
export function scalarType(value: unknown): ScalarType | undefined;
export function scalarType(value: unknown): ScalarType | undefined {
  const type = typeof value;
  if (type === 'string' || type === 'number' || type === 'bigint' || type === 'boolean') return type;
  return isDate(value) ? 'date' : undefined;
}

/** True if every type is number or bigint, the only two types that can be ordered against each other. */
export function areNumbers(...types: readonly (ScalarType | undefined)[]): boolean {
  return types.every((type) => type === 'number' || type === 'bigint');
}

/** Negative, zero or positive. NaN when the two have no order, so that every comparison is false. */
export function compareScalars(left: unknown, right: unknown): number {
  if (typeof left === 'string') return typeof right === 'string' ? compareText(left, right) : NaN;
  if (typeof left !== typeof right) return NaN;
  const [a, b] = typeof left === 'object' ? [timeIn(left), timeIn(right)] : [left, right];
  if (!isScalar(a) || !isScalar(b)) return NaN;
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

/** Like `compareScalars`, but a number or bigint operand also orders any numeric value, and a Date orders ISO 8601 text. */
export function compareByValue(value: unknown, operand: unknown): number {
  const order = compareScalars(value, operand);
  if (!Number.isNaN(order) || typeof operand === 'string') return order;
  const time = timeIn(operand);
  if (time !== undefined) return typeof value === 'string' ? timeOf(value) - time : NaN;
  return compareNumbers(numberText(value), numberText(operand));
}

/** Picks the function that compares a field's value with an operand. `eq` never matches values of different types. */
export function comparerOf(view: View, operator: Comparison): (value: unknown, operand: unknown) => number {
  if (view === 'number') return compareNumbers;
  return operator === 'eq' ? compareScalars : compareByValue;
}

/** Compares the values of two fields. If the right one is text they swap sides, since only the left side is parsed. */
export function compareFieldValues(view: View, operator: Comparison, left: unknown, right: unknown): number {
  const compare = comparerOf(view, operator);
  return typeof right === 'string' ? -compare(right, left) : compare(left, right);
}

/** Applies a view such as `length`. If the value's type does not fit, the result is NaN: not null, yet equal to nothing. */
export function applyView({ view, path }: Viewed, value: unknown): unknown {
  if (view === 'value' || isAbsent(value)) return value;
  if (view === 'number') return numberText(value) ?? NaN;
  if (typeof value === 'string') return view === 'folded' ? foldCase(value) : countCodePoints(value);
  return view === 'length' ? (itemsOf(value, path)?.length ?? NaN) : NaN;
}

/** Folds the case of a text operand if the field is compared ignoring case. */
export function operandFor<Value>(view: View, value: Value): Value | string {
  return view === 'folded' && typeof value === 'string' ? foldCase(value) : value;
}

/** Text that is the same for two scalars exactly when they are equal. Safe to join with commas. */
export function scalarKey(value: Scalar | null): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${String(value)}n`;
  return isDate(value) ? `@${value.getTime()}` : String(value);
}

/** Reads what `scalarKey` wrote. */
export function fromScalarKey(key: string): Scalar | null {
  if (key.startsWith('@')) return new Date(Number(key.slice(1)));
  if (/^-?\d{1,10000}n$/.test(key)) return BigInt(key.slice(0, -1));
  return /^("|true$|false$|null$)/.test(key) ? (JSON.parse(key) as Scalar | null) : Number(key);
}

/** Copies the Dates and lists in an operand, so that later changes cannot reach them. */
export function snapshot(value: unknown): unknown {
  if (isDate(value)) return new Date(value.getTime());
  return Array.isArray(value) ? Object.freeze(value.map(snapshot)) : value;
}
