import { type OperatorName, UNITS } from '../../../rules/expression/term-operators.js';
import type { Dialect } from '../dialects/dialect.js';

/** It gets the SQL of each argument, in the kind that the operator takes. A `unit` comes as its name. */
type Translate = (dialect: Dialect, ...args: string[]) => string;

const arithmetic =
  (symbol: '+' | '-' | '*'): Translate =>
  ({ computing }, left, right) =>
    computing.arithmetic(symbol, left, right);

const shift =
  (symbol: string): Translate =>
  ({ bigintType }, time, amount, unit) =>
    `(${time} ${symbol} cast(${amount} as ${bigintType}) * ${String(UNITS[unit])})`;

/** The SQL of each operator. `at` becomes a place in a JSON column, and `asNumber` depends on its argument's type. */
export const OPERATOR_SQL: Readonly<Record<Exclude<OperatorName, 'at' | 'asNumber'>, Translate>> = {
  plus: arithmetic('+'),
  minus: arithmetic('-'),
  times: arithmetic('*'),
  later: shift('+'),
  earlier: shift('-'),
  ignoringCase: (dialect, text) => dialect.fold(text),
  length: (dialect, text) => dialect.length(text),
  orElse: (_, value, other) => `coalesce(${value}, ${other})`,
  like: ({ computing }, text, pattern) => computing.like(text, pattern),
};
