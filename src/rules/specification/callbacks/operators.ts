import { InvalidSpecificationError, kindOf } from '../../expression/errors.js';
import type {
  Comparison,
  Expression,
  Node,
  Scalar,
  Search,
  Subject,
  View,
  Viewed,
} from '../../expression/expression.js';
import {
  absence,
  ALWAYS,
  comparison,
  HERE,
  membership,
  negation,
  numeric,
  valueAt,
} from '../../expression/nodes.js';
import { numberText } from '../../expression/numbers.js';
import { isObject } from '../../expression/objects.js';
import { snapshot } from '../../expression/scalars.js';
import { toOperand } from '../operands.js';

/** One use of an operator on a field. Its text is the call, such as `total.gt()`. */
export interface Call extends Subject {
  /** Whether it follows `asNumber()`. */
  readonly isNumeric: boolean;
  /** The field that an operand stands for, if it is one. */
  fieldOf(operand: unknown): Viewed | undefined;
  /** The rule of a specification or callback that looks at an item or an inner object. */
  innerRule(operand: unknown): Expression;
  toString(): string;
}

type Build = (call: Call, args: readonly unknown[]) => Expression;

export interface Operator {
  readonly build: Build;
  /** The views that may come before it, besides the plain value. */
  readonly after: readonly View[];
  /** How many arguments it takes, unless that is any number. */
  readonly arity: number | undefined;
}

function refuse(call: Call, value: unknown, wanted: string): never {
  throw new InvalidSpecificationError(`${String(call)} got ${kindOf(value)}. Pass ${wanted}.`);
}

function operand(call: Call, value: unknown): Scalar | null {
  if (call.isNumeric && value !== null) {
    const text = value === 'Infinity' || value === '-Infinity' ? value : numberText(value);
    return text ?? refuse(call, value, 'a number, a bigint, numeric text or a decimal object');
  }
  const checked = toOperand(value, call);
  if (checked === null) return null;
  if (call.view === 'folded' && typeof checked !== 'string') refuse(call, value, 'text');
  if (call.view === 'length' && typeof checked !== 'number') refuse(call, value, 'a number');
  return checked;
}

function bound(call: Call, value: unknown): Scalar | null {
  if (typeof value === 'boolean') refuse(call, value, 'text, a number, a bigint or a Date');
  return operand(call, value);
}

function compare(operator: Comparison): Build {
  return (call, args) => {
    const value = args[0];
    const other = call.fieldOf(value);
    if (!other)
      return comparison(call, operator, operator === 'eq' ? operand(call, value) : bound(call, value));
    if (call.isNumeric || other.view === 'number') {
      if (call.view !== 'value' || (other.view !== 'value' && other.view !== 'number')) {
        throw new InvalidSpecificationError(
          `${String(call)} mixes asNumber() with another view. Use one of them.`,
        );
      }
      const right = Object.freeze(valueAt(other.path));
      const condition = Object.freeze({
        kind: 'compareFields',
        ...valueAt(call.path),
        operator,
        other: right,
      });
      return call.isNumeric ? condition : numeric(condition);
    }
    // Ignoring case on either side means ignoring it on both.
    const folded = call.view === 'folded' || other.view === 'folded';
    const fold = ({ path, view }: Subject): Subject => ({
      path,
      view: folded && view === 'value' ? 'folded' : view,
    });
    const right = Object.freeze(fold(other as Subject));
    return Object.freeze({ kind: 'compareFields', ...fold(call), operator, other: right });
  };
}

const between: Build = (call, args) => {
  if (args.some((end) => call.fieldOf(end))) {
    throw new InvalidSpecificationError(
      `${String(call)} takes values. To compare fields, use gte() and lte().`,
    );
  }
  const low = bound(call, args[0]);
  const high = bound(call, args[1]);
  if (low === null || high === null) return membership(call, []);
  return Object.freeze({ kind: 'between', path: call.path, view: call.view, low, high });
};

const member: Build = (call, args) => {
  const list = args[0];
  if (!isObject(list) || !(Symbol.iterator in list)) return refuse(call, list, 'a list of values');
  const values: (Scalar | null)[] = [];
  for (const value of list as Iterable<unknown>) values.push(operand(call, value));
  return membership(call, values);
};

function search(operator: Search): Build {
  return (call, [text]) => {
    const value = operand(call, text);
    if (value === null) return membership(call, []);
    if (typeof value !== 'string') return refuse(call, value, 'text');
    return Object.freeze({ kind: 'search', path: call.path, view: call.view, operator, value });
  };
}

function quantify({ path }: Call, operator: Node<'quantifier'>['operator'], rule: Expression): Expression {
  return Object.freeze({ kind: 'quantifier', path, operator, rule });
}

const satisfies: Build = (call, [test, ...args]) => {
  if (typeof test !== 'function') return refuse(call, test, 'a function');
  if ([test, ...args].some((argument) => call.fieldOf(argument))) {
    throw new InvalidSpecificationError(
      `${String(call)} cannot take a field. Call satisfies() on the object that holds both fields.`,
    );
  }
  const copies = Object.freeze(args.map(snapshot));
  return Object.freeze({ kind: 'satisfies', path: call.path, test: test as () => unknown, args: copies });
};

function negated(build: Build): Build {
  return (call, args) => negation(build(call, args));
}

function operator(arity: number | undefined, build: Build, ...after: View[]): Operator {
  return { build: after.includes('number') ? numericIfAsked(build) : build, after, arity };
}

function numericIfAsked(build: Build): Build {
  return (call, args) => (call.isNumeric ? numeric(build(call, args)) : build(call, args));
}

/** Every operator of `where`. Their types are in field-types.ts. */
export const OPERATORS: ReadonlyMap<string, Operator> = new Map(
  Object.entries({
    isNull: operator(0, (call) => absence(call.path)),
    isNotNull: operator(0, (call) => negation(absence(call.path))),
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
      quantify(call, 'some', comparison(valueAt(HERE), 'eq', operand(call, item))),
    ),
    isEmpty: operator(0, (call) => quantify(call, 'none', ALWAYS)),
    matches: operator(1, (call, [rule]) =>
      Object.freeze({ kind: 'matches', path: call.path, rule: call.innerRule(rule) }),
    ),
    satisfies: operator(undefined, satisfies),
  }),
);
