// MySQL's JSON parser computes a number in doubles, and so can miss the last digit of a long one. SQL's own parser is exact.
// So each such number is set again, in the same statement.

import { isObject } from '../../../../rules/expression/objects.js';
import { digitsIn, withMarkedNumbers } from '../../statements/json-text.js';
import type { Bind } from '../dialect.js';

/** Returns SQL for a number of a JSON text, or `undefined` if the JSON parser reads it exactly. */
function literalFor(token: string): string | undefined {
  const [, whole = '', fraction = '', exponent] = /^-?(\d+)\.?(\d*)(?:e(.+))?$/i.exec(token) ?? [];
  // Whole numbers have a type of their own.
  if (!fraction && !exponent && BigInt(token) < 2n ** 64n && BigInt(token) >= -(2n ** 63n)) return undefined;
  const digits = (whole + fraction).replace(/^0+/, '').length;
  // Digits and a power of ten that are each exact as a double give the nearest double.
  if (digits <= 15 && Math.abs(fraction.length - Number(exponent ?? 0)) <= 22) return undefined;
  // Another writer stored this number as a decimal, with more digits than a double has.
  const isDecimal = !exponent && token !== String(Number(token)) && digits <= 65 && fraction.length <= 30;
  return isDecimal ? token : Number(token).toExponential();
}

export function exactJson(text: string, bind: Bind): string {
  const corrections: string[] = [];
  const visit = (value: unknown, path: string): void => {
    const token = digitsIn(value);
    const literal = token === undefined ? undefined : literalFor(token);
    if (literal !== undefined) corrections.push(bind(path), literal);
    for (const [key, inner] of isObject(value) ? Object.entries(value) : [])
      visit(inner, Array.isArray(value) ? `${path}[${key}]` : `${path}.${JSON.stringify(key)}`);
  };
  if (/[\d.]{16}|\d[eE]/.test(text)) visit(withMarkedNumbers(text), '$');
  return corrections.length > 0 ? `json_replace(${bind(text)}, ${corrections.join(', ')})` : bind(text);
}
