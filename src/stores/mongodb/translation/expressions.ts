// Small pieces of aggregation expressions. A value of the user's always goes in through `literal`.

import { UntranslatableError } from '../../../index.js';
import type { Column } from '../../index.js';
import { bsonTypesOf, mistyped, typeName } from '../documents/values.js';

/** An aggregation expression. An absent value is null in it, and a datetime is its milliseconds since 1970. */
export type Expr = unknown;

export const literal = (value: unknown): Expr => ({ $literal: value });

export const isNull = (value: Expr): Expr => ({ $eq: [{ $ifNull: [value, null] }, null] });

export const when = (test: Expr, then: Expr, otherwise: Expr): Expr => ({ $cond: [test, then, otherwise] });

/** Computes a value once, for an expression that needs it several times. `use` must hold no other value that `held` gave. */
export function held(value: Expr, use: (variable: string) => Expr): Expr {
  return { $let: { vars: { held: value }, in: use('$$held') } };
}

/** Applies `use` to a value, and gives `otherwise` if that is absent. */
export function ifPresent(value: Expr, use: (variable: string) => Expr, otherwise: Expr = null): Expr {
  return held(value, (own) => when(isNull(own), otherwise, use(own)));
}

/** As `ifPresent`, for two values. */
export function ifBothPresent(
  left: Expr,
  right: Expr,
  use: (a: string, b: string) => Expr,
  otherwise: Expr,
): Expr {
  return {
    $let: {
      vars: { left, right },
      in: when({ $or: [isNull('$$left'), isNull('$$right')] }, otherwise, use('$$left', '$$right')),
    },
  };
}

/**
 * Fails the query. An expression cannot throw, but the server repeats text that is no number in its error. The text depends
 * on a value, since a constant would fail as the query is planned.
 */
function failure(words: readonly string[], value: string): Expr {
  return { $toInt: { $concat: [`specwise:${words.map(encodeURIComponent).join(':')}:`, { $type: value }] } };
}

export const inexact = (value: string): Expr => failure(['inexact'], value);

/** Reads a stored value, and fails unless it has one of these types or is absent. */
export function checked(
  stored: string,
  types: readonly string[],
  named: [table: string, field: string, type: string],
): Expr {
  const isAbsent = { $in: [{ $type: stored }, ['missing', 'null', 'undefined']] };
  return when(
    { $in: [{ $type: stored }, types] },
    stored,
    when(isAbsent, null, failure(['mistyped', ...named], stored)),
  );
}

export function columnValue(stored: string, column: Column, table: string): Expr {
  if (column.type === 'json') return stored;
  const value = checked(stored, column.list ? ['array'] : bsonTypesOf(column), [
    table,
    column.name,
    typeName(column),
  ]);
  if (column.list) return value;
  if (column.isObjectId) return { $toString: value };
  return column.type === 'datetime' ? { $toLong: value } : value;
}

/** Returns the library's error if the server's comes from one of the failures above. */
export function failureIn(error: Error): Error | undefined {
  const [kind, ...words] =
    /parse number 'specwise:(.*)' in \$convert/.exec(error.message)?.[1]?.split(':') ?? [];
  const [table = '', field = '', type = '', found = ''] =
    kind === 'mistyped' ? words.map(decodeURIComponent) : [];
  if (kind === 'mistyped') return mistyped(table, field, type, `a value of the type ${found}`, error);
  return kind === 'inexact' ? tooManyDigits(error) : undefined;
}

export function tooManyDigits(cause?: unknown): Error {
  return new UntranslatableError(
    'The rule computes with a number that has more digits than this server holds exactly. Use smaller numbers, or call filter on loaded rows.',
    { cause },
  );
}
