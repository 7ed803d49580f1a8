import { InvalidSpecificationError } from '../../expression/errors.js';
import type { Comparison, Expression, Scalar, Search, Subject, View } from '../../expression/expression.js';
import {
  absence,
  ALWAYS,
  comparison,
  EMPTY_PATH,
  junction,
  membership,
  negation,
  numberTest,
  valueAt,
} from '../../expression/nodes.js';
import { type Fields, isFunction, isIterable } from '../../expression/objects.js';
import { snapshot } from '../../expression/scalars.js';
import { bound, type Call, operand, refuse } from '../operands.js';
import { equalTo, isValueObject } from '../value-objects.js';

type Build = (call: Call, args: readonly unknown[]) => Expression;

export interface Operator {
  readonly build: Build;
  /** The views that it may follow, as `eq` may follow `ignoringCase()`. Every operator works on the plain value. */
  readonly after: readonly View[];
  /** The most arguments that the operator takes. */
  readonly arity: number;
}

function takesValueObject(call: Call, value: unknown): value is Fields {
  return typeof value === 'object' && call.view === 'value' && !call.isNumeric && isValueObject(value);
}

function equality(call: Call, subject: Subject, value: unknown): Expression {
  return takesValueObject(call, value)
    ? equalTo(value, subject.path, call)
    : comparison(subject, 'eq', operand(call, value));
}

function compare(operator: Comparison): Build {
  return (call, args) => {
    const value = args[0];
    const other = call.fieldOf(value);
    if (!other)
      return operator === 'eq' ? equality(call, call, value) : comparison(call, operator, bound(call, value));
    const otherView = other.view === 'number' ? 'value' : other.view;
    if ((call.isNumeric || other.view === 'number') && (call.view !== 'value' || otherView !== 'value'))
      throw new InvalidSpecificationError(
        `${String(call)} mixes asNumber() with another view. Use one of them.`,
      );
    // Ignoring case on either side means ignoring it on both.
    const folded = call.view === 'folded' || other.view === 'folded';
    const fold = ({ path, view }: Subject): Subject => ({
      path,
      view: folded && view === 'value' ? 'folded' : view,
    });
    const right = Object.freeze(fold({ path: other.path, view: otherView }));
    const condition = Object.freeze({ kind: 'compareFields', ...fold(call), operator, other: right });
    // If the call itself follows asNumber(), `operator` below wraps the condition.
    return other.view === 'number' && !call.isNumeric ? numberTest(condition) : condition;
  };
}

const between: Build = (call, args) => {
  if (args.some((end) => call.fieldOf(end)))
    throw new InvalidSpecificationError(
      `${String(call)} takes values. To compare fields, use gte() and lte().`,
    );
  const low = bound(call, args[0]);
  const high = bound(call, args[1]);
  if (low === null || high === null) return membership(call, []);
  return Object.freeze({ kind: 'between', path: call.path, view: call.view, low, high });
};

const member: Build = (call, args) => {
  const list = args[0];
  if (!isIterable(list)) return refuse(call, list, 'a list of values');
  const values: (Scalar | null)[] = [];
  const objects: Expression[] = [];
  for (const value of list)
    if (takesValueObject(call, value)) objects.push(equalTo(value, call.path, call));
    else values.push(operand(call, value));
  if (objects.length === 0) return membership(call, values);
  return junction('or', [...asOneList(objects), ...(values.length > 0 ? [membership(call, values)] : [])]);
};

/** Value objects of one field, such as ids, become one list of that field, which a database takes as one parameter. */
function asOneList(equalities: readonly Expression[]): readonly Expression[] {
  const tests = equalities.filter((each) => each.kind === 'compare');
  const [first] = tests;
  const isOneField =
    tests.length === equalities.length && tests.every(({ path }) => String(path) === String(first?.path));
  return first && isOneField
    ? [
        membership(
          first,
          tests.map(({ value }) => value),
        ),
      ]
    : equalities;
}

function search(operator: Search): Build {
  return (call, [text]) => {
    const value = operand(call, text);
    if (value === null) return membership(call, []);
    if (typeof value !== 'string') return refuse(call, value, 'text');
    return Object.freeze({ kind: 'search', path: call.path, view: call.view, operator, value });
  };
}

function quantify({ path }: Call, operator: 'some' | 'every' | 'none', rule: Expression): Expression {
  return Object.freeze({ kind: 'quantifier', path, operator, rule });
}

const satisfies: Build = (call, [test, ...args]) => {
  if (!isFunction(test)) return refuse(call, test, 'a function');
  if ([test, ...args].some((argument) => call.fieldOf(argument)))
    throw new InvalidSpecificationError(
      `${String(call)} cannot take a field. Call satisfies() on the object that holds both fields.`,
    );
  const copies = Object.freeze(args.map(snapshot));
  return Object.freeze({ kind: 'satisfies', path: call.path, test, args: copies });
};

function negated(build: Build): Build {
  return (call, args) => negation(build(call, args));
}

function operator(arity: number, build: Build, ...after: View[]): Operator {
  const wrapped: Build = (call, args) => (call.isNumeric ? numberTest(build(call, args)) : build(call, args));
  return { build: after.includes('number') ? wrapped : build, after, arity };
}

/** Every operator of `where`. Their types are in field-types.ts. */
export const OPERATORS: ReadonlyMap<string, Operator> = new Map(
  Object.entries({
    isNull: operator(0, (call) => absence(call.path), 'length', 'number'),
    isNotNull: operator(0, (call) => negation(absence(call.path)), 'length', 'number'),
    eq: operator(1, compare('eq'), 'folded', 'length', 'number'),
    ne: operator(1, negated(compare('eq')), 'folded', 'length', 'number'),
    gt: operator(1, compare('gt'), 'length', 'number'),
    gte: operator(1, compare('gte'), 'length', 'number'),
    lt: operator(1, compare('lt'), 'length', 'number'),
    lte: operator(1, compare('lte'), 'length', 'number'),
    between: operator(2, between, 'length', 'number'),
    in: operator(1, member, 'folded', 'length', 'number'),
    notIn: operator(1, negated(member), 'folded', 'length', 'number'),
    contains: operator(1, search('contains'), 'folded'),
    startsWith: operator(1, search('startsWith'), 'folded'),
    endsWith: operator(1, search('endsWith'), 'folded'),
    some: operator(1, (call, [rule]) => quantify(call, 'some', call.innerRule(rule))),
    every: operator(1, (call, [rule]) => quantify(call, 'every', call.innerRule(rule))),
    none: operator(1, (call, [rule]) => quantify(call, 'none', call.innerRule(rule))),
    includes: operator(1, (call, [item]) =>
      quantify(call, 'some', equality(call, valueAt(EMPTY_PATH), item)),
    ),
    isEmpty: operator(0, (call) => quantify(call, 'none', ALWAYS)),
    matches: operator(1, (call, [rule]) =>
      Object.freeze({ kind: 'matches', path: call.path, rule: call.innerRule(rule) }),
    ),
    satisfies: operator(Infinity, satisfies),
  }),
);
