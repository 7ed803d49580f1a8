import { InvalidSpecificationError, kindOf, unknownKind } from '../expression/errors.js';
import type { Expression, Node, Term } from '../expression/expression.js';
import { isDate, timeIn } from '../expression/instants.js';
import { itemsOf } from '../expression/lists.js';
import { type CoreNode, lower } from '../expression/lowering.js';
import type { Fields } from '../expression/objects.js';
import { isAbsent, readPath } from '../expression/paths.js';
import { print } from '../expression/print.js';
import { compareByValue, compareFieldValues, comparerOf, MEETS, operandFor } from '../expression/scalars.js';
import { matchesSearch } from '../expression/text.js';
import { evaluatorOf, testWithOuter } from './computed.js';
import { pathReader, rawReader, type Reader, subjectReader } from './readers.js';

export type Predicate = (candidate: unknown) => boolean;

/** Turns a rule into nested closures. This is the reference for what every rule means. */
export function interpret(expression: Expression): Predicate {
  const node = lower(expression);
  switch (node.kind) {
    case 'and':
    case 'or':
      return shortCircuit(node);
    case 'not': {
      const operand = interpret(node.operand);
      return (candidate) => !operand(candidate);
    }
    case 'absent': {
      const read = pathReader(node.path);
      return (candidate) => isAbsent(read(candidate));
    }
    case 'compare':
      return compare(node);
    case 'compareFields':
      return compareFields(node);
    case 'in': {
      const read = subjectReader(node);
      const has = memberTest(node);
      return (candidate) => has(read(candidate));
    }
    case 'search':
      return search(node);
    case 'quantifier':
      return someItem(node);
    case 'matches': {
      const read = pathReader(node.path);
      const rule = interpret(node.rule);
      return (candidate) => {
        const value = read(candidate);
        return !isAbsent(value) && rule(value);
      };
    }
    case 'computed':
    case 'outer': {
      const test = testWithOuter(node, interpret);
      return (candidate) => test(candidate, []) === true;
    }
    case 'satisfies': {
      const read = rawReader(node.path);
      const test = node.test as (...args: unknown[]) => unknown;
      return (candidate) => toBoolean(node, test(read(candidate), ...node.args), test);
    }
    case 'predicate': {
      const code = readPath(node.type, ['prototype', 'isSatisfiedBy']);
      return (candidate) => toBoolean(node, node.test(candidate), code);
    }
    default:
      return unknownKind(node);
  }
}

/** Returns the function that computes a term for a candidate. */
export function valueReader(term: Term): Reader {
  const evaluate = evaluatorOf(term, interpret);
  return (candidate) => evaluate(candidate, []);
}

/** Tests a rule's first candidate, which may be its only one. It builds no closures for operands that it does not reach. */
export function interpretOnce(node: Expression, candidate: unknown): boolean {
  if (node.kind !== 'and' && node.kind !== 'or') return interpret(node)(candidate);
  const decisive = node.kind === 'or';
  for (let index = 0; index < node.operands.length; index++)
    if (interpretOnce(node.operands[index] as Expression, candidate) === decisive) return decisive;
  return !decisive;
}

/** Builds a short-circuiting `and` or `or`. Two or three operands are faster without a loop. */
function shortCircuit({ kind, operands }: Node<'and' | 'or'>): Predicate {
  const tests: Predicate[] = [];
  for (let index = 0; index < operands.length; index++) tests.push(interpret(operands[index] as Expression));
  const { 0: a, 1: b, 2: c } = tests;
  const decisive = kind === 'or';
  if (tests.length === 2 && a && b) return decisive ? (it) => a(it) || b(it) : (it) => a(it) && b(it);
  if (tests.length === 3 && a && b && c)
    return decisive ? (it) => a(it) || b(it) || c(it) : (it) => a(it) && b(it) && c(it);
  return (candidate) => {
    for (const test of tests) if (test(candidate) === decisive) return decisive;
    return !decisive;
  };
}

function compare(node: CoreNode<'compare'>): Predicate {
  const read = subjectReader(node);
  const operand = operandFor(node.view, node.value);
  if (node.operator === 'eq' && typeof operand === 'boolean')
    return operand ? (candidate) => read(candidate) === true : (candidate) => read(candidate) === false;
  if (node.operator === 'eq' && typeof operand !== 'object')
    return (candidate) => read(candidate) === operand;
  if (typeof operand === 'number') return compareNumber(node, read, operand);
  const meets = MEETS[node.operator];
  const order = comparerOf(node.view, node.operator);
  if (isDate(operand)) {
    const time = operand.getTime();
    return (candidate) => {
      const value = read(candidate);
      return meets(isDate(value) ? value.getTime() - time : order(value, operand));
    };
  }
  return (candidate) => meets(order(read(candidate), operand));
}

function compareNumber(node: CoreNode<'compare'>, read: Reader, operand: number): Predicate {
  const { operator, path, view } = node;
  const name = view === 'value' && path.length === 1 ? path[0] : undefined;
  const meets = MEETS[operator];
  const upward = operator === 'gt' || operator === 'gte';
  const inclusive = operator === 'gte' || operator === 'lte';
  return (candidate) => {
    // A number in the candidate's own field needs none of the reader's checks.
    let value = name === undefined ? undefined : (candidate as Fields | undefined)?.[name];
    if (typeof value !== 'number') value = read(candidate);
    if (typeof value !== 'number') return !isAbsent(value) && meets(compareByValue(value, operand));
    if (value === operand) return inclusive;
    return upward ? value > operand : value < operand;
  };
}

function compareFields(node: CoreNode<'compareFields'>): Predicate {
  const readLeft = subjectReader(node);
  const readRight = subjectReader(node.other);
  const { view, operator } = node;
  const meets = MEETS[operator];
  return (candidate) => {
    const [left, right] = [readLeft(candidate), readRight(candidate)];
    if (isAbsent(left) && isAbsent(right)) return operator === 'eq';
    return meets(compareFieldValues(view, operator, left, right));
  };
}

/** Builds the test of whether a field's value is in the list of an `in` node. */
export function memberTest({ values, view }: CoreNode<'in'>): Predicate {
  // A Set takes longer to make than a short list takes to search.
  if (values.length <= 4 && view === 'value' && !values.some(isDate)) {
    const listed: readonly unknown[] = [...values];
    return (value) => listed.includes(value);
  }
  const members = new Set<unknown>();
  let instants: Set<number> | undefined;
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    if (isDate(value)) (instants ??= new Set()).add(value.getTime());
    else members.add(operandFor(view, value));
  }
  return (value) => instants?.has(timeIn(value) ?? NaN) === true || members.has(value);
}

function search(node: Node<'search'>): Predicate {
  const read = subjectReader(node);
  const operand = operandFor(node.view, node.value);
  const { operator } = node;
  return (candidate) => {
    const value = read(candidate);
    return typeof value === 'string' && matchesSearch(operator, value, operand);
  };
}

function someItem({ path, rule }: CoreNode<'quantifier'>): Predicate {
  const read = pathReader(path);
  const test = interpret(rule);
  return (candidate) => {
    const list = read(candidate);
    for (const item of Array.isArray(list) ? list : (itemsOf(list, path) ?? [])) if (test(item)) return true;
    return false;
  };
}

/** Turns what a user's function returned into a boolean. A promise is refused, since it would let every candidate pass. */
function toBoolean(node: Expression, answer: unknown, code: unknown): boolean {
  if (typeof answer === 'boolean') return answer;
  if (answer === undefined && NO_RETURN.test(String(code)))
    throw new InvalidSpecificationError(`${print(node)} has no return, and so is never satisfied. Add one.`);
  if (kindOf(answer) !== 'a promise') return Boolean(answer);
  throw new InvalidSpecificationError(
    `${print(node)} returned a promise, but rules are synchronous. Await the data first and pass it to the rule.`,
  );
}

const NO_RETURN = /^(?!.*(return|native code)).*\}$/s;
