// Exact numbers are held as canonical text: no plus sign, no needless zeros, and an exponent only past 1,100 digits.

import { isFunction, isIterable, isObject } from './objects.js';

/** The exponent has at most four digits, since databases refuse longer ones. */
const NUMERIC_TEXT = /^([+-]?)(?=\.?[0-9])([0-9]*)\.?([0-9]*)(?:[eE]([+-]?[0-9]{1,4}))?$/;

const MOST_PLAIN_PLACES = 1100;

/** Splits numeric text so that its value is sign × 0.digits × 10^point. '12.5' has the digits '125' and the point 2. */
export function digitsOf(text: string): { sign: number; digits: string; point: number } {
  const sign = text.startsWith('-') ? -1 : 1;
  if (text.endsWith('Infinity')) return { sign, digits: '1', point: Infinity };
  const [mantissa = '', exponent = 0] = text.replace(/^[+-]/, '').split(/e/i);
  const [whole = '', fraction = ''] = mantissa.split('.');
  const all = whole + fraction;
  const start = all.search(/[1-9]/);
  if (start < 0) return { sign: 0, digits: '', point: 0 };
  let end = all.length;
  while (all[end - 1] === '0') end--;
  return { sign, digits: all.slice(start, end), point: whole.length - start + Number(exponent) };
}

function canonical(text: string): string {
  const { sign, digits, point } = digitsOf(text);
  if (sign === 0) return '0';
  const minus = sign < 0 ? '-' : '';
  if (point === Infinity) return `${minus}Infinity`;
  if (Math.abs(point) > MOST_PLAIN_PLACES) return `${minus}0.${digits}e${point}`;
  if (point <= 0) return `${minus}0.${'0'.repeat(-point)}${digits}`;
  const fraction = digits.slice(point);
  return minus + digits.slice(0, point).padEnd(point, '0') + (fraction && `.${fraction}`);
}

/**
 * The exact value of a number, a bigint, numeric text or a decimal object, and `undefined` for anything else.
 * A fraction counts as it prints, so 0.1 is '0.1'. A decimal object is one that prints as a number.
 *
 * @example
 * expect(numberText('+1.50')).toBe('1.5');
 */
export function numberText(value: unknown): string | undefined {
  if (typeof value === 'string') return NUMERIC_TEXT.test(value) ? canonical(value) : undefined;
  if (typeof value === 'bigint') return canonical(String(value));
  if (typeof value === 'number') {
    if (Number.isNaN(value)) return undefined;
    return Number.isInteger(value) ? String(BigInt(value)) : canonical(String(value));
  }
  if (!isObject(value) || isIterable(value)) return undefined;
  const toString: unknown = Reflect.get(value, 'toString');
  const text = isFunction(toString) && toString.call(value);
  if (typeof text !== 'string') return undefined;
  return text === 'Infinity' || text === '-Infinity' ? text : numberText(text);
}

/**
 * Compares two results of `numberText`. It returns NaN if either is not a string.
 *
 * @example
 * expect(compareNumbers('10', '9')).toBeGreaterThan(0);
 */
export function compareNumbers(left: unknown, right: unknown): number {
  if (typeof left !== 'string' || typeof right !== 'string') return NaN;
  const [a, b] = [digitsOf(left), digitsOf(right)];
  if (a.sign !== b.sign) return a.sign - b.sign;
  if (a.point !== b.point) return a.point < b.point ? -a.sign : a.sign;
  if (a.digits === b.digits) return 0;
  return a.digits < b.digits ? -a.sign : a.sign;
}

/** Rounds a finite number down to `places` decimals, and returns it in those units: ('1.239', 2) gives 123n. */
export function floorTo(text: string, places: number): bigint {
  const { sign, digits, point } = digitsOf(text);
  const kept = Math.max(point + places, 0);
  const whole = BigInt(digits.slice(0, kept).padEnd(kept, '0'));
  if (sign >= 0) return whole;
  return digits.length > kept ? -whole - 1n : -whole;
}

/** Turns units back into canonical text: (123n, 2) gives '1.23'. */
export function fromUnits(units: bigint, places: number): string {
  return canonical(`${String(units)}e${-places}`);
}

export function nextDouble(value: number): number {
  if (value === 0) return Number.MIN_VALUE;
  const bits = new DataView(new ArrayBuffer(8));
  bits.setFloat64(0, value);
  bits.setBigInt64(0, bits.getBigInt64(0) + (value > 0 ? 1n : -1n));
  return bits.getFloat64(0) + 0;
}
