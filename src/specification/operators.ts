import { InvalidSpecificationError } from '../expression/errors.js';
import type { Comparison, Expression, Node, Scalar, Search, Subject } from '../expression/expression.js';
import { absence, ALWAYS, comparison, HERE, membership, negation, valueAt } from '../expression/nodes.js';
import { isObject, kindOf } from '../expression/objects.js';
import { snapshot, toOperand } from './operands.js';

/** One use of an operator on a field. Its text is the call, such as `total.gt()`. */
export interface Call extends Subject {
  /** The field that an operand stands for, if it is one. */
  fieldOf(operand: unknown): Subject | undefined;
  /** The rule of a specification or callback that looks at an item or an inner object. */
  innerRule(operand: unknown): Expression;
  toString(): string;
}

type Build = (call: Call, args: readonly unknown[]) => Expression;

export interface Operator {
  readonly build: Build;
  /** The views that may come before it, besides the plain value. */
  readonly after: readonly Subject['view'][];
}

function refuse(call: Call, value: unknown, wanted: string): never {
  throw new InvalidSpecificationError(`${String(call)} got ${kindOf(value)}. Pass ${wanted}.`);
}

function operand(call: Call, value: unknown): Scalar | null {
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
    // Ignoring case on either side means ignoring it on both.
    const folded = call.view === 'folded' || other.view === 'folded';
    const fold = ({ path, view }: Subject): Subject => ({
      path,
      view: folded && view === 'value' ? 'folded' : view,
    });
    const right = Object.freeze(fold(other));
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

function operator(build: Build, ...after: Subject['view'][]): Operator {
  return { build, after };
}

/** Every operator of `where`. Their types are in field-types.ts. */
export const OPERATORS: ReadonlyMap<string, Operator> = new Map(
  Object.entries({
    isNull: operator((call) => absence(call.path)),
    isNotNull: operator((call) => negation(absence(call.path))),
    eq: operator(compare('eq'), 'folded', 'length'),
    ne: operator(negated(compare('eq')), 'folded', 'length'),
    gt: operator(compare('gt'), 'length'),
    gte: operator(compare('gte'), 'length'),
    lt: operator(compare('lt'), 'length'),
    lte: operator(compare('lte'), 'length'),
    between: operator(between, 'length'),
    in: operator(member, 'folded', 'length'),
    notIn: operator(negated(member), 'folded', 'length'),
    contains: operator(search('contains'), 'folded'),
    startsWith: operator(search('startsWith'), 'folded'),
    endsWith: operator(search('endsWith'), 'folded'),
    some: operator((call, [rule]) => quantify(call, 'some', call.innerRule(rule))),
    every: operator((call, [rule]) => quantify(call, 'every', call.innerRule(rule))),
    none: operator((call, [rule]) => quantify(call, 'none', call.innerRule(rule))),
    includes: operator((call, [item]) =>
      quantify(call, 'some', comparison(valueAt(HERE), 'eq', operand(call, item))),
    ),
    isEmpty: operator((call) => quantify(call, 'none', ALWAYS)),
    matches: operator((call, [rule]) =>
      Object.freeze({ kind: 'matches', path: call.path, rule: call.innerRule(rule) }),
    ),
    satisfies: operator(satisfies),
  }),
);
