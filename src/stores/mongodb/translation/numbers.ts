// Exact numbers are Decimal128 values. The server rounds a result of more than 34 digits, so one that fills them fails.

import type { ColumnType } from '../../../index.js';
import { type Expr, held, ifPresent, inexact, when } from './expressions.js';

const NUMERIC = String.raw`^[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?\z`;
/** This finds a 35th significant digit, or an exponent that may be out of range. */
const TOO_LONG = /^[^eE]*?[1-9](?:\.?[0-9]){33}[0.]*[1-9]|[eE][+-]?[6-9][0-9]{3}|[0-9]{100}/.source;
/** This finds a result that has all 34 digits, or is at an end of the range. */
const MAY_BE_ROUNDED = /[1-9](?:\.?[0-9]){33}|Inf|NaN|E[+-]6[0-9]{3}/.source;

const matches = (input: Expr, regex: string): Expr => ({ $regexMatch: { input, regex } });

/**
 * Reads a value as `asNumber()` does. A double counts as it prints, but a whole one has all its digits. One that is too large
 * for that can still be compared, since the server compares numbers of different types by value.
 */
export function exact(type: ColumnType, value: Expr, isOnlyCompared = false): Expr {
  if (type === 'decimal') return { $toDecimal: value };
  if (type === 'integer' || type === 'bigint') return { $toDecimal: { $toLong: value } };
  if (type === 'number')
    return ifPresent(value, (own) => {
      const isBelow = (limit: number): Expr => ({ $and: [{ $lt: [own, limit] }, { $gt: [own, -limit] }] });
      const large = isOnlyCompared
        ? own
        : when(isBelow(2 ** 63), { $toDecimal: { $toLong: own } }, inexact(own));
      return when(isBelow(2 ** 53), { $toDecimal: { $toString: own } }, large);
    });
  return held(value, (own) =>
    when(matches(own, NUMERIC), when(matches(own, TOO_LONG), inexact(own), { $toDecimal: own }), null),
  );
}

export function unrounded(result: Expr): Expr {
  return held(result, (own) => when(matches({ $toString: own }, MAY_BE_ROUNDED), inexact(own), own));
}

/** No partial sum has more digits than the sum of the sizes, so only that is checked. */
export function exactSum(values: Expr): Expr {
  return held(values, (own) => {
    const sizes = { $sum: { $map: { input: own, in: { $abs: '$$this' } } } };
    return when(matches({ $toString: sizes }, MAY_BE_ROUNDED), inexact(own), { $toDecimal: { $sum: own } });
  });
}

/** Gives null for a number with a fraction. */
export const wholeOrNull = (value: Expr): Expr =>
  held(value, (own) => when({ $eq: [own, { $floor: own }] }, own, null));
