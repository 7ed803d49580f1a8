import { add } from '../expression/arithmetic.js';
import type { Aggregation, Expression, Term } from '../expression/expression.js';
import { itemsOf } from '../expression/lists.js';
import { partsOf } from '../expression/nodes.js';
import { numberText } from '../expression/numbers.js';
import { isAbsent } from '../expression/paths.js';
import { compareFieldValues } from '../expression/scalars.js';
import { applyOperator, operatorOf } from '../expression/term-operators.js';
import { isNumeric, readsOuter, wholePath } from '../expression/terms.js';
import { pathReader } from './readers.js';

// Turns terms into closures. This is the reference for what a computed value means.

/** The objects around the item that an aggregate is looking at, the nearest first. */
type Outer = readonly unknown[];
type Evaluate = (candidate: unknown, outer: Outer) => unknown;
type Interpret = (rule: Expression) => (candidate: unknown) => boolean;

/** Returns the test of a rule that may read outer objects. `interpret` runs the parts that read none. */
export function testWithOuter(node: Expression, interpret: Interpret): Evaluate {
  if (node.kind === 'computed') {
    const values = node.terms.map((term) => evaluatorOf(term, interpret));
    const test = node.condition ? interpret(node.condition) : (own: unknown[]): unknown => own[0];
    return (candidate, outer) => test(values.map((value) => value(candidate, outer) ?? null));
  }
  if (node.kind === 'outer') {
    const test = interpret(node.condition);
    return (_, outer) => test(outer[node.levels - 1]);
  }
  if (!readsOuter(node)) return interpret(node);
  const parts = partsOf(node).map((part) => testWithOuter(part, interpret));
  const decisive = node.kind !== 'and';
  return (candidate, outer) =>
    parts.some((part) => part(candidate, outer) === decisive) === (node.kind === 'or');
}

export function evaluatorOf(term: Term, interpret: Interpret): Evaluate {
  const inner = (part: Term): Evaluate => evaluatorOf(part, interpret);
  if (term.kind === 'constant') return () => term.value;
  if (term.kind === 'field') {
    const read = pathReader(term.path);
    return (candidate, outer) => read(term.outer > 0 ? outer[term.outer - 1] : candidate);
  }
  if (term.kind === 'call') {
    const [operator, args] = [operatorOf(term), term.args.map(inner)];
    return (candidate, outer) =>
      applyOperator(
        operator,
        args.map((arg) => arg(candidate, outer)),
      );
  }
  const { operator, list, where, value } = term;
  const [listIn, passes, valueIn] = [inner(list), testWithOuter(where, interpret), value && inner(value)];
  const [path, areNumbers] = [wholePath(list, []), isNumeric(value)];
  return (candidate, outer) => {
    const around = [candidate, ...outer];
    const items = itemsOf(listIn(candidate, outer), path) ?? [];
    return totalOf(
      operator,
      items,
      (item) => passes(item, around),
      valueIn && ((item) => valueIn(item, around)),
      areNumbers,
    );
  };
}

/** The meaning of each aggregate. `areNumbers` is true if the values are exact numbers. */
export function totalOf<Item>(
  operator: Aggregation,
  items: readonly Item[],
  isKept: (item: Item) => unknown,
  valueIn: ((item: Item) => unknown) | undefined,
  areNumbers: boolean,
): unknown {
  if (operator === 'every') return items.every(isKept);
  if (!valueIn)
    return operator === 'count' ? items.filter(isKept).length : items.some(isKept) === (operator === 'some');
  const values = items.filter(isKept).map(valueIn);
  if (operator === 'sum') return values.reduce<string>((sum, own) => add(sum, numberText(own) ?? '0'), '0');
  const isBetter = (own: unknown, best: unknown): boolean =>
    compareFieldValues(areNumbers ? 'number' : 'value', 'lt', own, best) * (operator === 'min' ? -1 : 1) > 0;
  return values.reduce((best, own) => (isAbsent(best) || isBetter(own, best) ? own : best), null);
}
