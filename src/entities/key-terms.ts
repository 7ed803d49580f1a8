// The computed parts of a unique key, such as `series.orElse('')`.

import { interpret } from '../rules/evaluation/interpret.js';
import type { Expression, Path, Scalar, Term, View } from '../rules/expression/expression.js';
import { pathsOf } from '../rules/expression/fields-read.js';
import { absence, ALWAYS, comparison, junction, NEVER, numberTest } from '../rules/expression/nodes.js';
import { computedNode, isNumeric } from '../rules/expression/terms.js';

/** Returns the arguments of a term if it is a call of this built-in operator. */
export function argumentsOf(term: Term | undefined, operator: string): readonly Term[] | undefined {
  return term?.kind === 'call' && term.operator === operator && !term.definition ? term.args : undefined;
}

/** A key holds a value as it is, and whoever compares it folds its case. This returns the term of that value. */
export function unfolded(term: Term): Term {
  return argumentsOf(term, 'ignoringCase')?.[0] ?? term;
}

export function pathsIn(term: Term): Path[] {
  return pathsOf(computedNode([term]));
}

/** Returns the rule that a term has a value. It uses plain conditions where it can, since indexes and adapters know those. */
export function hasValue(term: Term, view: View, value: Scalar | null): Expression {
  const equalAt = (path: Path): Expression =>
    comparison({ path, view: view === 'folded' ? view : 'value' }, 'eq', value);
  if (isNumeric(term)) return computedNode([term], numberTest(equalAt(['0'])));
  if (term.kind === 'field') return equalAt(term.path);
  if (term.kind === 'constant') return interpret(equalAt([]))(term.value) ? ALWAYS : NEVER;
  const [first, other] = argumentsOf(term, 'orElse') ?? [];
  if (first?.kind !== 'field' || !other) return computedNode([term], equalAt(['0']));
  const otherwise = junction('and', [absence(first.path), hasValue(other, view, value)]);
  return value === null ? otherwise : junction('or', [equalAt(first.path), otherwise]);
}
