import type { Predicate } from '../evaluation/interpret.js';
import type { Node, View } from '../expression/expression.js';
import { applyView, compareFieldValues } from '../expression/scalars.js';
import type { Domain } from './domain.js';
import type { FieldFacts } from './field-facts.js';
import type { Variable } from './formulas.js';

/** A field's value, folded text, length or exact number. */
export interface Measure extends Variable {
  readonly field: FieldFacts;
  readonly view: View;
  readonly domain: Domain;
}

/** A condition that cells cannot express. Cell 1 means that it holds. */
export interface Atom extends Variable {
  readonly field: FieldFacts;
  /** It is about the field's value itself. */
  readonly node: Node<'compare' | 'search' | 'quantifier' | 'satisfies' | 'predicate'>;
  readonly test: Predicate;
}

/** How two fields compare: less, equal, greater, not at all, or level without being equal, as 1 and 1n are. */
export interface Pair extends Variable {
  readonly left: Measure;
  readonly right: Measure;
}

/** The types of which each view always gives a value. */
export const MEASURABLE = { folded: ['string'], length: ['string', 'list'], number: ['number', 'bigint'] };

export function viewOf({ view, field }: Pick<Measure, 'view' | 'field'>, value: unknown): unknown {
  return applyView({ view, path: field.path }, value);
}

export function orderCell(
  { left, right }: Pick<Pair, 'left' | 'right'>,
  one: unknown,
  other: unknown,
): number {
  const [a, b] = [viewOf(left, one), viewOf(right, other)];
  const order = compareFieldValues(left.view, 'lt', a, b);
  if (Number.isNaN(order)) return 3;
  return order === 0 && compareFieldValues(left.view, 'eq', a, b) !== 0 ? 4 : Math.sign(order) + 1;
}

/** The user's code may throw on a value that the search made up. That is no answer. */
export function answerOf(test: Predicate, value: unknown): boolean | undefined {
  try {
    return test(value);
  } catch {
    return undefined;
  }
}
