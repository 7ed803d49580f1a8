// Binds a condition on computed values, or on places in a JSON column. Such a place may hold any type, so its condition
// becomes one for each type that could meet it.

import { LOADS_AS } from '../../rules/expression/column-types.js';
import { InvalidArgumentError, unknownKind } from '../../rules/expression/errors.js';
import type {
  Comparison,
  Expression,
  Node,
  Scalar,
  Term,
  View,
  Viewed,
} from '../../rules/expression/expression.js';
import { isDate, isDay } from '../../rules/expression/instants.js';
import { type CoreNode, lower } from '../../rules/expression/lowering.js';
import { numberText } from '../../rules/expression/numbers.js';
import { printValue, wordsOf } from '../../rules/expression/print.js';
import { areNumbers, scalarType } from '../../rules/expression/scalars.js';
import { UNITS } from '../../rules/expression/term-operators.js';
import { NUMBER_TYPES } from '../../rules/expression/term-types.js';
import { viewed } from '../../rules/expression/terms.js';
import type { JsonValue, Value } from '../mapping/bound-values.js';
import type { Condition, Test } from '../mapping/table-shape.js';
import { call, constant, exact, fromJson, type TermBinder } from './bind-terms.js';
import { through } from './context.js';

const or = (operands: Condition[]): Condition => ({ kind: 'or', operands });
const and = (operands: Condition[]): Condition => ({ kind: 'and', operands });
const not = (operand: Condition): Condition => ({ kind: 'not', operand });

function tested(value: Value, test: Test | 'absent' | 'true'): Condition {
  return { kind: 'computed', values: [value], test };
}

export function bindComputed(rule: Node<'computed'>, binder: TermBinder): Condition {
  const { terms, condition } = rule;
  if (!condition) return tested(binder.as('any', terms[0] as Term), 'true');
  const termAt = ({ path }: Pick<Viewed, 'path'>): Term => terms[Number(path[0])] as Term;
  const bind = (part: Expression): Condition => {
    const node = lower(part);
    switch (node.kind) {
      case 'and':
      case 'or':
        return { kind: node.kind, operands: node.operands.map(bind) };
      case 'not':
        return not(bind(node.operand));
      case 'absent':
        return absent(binder, termAt(node));
      case 'compare':
      case 'in':
      case 'search':
        return test(binder, termAt(node), node);
      case 'compareFields':
        return compared(
          binder,
          [termAt(node), termAt(node.other)],
          [node.view, node.other.view],
          node.operator,
        );
      default:
        return unknownKind(node as never);
    }
  };
  return bind(condition);
}

/** `orElse` may join JSON with a value of any type. So a condition on it is one on whichever side is present. */
function eachSide(binder: TermBinder, term: Term, bind: (side: Term) => Condition): Condition | undefined {
  const [first, second] =
    term.kind === 'call' && term.operator === 'orElse' && !term.definition ? term.args : [];
  const readsJson = (side: Term): boolean =>
    side.kind === 'call' && side.operator === 'orElse'
      ? side.args.some(readsJson)
      : binder.any(side).kind === 'json';
  if (!first || !second || !readsJson(term)) return undefined;
  const isAbsent = absent(binder, first);
  return or([and([not(isAbsent), bind(first)]), and([isAbsent, bind(second)])]);
}

const PROTOTYPES = { string: String.prototype, array: Array.prototype, number: Number.prototype };

function absent(binder: TermBinder, term: Term): Condition {
  const sides = eachSide(binder, term, (side) => absent(binder, side));
  if (sides) return sides;
  const value = binder.any(term);
  if (value.kind !== 'json') return tested(value, 'absent');
  // In memory, a field such as `search` is also present on any text, as one of its methods.
  const step = term.kind === 'field' ? value.steps.at(-1) : undefined;
  const kinds = Object.entries(PROTOTYPES).flatMap(([kind, methods]) =>
    step !== undefined && step in methods ? kind : [],
  );
  const holder = fromJson({ ...value, steps: value.steps.slice(0, -1) }, 'kind');
  const isMethod = tested(holder, { kind: 'in', path: [], view: 'value', values: kinds });
  return and([tested(fromJson(value, 'kind'), 'absent'), ...(kinds.length > 0 ? [not(isMethod)] : [])]);
}

/** Applies a view. The condition itself still folds its operands, and so keeps that view. */
function underView(binder: TermBinder, term: Term, view: View): Value | JsonValue {
  if (view === 'number') return binder.as('number', term);
  return view === 'folded' ? binder.as('text', term) : binder.any(viewed(term, view));
}

function test(binder: TermBinder, term: Term, node: Test): Condition {
  const sides = eachSide(binder, term, (side) => test(binder, side, node));
  if (sides) return sides;
  const value =
    node.kind === 'search' && node.view !== 'length'
      ? binder.as('text', term)
      : underView(binder, term, node.view);
  const own = { ...node, view: node.view === 'length' ? 'value' : node.view } as Test;
  const operands = own.kind === 'in' ? own.values : [own.value];
  const isOrder = own.kind === 'compare' && own.operator !== 'eq';
  const withValues = (values: readonly Scalar[]): Test =>
    own.kind === 'in' ? { ...own, values } : ({ ...own, value: values[0] } as Test);
  const fail = (operand: Scalar): never => {
    throw new InvalidArgumentError(
      `The rule compares ${wordsOf(term, binder.context.base)} of ${binder.context.source.name} with ${isDate(operand) ? 'a Date' : `a ${typeof operand}`}, which it never holds. ` +
        (value.kind === 'json'
          ? `JSON has no such type: compare it with text, as in ${printValue('2024-01-31')}.`
          : 'Convert the value first.'),
    );
  };
  if (own.kind === 'search' || own.view === 'number') return tested(value as Value, own);
  if (value.kind === 'json' || term.kind === 'constant')
    return or(
      (['string', 'number', 'bigint', 'boolean', 'date'] as const).flatMap((type) => {
        const values = operands.filter((operand) => scalarType(operand) === type);
        const [first] = values;
        if (first === undefined) return [];
        if (type === 'date' || (type === 'bigint' && !isOrder)) return fail(first);
        if (isOrder && areNumbers(type)) return byValue(value, own, first);
        if (value.kind !== 'json')
          return LOADS_AS[value.type] === type ? tested(value, withValues(values)) : [];
        return tested(fromJson(value, type === 'string' ? 'text' : (type as 'number')), withValues(values));
      }),
    );
  for (const operand of operands) {
    const [type, expected] = [scalarType(operand), LOADS_AS[value.type]];
    const fits = value.type === 'date' ? isDay(operand) || (isOrder && type === 'date') : type === expected;
    if (value.type === 'decimal' || !(fits || (isOrder && areNumbers(type, expected)))) fail(operand);
  }
  return unshifted(value, own) ?? tested(value, own);
}

/** An order against a number also holds of numeric text. */
function byValue(value: Value | JsonValue, own: CoreNode<'compare'>, operand: Scalar): Condition[] {
  const exactly = { ...own, view: 'number', value: String(numberText(operand)) } as const;
  if (value.kind !== 'json')
    return [...NUMBER_TYPES, 'text'].includes(value.type) ? [tested(exact(value), exactly)] : [];
  return [tested(fromJson(value, 'number'), own), tested(exact(fromJson(value, 'text')), exactly)];
}

/** A column plus a fixed duration is compared as the column itself, with an operand that is shifted the other way. An index serves that. */
function unshifted(value: Value, own: Test): Condition | undefined {
  let [inner, shift] = [value, 0];
  while (inner.kind === 'call' && /^(later|earlier)$/.test(inner.operator) && !inner.definition) {
    const [date, amount, unit] = inner.args;
    if (!date || amount?.kind !== 'constant' || unit?.kind !== 'constant' || amount.value === null)
      return undefined;
    shift += (inner.operator === 'later' ? 1 : -1) * Number(amount.value) * Number(UNITS[String(unit.value)]);
    inner = date;
  }
  if (inner === value || inner.kind !== 'column' || inner.type !== 'datetime' || inner.outer > 0)
    return undefined;
  if (own.kind !== 'compare' || Math.abs(shift) > 1e15) return undefined;
  const { via, column } = inner;
  const date = new Date(Number(own.value) - shift);
  if (Number.isNaN(date.getTime())) return undefined;
  const plain: Condition = {
    kind: 'test',
    term: { via: [], view: 'value', column },
    test: { ...own, value: date },
  };
  return through(via, plain);
}

function compared(
  binder: TermBinder,
  [left, right]: [Term, Term],
  views: [View, View],
  operator: Comparison,
): Condition {
  const sides =
    eachSide(binder, left, (side) => compared(binder, [side, right], views, operator)) ??
    eachSide(binder, right, (side) => compared(binder, [left, side], views, operator));
  if (sides) return sides;
  const values = [left, right].map((term, at) => {
    const value = underView(binder, term, views[at] ?? 'value');
    return views[at] === 'folded' ? call('ignoringCase', 'text', value as Value) : value;
  });
  const isLoose = values.some(({ kind }) => kind === 'json' || kind === 'constant');
  const [ones = [], others = []] = values.map((value) =>
    value.kind === 'json'
      ? (['text', 'number', 'boolean'] as const).map((type) => fromJson(value, type))
      : [value],
  );
  const pairs = ones.flatMap((one) =>
    others.flatMap((other): Condition[] => {
      const pair = comparable(one, other, operator, isLoose);
      if (pair) return [{ kind: 'computed', values: pair, test: operator }];
      const hasInstant = [one, other].some(({ type }) => /date/.test(type));
      return isLoose && !hasInstant
        ? []
        : binder.refuseType(right, values[1] ?? other, `the type of ${wordsOf(left, [])}`);
    }),
  );
  return or(operator === 'eq' ? [...pairs, and([absent(binder, left), absent(binder, right)])] : pairs);
}

/** Returns two values in one type, or `undefined` if memory would never find them equal or in order. */
function comparable(one: Value, other: Value, operator: Comparison, isLoose: boolean): Value[] | undefined {
  const [pair, isOrder] = [[one, other], operator !== 'eq'];
  const count = (...types: readonly string[]): number =>
    pair.filter(({ type }) => types.includes(type)).length;
  if (isOrder && count('datetime') === 2 && pair.some(({ kind }) => kind === 'call'))
    return pair.map((value) => (value.kind === 'column' ? { ...value, readAs: 'instant' } : value));
  if (count('text', 'uuid') === 2 || count('integer', 'number') === 2 || one.type === other.type) return pair;
  if (
    count('date', 'text') === 2 &&
    pair.every((value) => value.kind !== 'constant' || isDay(value.value)) &&
    pair.some(({ kind }) => kind === 'constant')
  )
    return pair.map((value) => ({ ...value, type: 'date' }));
  if (isOrder && count('date', 'datetime') === 2)
    return pair.map((value) =>
      value.type === 'date' ? call('later', 'datetime', value, constant(0), constant('days')) : value,
    );
  const isNumeric =
    count(...NUMBER_TYPES) === 2 ||
    (isLoose && count(...NUMBER_TYPES) === 1 && count('text') === 1 && count('decimal') === 0);
  return isOrder && isNumeric ? pair.map(exact) : undefined;
}
