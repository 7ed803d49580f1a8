import type { Expression } from '../expression/expression.js';
import { ALWAYS, junction, negation } from '../expression/nodes.js';
import { requireOptions } from '../expression/options.js';
import { expressionOf } from '../specification/brand.js';
import type { Specification } from '../specification/specification.js';
import { solve } from './solve.js';

/** The answer of `equivalent` or `implies`. A counterexample has only the fields that matter, and was tested on the rules. */
export type Verdict<T> =
  | { readonly result: 'proved' }
  | { readonly result: 'refuted'; readonly counterexample: T }
  | { readonly result: 'unknown'; readonly reason: string };

/** The options of `equivalent` and `implies`. */
export interface ProofOptions<T> {
  /** What every candidate is known to satisfy. The prover cannot see types, so say here that a field is never null. */
  readonly given?: Specification<T> | undefined;
}

/**
 * Tells whether two rules match the same candidates. It assumes that each field is absent or has its operands' type.
 *
 * @example
 * equivalent(where<Order>((o) => o.total.gt(5)), where((o) => o.total.gte(5)))
 * // { result: 'refuted', counterexample: { total: 5 } }
 */
export function equivalent<T>(
  one: Specification<T>,
  other: Specification<T>,
  options: ProofOptions<T> = {},
): Verdict<T> {
  return prove('equivalent', [one, other], options, (a, b) => junction('or', [butNot(a, b), butNot(b, a)]));
}

/**
 * Tells whether `conclusion` matches every candidate that `premise` does, under the same assumption as `equivalent`.
 *
 * @example
 * implies(new OrdersOver(500), new OrdersOver(100)); // { result: 'proved' }
 */
export function implies<T>(
  premise: Specification<T>,
  conclusion: Specification<T>,
  options: ProofOptions<T> = {},
): Verdict<T> {
  return prove('implies', [premise, conclusion], options, butNot);
}

function butNot(held: Expression, failed: Expression): Expression {
  return junction('and', [held, negation(failed)]);
}

/** Proves a claim about two rules by showing that nothing satisfies `refutation`, the rule for its counterexamples. */
function prove<T>(
  method: string,
  [first, second]: readonly unknown[],
  options: ProofOptions<T>,
  refutation: (a: Expression, b: Expression) => Expression,
): Verdict<T> {
  requireOptions(options, method, ['given']);
  const given = options.given === undefined ? ALWAYS : expressionOf(options.given, method);
  const counterexamples = refutation(expressionOf(first, method), expressionOf(second, method));
  const solution = solve(junction('and', [given, counterexamples]));
  if (solution.kind === 'none') return { result: 'proved' };
  return solution.kind === 'found'
    ? { result: 'refuted', counterexample: solution.value as T }
    : { result: 'unknown', reason: solution.reason };
}
