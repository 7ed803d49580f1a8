import { InvalidArgumentError, InvalidSpecificationError, kindOf } from '../expression/errors.js';
import { isFunction } from '../expression/objects.js';
import { requireOptions } from '../expression/options.js';
import { isAbsent } from '../expression/paths.js';
import { DEFINITION } from './callbacks/computing.js';

/** What `defineOperator` takes. */
export interface OperatorOptions<Value, Args extends unknown[]> {
  /** The name in violations and in serialized rules. */
  readonly name: string;
  /** It gets only present values. If the field or an argument is absent, the condition is false. */
  readonly inMemory: (value: Value, ...args: Args) => boolean;
  /** By database, the condition in SQL. Each function gets the text of the column and of placeholders, and never a value. */
  readonly sql?: {
    readonly [Dialect in 'postgres' | 'mysql' | 'mariadb' | 'sqlite']?: (
      value: string,
      ...args: string[]
    ) => string;
  };
  /** The condition as an aggregation expression. It gets the expressions of the field and of the arguments. */
  readonly mongodb?: (value: unknown, ...args: unknown[]) => unknown;
}

/**
 * Adds an operator of your own, for `satisfies`. Unlike any other function, it can reach a database and be serialized.
 *
 * @example
 * const divisibleBy = defineOperator({
 *   name: 'divisibleBy',
 *   inMemory: (value: number, step: number) => value % step === 0,
 *   sql: { postgres: (value, step) => `${value} % ${step} = 0` },
 * });
 * where<Order>((order) => order.total.satisfies(divisibleBy, 10));
 */
export function defineOperator<Value, Args extends unknown[]>(
  options: OperatorOptions<Value, Args>,
): (value: Value | null | undefined, ...args: Args) => boolean {
  requireOptions(options, 'defineOperator', ['name', 'inMemory', 'sql', 'mongodb']);
  const { name, inMemory, sql = {}, mongodb } = options;
  requireOptions(sql, `The sql of defineOperator`, ['postgres', 'mysql', 'mariadb', 'sqlite']);
  if (
    typeof name !== 'string' ||
    name === '' ||
    ![inMemory, mongodb ?? inMemory, ...Object.values(sql)].every(isFunction)
  )
    throw new InvalidArgumentError(
      'defineOperator() needs a name as text, inMemory as a function, and a function for each database.',
    );
  const checked = (value: Value, ...args: Args): boolean => {
    const answer: unknown = inMemory(value, ...args);
    if (typeof answer === 'boolean') return answer;
    throw new InvalidSpecificationError(
      `inMemory of ${name} returned ${kindOf(answer)}. Return true or false.`,
    );
  };
  const test = (value: Value | null | undefined, ...args: Args): boolean =>
    !isAbsent(value) && !args.some(isAbsent) && checked(value, ...args);
  return Object.assign(test, {
    [DEFINITION]: Object.freeze({ name, inMemory: checked, sql: { ...sql }, mongodb }),
  });
}
