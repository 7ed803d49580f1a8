import { InvalidSpecificationError, unknownKind } from '../expression/errors.js';
import type { Expression, Node, Path, Subject } from '../expression/expression.js';
import { kindOf } from '../expression/objects.js';
import { isAbsent, readPath } from '../expression/paths.js';
import { print } from '../expression/print.js';
import { applyView, compareScalars, isDate, MEETS, operandFor } from '../expression/scalars.js';

export type Predicate = (candidate: unknown) => boolean;
type Reader = (candidate: unknown) => unknown;

/** Turns a rule into nested closures. This is the reference for what every rule means. */
export function interpret(node: Expression): Predicate {
  switch (node.kind) {
    case 'and':
      return until(false, node.operands);
    case 'or':
      return until(true, node.operands);
    case 'not': {
      const operand = interpret(node.operand);
      return (candidate) => !operand(candidate);
    }
    case 'named':
    case 'unique':
      return interpret(node.rule);
    case 'absent': {
      const read = pathReader(node.path);
      return (candidate) => isAbsent(read(candidate));
    }
    case 'compare':
      return compare(node);
    case 'compareFields':
      return compareFields(node);
    case 'between':
      return between(node);
    case 'in': {
      const read = subjectReader(node);
      const has = memberTest(node);
      return (candidate) => has(read(candidate));
    }
    case 'search':
      return search(node);
    case 'quantifier':
      return quantifier(node);
    case 'matches': {
      const read = pathReader(node.path);
      const rule = interpret(node.rule);
      return (candidate) => {
        const value = read(candidate);
        return !isAbsent(value) && rule(value);
      };
    }
    case 'satisfies': {
      const read = pathReader(node.path);
      const test = node.test as (...args: unknown[]) => unknown;
      return (candidate) => verdict(node, test(read(candidate), ...node.args));
    }
    case 'predicate':
      return (candidate) => verdict(node, node.test(candidate));
    default:
      return unknownKind(node);
  }
}

/** Stops at the first operand that answers `decisive`. */
function until(decisive: boolean, operands: readonly Expression[]): Predicate {
  const tests: Predicate[] = [];
  for (let index = 0; index < operands.length; index++) tests.push(interpret(operands[index] as Expression));
  return (candidate) => {
    for (const test of tests) if (test(candidate) === decisive) return decisive;
    return !decisive;
  };
}

function pathReader(path: Path): Reader {
  const field = path[0];
  if (field === undefined || path.length > 1) return (candidate) => readPath(candidate, path);
  return (candidate) => (candidate as Record<string, unknown> | null | undefined)?.[field];
}

function subjectReader({ path, view }: Subject): Reader {
  const read = pathReader(path);
  return view === 'value' ? read : (candidate) => applyView(view, read(candidate));
}

function compare(node: Node<'compare'>): Predicate {
  const read = subjectReader(node);
  const operand = operandFor(node.view, node.value);
  if (node.operator === 'eq' && typeof operand !== 'object')
    return (candidate) => read(candidate) === operand;
  const meets = MEETS[node.operator];
  return (candidate) => meets(compareScalars(read(candidate), operand));
}

function compareFields(node: Node<'compareFields'>): Predicate {
  const readLeft = subjectReader(node);
  const readRight = subjectReader(node.other);
  const meets = MEETS[node.operator];
  return (candidate) => {
    const left = readLeft(candidate);
    const right = readRight(candidate);
    return isAbsent(left) && isAbsent(right) ? node.operator === 'eq' : meets(compareScalars(left, right));
  };
}

function between(node: Node<'between'>): Predicate {
  const read = subjectReader(node);
  return (candidate) => {
    const value = read(candidate);
    return compareScalars(value, node.low) >= 0 && compareScalars(value, node.high) <= 0;
  };
}

/** Whether a subject's value is in the node's list. */
export function memberTest({ values, view }: Node<'in'>): Predicate {
  const members = new Set<unknown>();
  let instants: Set<number> | undefined;
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    if (isDate(value)) (instants ??= new Set()).add(value.getTime());
    else members.add(operandFor(view, value));
  }
  return (value) => (instants && isDate(value) ? instants.has(value.getTime()) : members.has(value ?? null));
}

function search(node: Node<'search'>): Predicate {
  const read = subjectReader(node);
  const operand = operandFor(node.view, node.value);
  const method = node.operator === 'contains' ? 'includes' : node.operator;
  return (candidate) => {
    const value = read(candidate);
    return typeof value === 'string' && value[method](operand);
  };
}

function quantifier({ path, operator, rule }: Node<'quantifier'>): Predicate {
  const read = pathReader(path);
  const test = interpret(rule);
  const sought = operator !== 'every';
  const whenFound = operator === 'some';
  return (candidate) => {
    const list = read(candidate);
    if (Array.isArray(list)) for (const item of list) if (test(item) === sought) return whenFound;
    return !whenFound;
  };
}

/** A promise is truthy, so taking it as an answer would let every candidate pass. */
function verdict(node: Expression, answer: unknown): boolean {
  if (typeof answer === 'boolean') return answer;
  if (kindOf(answer) !== 'a promise') return Boolean(answer);
  throw new InvalidSpecificationError(
    `${print(node)} returned a promise, but rules are synchronous. Await the data first and pass it to the rule.`,
  );
}
