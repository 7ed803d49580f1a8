import type { JsonReading, Value } from '../../../repositories/mapping/bound-values.js';
import type { Column } from '../../../repositories/mapping/table-shape.js';
import type { ColumnType } from '../../../rules/expression/column-types.js';
import type { Path } from '../../../rules/expression/expression.js';
import type { Bind } from './dialect.js';

/** How many digits a number has at most, before and after its point. */
export interface Digits {
  readonly whole: number;
  readonly places: number;
}

/** A value that is to become an exact number. `digits` is set if its column declares them. */
export interface Inexact {
  readonly type: ColumnType;
  readonly sql: string;
  readonly digits: Digits | undefined;
}

/** How a dialect computes. An exact number is in a form of the dialect's own, which only these functions read. */
export interface Computing {
  /**
   * It is for a server whose exact numbers have few digits. It returns how many each value of a computation may have, if
   * its column does not declare that. A value with more must fail the statement.
   */
  roomIn?(value: Value, digitsOf: (column: Column) => Digits | undefined): Digits;
  /**
   * It is for a server that reuses a subquery's result for outer values which its collation takes for equal, such as 'a'
   * and 'A'. This condition is always true, and prevents that.
   */
  readonly uncached?: string;
  exact(value: Inexact, bind: Bind, room: Digits | undefined): string;
  constant(text: string, bind: Bind): string;
  arithmetic(symbol: '+' | '-' | '*', left: string, right: string): string;
  /** The aggregate function on exact numbers. It gives null for no rows. */
  total(name: 'sum' | 'min' | 'max', sql: string): string;
  /** Makes an exact number compare with another, and with the result of `exactOperand`. */
  comparable(sql: string): string;
  /** Turns an exact number into a whole one, or into null if it has a fraction. */
  whole(sql: string): string;
  /** In the pattern, a backslash escapes. */
  like(text: string, pattern: string): string;
  json(document: string, steps: Path, reading: JsonReading, bind: Bind): string;
  /** Returns a `from` item with a row for each item of a JSON array, as JSON in a column named `ITEM`. Anything else has no rows. */
  jsonItems(document: string, steps: Path, alias: string, bind: Bind): string;
}

/** Tells whether a step can stand for a place in an array, as it does in JavaScript. */
export function isIndex(step: string): boolean {
  return /^(0|[1-9]\d{0,8})$/.test(step);
}

/** What a server with a decimal type does. */
export const withDecimals = {
  arithmetic: (symbol: string, left: string, right: string): string => `(${left} ${symbol} ${right})`,
  total: (name: string, sql: string): string => `${name}(${sql})`,
  comparable: (sql: string): string => sql,
  whole: (sql: string): string => `case when ${sql} = floor(${sql}) then ${sql} end`,
};

/** From here on, a double is a whole number that prints with fewer digits than it has. */
export const LARGE_DOUBLE = '9007199254740992';
