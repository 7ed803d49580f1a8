// MySQL's JSON parser computes a number in doubles, and so can miss the last digit of a long one. SQL's own parser is exact.
// So each such number is set again, in the same statement.

import { isObject } from '../../../../rules/expression/objects.js';
import type { Bind } from '../dialect.js';

/** Digits and a power of ten that are each exact as a double give the nearest double. Whole numbers have a type of their own. */
function parsesExactly(value: number): boolean {
  const size = Math.abs(value);
  if (Number.isInteger(value)) return size < 2 ** 64 && value >= -(2 ** 63);
  const [, whole = '', fraction = '', exponent = 0] = /^(\d+)\.?(\d*)(?:e(.+))?$/.exec(String(size)) ?? [];
  return (whole + fraction).replace(/^0+/, '').length <= 15 && fraction.length - Number(exponent) <= 22;
}

export function exactJson(text: string, bind: Bind): string {
  const corrections: string[] = [];
  const visit = (value: unknown, path: string): void => {
    if (typeof value === 'number' && !parsesExactly(value))
      corrections.push(bind(path), value.toExponential());
    for (const [key, inner] of isObject(value) ? Object.entries(value) : [])
      visit(inner, Array.isArray(value) ? `${path}[${key}]` : `${path}.${JSON.stringify(key)}`);
  };
  if (/[\d.]{16}|\d[eE]/.test(text)) visit(JSON.parse(text), '$');
  return corrections.length > 0 ? `json_replace(${bind(text)}, ${corrections.join(', ')})` : bind(text);
}
