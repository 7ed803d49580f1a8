import { UntranslatableError } from '../../../rules/expression/errors.js';
import type { OperatorDefinition } from '../../../rules/expression/expression.js';
import type { NonEmpty } from '../../../rules/expression/lists.js';
import { type OperatorName, UNITS } from '../../../rules/expression/term-operators.js';
import type { Dialect } from '../dialects/dialect.js';

/** It gets the SQL of each argument, in the kind that the operator takes. A `unit` comes as its name. */
type Translate = (dialect: Dialect, ...args: string[]) => string;

type DefinedSql = (value: string, ...args: string[]) => string;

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

/** Returns the SQL that `defineOperator` was given for this database. There may be two forms while the server is not known. */
export function formsOf({ name, sql = {} }: OperatorDefinition, dialect: Dialect): NonEmpty<DefinedSql> {
  const names = [dialect.name, dialect.otherName ?? []].flat();
  const [own, ...others] = new Set(names.flatMap((key) => (Object.hasOwn(sql, key) ? (sql[key] ?? []) : [])));
  if (own) return [own, ...others];
  throw new UntranslatableError(
    `The operator ${name} has no SQL for ${names.join(' or ')}. Add sql: { ${names.join(', ')} } to its defineOperator(), or call filter on loaded rows.`,
  );
}

export function sqlOfDefinition(
  definition: OperatorDefinition,
  dialect: Dialect,
): (...args: string[]) => string {
  const [own, other] = formsOf(definition, dialect);
  if (!other) return (value = '', ...args) => own(value, ...args);
  throw new UntranslatableError(
    `The operator ${definition.name} has one SQL for MySQL and another for MariaDB, and the server is not known yet. Pass { dialect } to the store, or to toDrizzle().`,
  );
}
