import type { Predicate } from '../evaluation/interpret.js';
import type { Expression, Node, View } from '../expression/expression.js';
import { isCode } from '../expression/nodes.js';
import { applyView, compareFieldValues } from '../expression/scalars.js';
import type { Domain } from './domain.js';
import type { FieldFacts } from './field-facts.js';

/** Something unknown about a candidate, which is in exactly one of `size` cells. */
export type Variable = Measure | Atom | Pair;

interface Common {
  /** Variables are numbered in the order in which the rules first need them. */
  readonly index: number;
  readonly size: number;
  /** The cell that the base value is in. Choosing another one costs 2, and the search looks for a low total. */
  readonly preferred: number | undefined;
  /** The extra cost of choosing cell 0, for a variable whose cell 0 means that the field is absent. */
  readonly absenceCost?: number;
}

/** A variable for one view of a field: its value, its case-folded text, its length or its exact number. */
export interface Measure extends Common {
  readonly field: FieldFacts;
  readonly view: View;
  readonly domain: Domain;
}

/** A variable for a condition that is no comparison with a constant, such as `contains`. Cell 1 is true, and 0 false. */
export interface Atom extends Common {
  readonly field: FieldFacts;
  /** The condition with an empty path, so that `test` takes the field's value and not the whole candidate. */
  readonly node: Node<'compare' | 'search' | 'quantifier' | 'satisfies' | 'predicate' | 'computed' | 'outer'>;
  readonly test: Predicate;
}

/** A variable for how two fields compare. Cells 0 to 4 mean less, equal, greater, unordered and tied (as 1 and 1n are). */
export interface Pair extends Common {
  readonly left: Measure;
  readonly right: Measure;
}

export function viewOf({ view, field }: Pick<Measure, 'view' | 'field'>, value: unknown): unknown {
  return applyView({ view, path: field.path }, value);
}

/** The cell that a `Pair` is in when its two fields have these values. */
export function orderCell(left: Measure, right: Measure, one: unknown, other: unknown): number {
  const [a, b] = [viewOf(left, one), viewOf(right, other)];
  const order = compareFieldValues(left.view, 'lt', a, b);
  if (Number.isNaN(order)) return 3;
  return order === 0 && compareFieldValues(left.view, 'eq', a, b) !== 0 ? 4 : Math.sign(order) + 1;
}

/** Runs a test, and returns `undefined` if it throws, as the user's code may do on a value that the search made up. */
export function tryTest(test: Predicate, value: unknown): boolean | undefined {
  try {
    return test(value);
  } catch {
    return undefined;
  }
}

/** The prover cannot look into code or a computed value. It only tests them on its examples, absent values included. */
export function isOpaque(node: Expression): boolean {
  return isCode(node) || node.kind === 'computed' || node.kind === 'outer';
}
