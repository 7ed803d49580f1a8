// Conditions that compare by exact value: asNumber(), decimals, and a number against a bigint.
import type { ColumnType } from '../../../rules/expression/column-types.js';
import type { Scalar } from '../../../rules/expression/expression.js';
import {
  compareNumbers,
  digitsOf,
  floorTo,
  fromUnits,
  nextDouble,
  numberText,
} from '../../../rules/expression/numbers.js';
import type { Bound, Order } from './bounds.js';
import type { Dialect } from '../dialects/dialect.js';
import type { SqlWriter } from './sql-writer.js';

/** Makes a column compare by its exact numeric value. */
export function exactValue({ dialect, bind }: SqlWriter, type: ColumnType, sql: string): string {
  return type === 'decimal' && dialect.hasDecimals
    ? sql
    : dialect.exactNumber((type === 'number' ? dialect.allDigits?.(sql) : undefined) ?? sql, bind);
}

/** Returns the greatest value that a column can hold at or below a finite number, and whether the two are equal. */
export function nearestBelow(
  writer: SqlWriter,
  type: ColumnType,
  text: string,
): { value: Scalar; isExact: boolean } | 'below all' {
  if (type === 'number') {
    const value = Math.max(Math.min(Number(text), Number.MAX_VALUE), -Number.MAX_VALUE) + 0;
    const order = compareNumbers(numberText(value), text);
    if (order > 0 && value === -Number.MAX_VALUE) return 'below all';
    return { value: order > 0 ? -nextDouble(-value) + 0 : value, isExact: order === 0 };
  }
  const isWhole = type === 'integer' || type === 'bigint';
  const { digits, point } = digitsOf(text);
  const places = isWhole ? 0 : (writer.dialect.mostPlaces?.(Math.max(point, 0) + 1) ?? Infinity);
  if (places < 0) return text.startsWith('-') ? 'below all' : { value: '9'.repeat(65), isExact: false };
  const isExact = digits.length - point <= places;
  if (!isWhole) return { value: isExact ? text : fromUnits(floorTo(text, places), places), isExact };
  const whole = floorTo(text, 0);
  return { value: type === 'bigint' ? whole : Number(whole), isExact };
}

/** Restates a comparison with an exact number as one with an operand that the column can hold. */
export function exactBound(writer: SqlWriter, type: ColumnType, operator: Order, text: string): Bound {
  const upward = operator === 'gt' || operator === 'gte';
  if (text === 'Infinity') return !upward;
  const nearest = text === '-Infinity' ? 'below all' : nearestBelow(writer, type, text);
  if (nearest === 'below all') return upward;
  if (nearest.isExact) return { operator, value: nearest.value };
  return { operator: upward ? 'gt' : 'lte', value: nearest.value };
}

/** Converts exact numbers to the column's type, and drops those that it cannot hold. */
export function exactValues(writer: SqlWriter, type: ColumnType, texts: readonly Scalar[]): Scalar[] {
  return texts.map(String).flatMap((text) => {
    const nearest = text.endsWith('Infinity') ? 'below all' : nearestBelow(writer, type, text);
    return nearest !== 'below all' && nearest.isExact ? nearest.value : [];
  });
}

/** The servers compare a bigint with a double as two doubles. If those are equal, the double is whole, and is cast. */
export function bigintAgainstDouble(dialect: Dialect, whole: string, symbol: string, double: string): string {
  const exactly = `${whole} ${symbol} cast(${double} as ${dialect.bigintType})`;
  const isBeyond = `${double} >= 9223372036854775808`;
  return `(case when ${whole} <> ${double} then ${whole} ${symbol} ${double} when ${whole} is null then null when ${isBeyond} then 0 ${symbol} 1 else ${exactly} end)`;
}
