import { interpret } from '../evaluation/interpret.js';
import { InvalidSpecificationError } from '../expression/errors.js';
import { isDate } from '../expression/instants.js';
import { hasPrivateFields, isObject } from '../expression/objects.js';
import { print } from '../expression/print.js';
import { requireSpecification } from '../specification/brand.js';
import type { Specification } from '../specification/specification.js';
import { copyOf } from './examples/candidate.js';
import { solve } from './solve.js';
import { tryTest } from './variables.js';

/**
 * Builds a value that satisfies a rule, for fixtures: a copy of `base` with as few changes as it takes. Without
 * `base` it has only the fields that the rule needs. It throws if the rule is contradictory or undecided.
 *
 * @example
 * const tooSmall = exampleOf(new OrdersOver(500).not(), order);
 */
export function exampleOf<T>(specification: Specification<T>, base: T): T;
export function exampleOf<T>(specification: Specification<T>, base?: Partial<NoInfer<T>>): T;
export function exampleOf(specification: unknown, base?: unknown): unknown {
  const { expression } = requireSpecification(specification, 'exampleOf()');
  if (base !== undefined && tryTest(interpret(expression), base))
    return isObject(base) && !isDate(base) && !hasPrivateFields(base) ? copyOf(base) : base;
  const solution = solve(expression, base === undefined ? undefined : { value: base });
  if (solution.kind === 'found') return solution.value;
  throw new InvalidSpecificationError(
    solution.kind === 'none'
      ? `The rule is contradictory, so nothing satisfies it: ${print(expression)}. Check its conditions.`
      : `The rule ${print(expression)} is undecided: ${solution.reason}. Pass a base that satisfies that part.`,
  );
}
