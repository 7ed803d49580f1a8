import { unknownKind } from './errors.js';
import type { Expression, Node, Path, Subject, Term, TermOf } from './expression.js';
import { isDate } from './instants.js';
import { isAlways } from './nodes.js';
import { className, isFunction, isObject, isPlainObject } from './objects.js';
import { operatorOf } from './term-operators.js';
import { withPaths } from './terms.js';

export const SYMBOLS = { eq: '=', gt: '>', gte: '>=', lt: '<', lte: '<=' } as const;
const SEARCHES = { contains: 'contains', startsWith: 'starts with', endsWith: 'ends with' } as const;
const MOST_ITEMS = 12;
const MOST_PRINTED_DEPTH = 5;

/** A rule as one line, with its class names and values. */
export function print(node: Expression): string {
  switch (node.kind) {
    case 'and':
      return node.operands.map(grouped).join(' and ') || 'everything';
    case 'or':
      return node.operands.map(grouped).join(' or ') || 'nothing';
    case 'not':
      return printNegation(node.operand);
    case 'named':
      return node.rule.kind === 'predicate' && node.rule.type === node.type
        ? print(node.rule)
        : `${node.name}(${print(node.rule)})`;
    case 'unique':
      return printKey(node);
    case 'absent':
      return `${printPath(node.path)} is null`;
    case 'compare':
      return condition(node, SYMBOLS[node.operator], printValue(node.value));
    case 'compareFields':
      return condition(node, SYMBOLS[node.operator], printSubject(node.other));
    case 'between':
      return condition(node, 'between', `${printValue(node.low)} and ${printValue(node.high)}`);
    case 'in':
      return condition(node, 'in', printValue(node.values));
    case 'asNumber':
      return `${print(node.condition)} as a number`;
    case 'search':
      return condition(node, SEARCHES[node.operator], printValue(node.value));
    case 'quantifier':
      return node.operator === 'none' && isAlways(node.rule)
        ? `${printPath(node.path)} is empty`
        : `${printPath(node.path)}.${node.operator}(${print(node.rule)})`;
    case 'computed': {
      const own = inWords(node, []);
      return 'kind' in own
        ? print(own)
        : `${own.subject} ${own.phrase.replace(/^be /, 'is ').replace(/^satisfy/, 'satisfies')}`;
    }
    case 'outer':
      return print(withPaths(node.condition, (path) => outerPath(node.levels, path)));
    case 'matches':
      return `${printPath(node.path)}.matches(${print(node.rule)})`;
    case 'satisfies':
      return `${printPath(node.path)} satisfies ${printCall(node)}`;
    case 'predicate':
      return `${node.name}(${printEntries(node.fields, 0)})`;
    default:
      return unknownKind(node);
  }
}

/** Returns a plain condition whose fields are named by the words for the terms. A test has its own phrase instead. */
export function inWords(
  { terms, condition }: Node<'computed'>,
  base: Path,
): Expression | { subject: string; phrase: string } {
  const nameOf = (term: Term | undefined): string => (term ? wordsOf(term, base) : '');
  if (condition) return withPaths(condition, ([at, ...rest]) => [nameOf(terms[Number(at)]), ...rest]);
  const term = terms[0] as TermOf<'call' | 'aggregate'>;
  if (term.kind === 'call') return { subject: nameOf(term.args[0]), phrase: nameOf(term) };
  return {
    kind: 'quantifier',
    path: [nameOf(term.list)],
    operator: term.operator as 'some',
    rule: term.where,
  };
}

function outerPath(levels: number, path: Path): Path {
  return [...Array<string>(levels).fill('outer'), ...path];
}

const TOTALS: Readonly<Record<string, string>> = { sum: 'the sum of', min: 'the least', max: 'the greatest' };

/** Says a term in English, such as "the sum of price × quantity over lines". `base` is put before the candidate's fields. */
export function wordsOf(term: Term, base: Path): string {
  if (term.kind === 'field') return printPath(outerPath(term.outer, [...base, ...term.path]));
  if (term.kind === 'constant') return printValue(term.value);
  if (term.kind === 'aggregate') {
    const list = wordsOf(term.list, base) + (isAlways(term.where) ? '' : ` where ${grouped(term.where)}`);
    return term.value
      ? `${TOTALS[term.operator] ?? ''} ${wordsOf(term.value, [])} over ${list}`
      : `the number of ${list}`;
  }
  const { takes, words } = operatorOf(term);
  const argumentOf = (arg: Term, at: number): string => {
    if (arg.kind === 'constant' && /number|unit|step/.test(takes[at] ?? '')) return String(arg.value);
    const hasParts =
      arg.kind === 'call' &&
      arg.args.length > 1 &&
      arg.operator !== 'at' &&
      (at > 0 || arg.operator !== term.operator);
    return hasParts ? `(${wordsOf(arg, base)})` : wordsOf(arg, base);
  };
  return words(...term.args.map(argumentOf));
}

function grouped(node: Expression): string {
  return 'operands' in node && node.operands.length > 0 ? `(${print(node)})` : print(node);
}

function printNegation(node: Expression): string {
  if (node.kind === 'absent') return `${printPath(node.path)} is not null`;
  if (node.kind === 'asNumber' && !printNegation(node.condition).startsWith('not ('))
    return `${printNegation(node.condition)} as a number`;
  if (node.kind === 'in') return condition(node, 'not in', printValue(node.values));
  if (node.kind === 'compare' && node.operator === 'eq') return condition(node, '!=', printValue(node.value));
  return node.kind === 'named' ? `not ${print(node)}` : `not (${print(node)})`;
}

function printKey(key: Node<'unique'>): string {
  const parts = key.paths.map(
    (path, index) =>
      `${key.terms?.[index] ? wordsOf(key.terms[index], []) : printPath(path)} = ${printValue(key.values[index])}`,
  );
  if (key.onlyWhenChanged) parts.push('only when changed');
  if (key.ignoringCase) parts.push('ignoring case');
  if (key.nullsEqual) parts.push('nulls equal');
  if (key.among) parts.push(`among ${grouped(key.among)}`);
  return `unique(${parts.join(', ')})`;
}

function condition(subject: Subject, operator: string, operand: string): string {
  return `${printSubject(subject)} ${operator} ${operand}${subject.view === 'folded' ? ' ignoring case' : ''}`;
}

export function printPath(path: Path): string {
  return path.length === 0 ? 'it' : path.join('.');
}

function printSubject({ path, view }: Subject): string {
  return view === 'length' ? `length(${printPath(path)})` : printPath(path);
}

export function printCall({ test, args }: Node<'satisfies'>): string {
  return `${test.name || 'function'}(${args.map((argument) => printValue(argument)).join(', ')})`;
}

/** Names a `satisfies` callback or a predicate class for an error message, with the rule class that contains it. */
export function printCode(node: Node<'satisfies' | 'predicate'>, base: Path, ruleName?: string): string {
  const where = printPath([...base, ...('path' in node ? node.path : [])]);
  const code = node.kind === 'predicate' ? node.name : `satisfies(${node.test.name}) on ${where}`;
  return ruleName === undefined || ruleName === code ? code : `${code} in ${ruleName}`;
}

/** A value as one line. Long lists and deep objects are cut short. */
export function printValue(value: unknown, depth = 0): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${String(value)}n`;
  if (isFunction(value)) return value.name || 'function';
  if (isDate(value)) return Number.isNaN(value.getTime()) ? 'Invalid Date' : value.toISOString();
  if (!isObject(value)) return String(value);
  if (depth > MOST_PRINTED_DEPTH) return '…';
  if (Array.isArray(value)) {
    const shown = value.slice(0, MOST_ITEMS).map((item) => printValue(item, depth + 1));
    if (value.length > MOST_ITEMS) shown.push(`… ${value.length - MOST_ITEMS} more`);
    return `[${shown.join(', ')}]`;
  }
  if (!isPlainObject(value)) return printInstance(value, depth);
  const entries = printEntries(value, depth);
  return entries ? `{ ${entries} }` : '{}';
}

function printInstance(value: { toString(): string }, depth: number): string {
  const text = value.toString();
  return text.startsWith('[object ') ? `${className(value)} ${printValue({ ...value }, depth)}` : text;
}

function printEntries(fields: object, depth: number): string {
  return Object.entries(fields)
    .map(([name, value]) => `${name}: ${printValue(value, depth + 1)}`)
    .join(', ');
}
