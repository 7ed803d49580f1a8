import { InvalidSpecificationError } from '../../expression/errors.js';
import type {
  Aggregation,
  Expression,
  Node,
  OperatorDefinition,
  Path,
  Term,
  TermOf,
  View,
  Viewed,
} from '../../expression/expression.js';
import { ALWAYS, junction, negation } from '../../expression/nodes.js';
import { numberText } from '../../expression/numbers.js';
import { type Fields, isFunction, isPlainObject } from '../../expression/objects.js';
import { operatorNamed, UNITS, type ValueKind } from '../../expression/term-operators.js';
import {
  aboutOuter,
  callTerm,
  computedNode,
  constantTerm,
  isNumeric,
  readsOuter,
  viewed,
} from '../../expression/terms.js';
import { type Call, refuse, toOperand } from '../operands.js';
import { decimalDigits } from '../value-objects.js';
import { OPERATORS } from './operators.js';

// Builds the values that a callback computes, and the conditions on them.

/** One call of an operator on a field or a computed value, with each term restated for the callback that is running. */
export interface Computation extends Call {
  readonly subject: Term;
  /** It is true if the subject is the result of `filter`, which is held as the count of the items that pass. */
  readonly isFiltered: boolean;
  /** Returns the term of an operand that is a field or a computed value, without its view. */
  termOf(operand: unknown): { readonly term: Term; readonly view: View } | undefined;
  /** Runs a callback on an item, and returns the value that it gives. */
  innerValue(operand: unknown): Term;
}

/** One part of an order that a callback gives. */
export interface SortedTerm {
  readonly term: Term;
  readonly direction: string;
  readonly options: unknown;
}

/** The names that lead here even on a plain field, with the most arguments that each takes. */
export function arityOf(name: string): number | undefined {
  if (name === 'at') return Infinity;
  if (/^(count|sum|min|max|filter|asc|desc)$/.test(name)) return 1;
  // The views and the shifts of a date have ways of their own.
  const operator = /^(asNumber|ignoringCase|length|later|earlier)$/.test(name)
    ? undefined
    : operatorNamed(name);
  return operator && operator.takes.length - 1;
}

/** Returns a condition, the term of a further value, or a part of an order. */
export function compute(
  call: Computation,
  name: string,
  args: readonly unknown[],
): Expression | Term | SortedTerm {
  const [given] = args;
  const view = call.isNumeric ? 'number' : call.view;
  const subject = viewed(call.subject, view);
  const aggregate = (operator: Aggregation, rule: Expression, value?: Term): Term => {
    const { list, where } = call.isFiltered
      ? (subject as TermOf<'aggregate'>)
      : { list: subject, where: ALWAYS };
    if (list.kind !== 'field' && (list.kind !== 'call' || list.operator !== 'at')) refuseHere(call, 'a list');
    const isEvery = operator === 'every' && call.isFiltered;
    const own = junction('and', [where, isEvery ? negation(rule) : rule]);
    return Object.freeze({
      kind: 'aggregate',
      operator: isEvery ? 'none' : operator,
      list,
      where: own,
      ...(value && { value }),
    });
  };

  if (name === 'count' || name === 'filter' || (name === 'length' && call.isFiltered))
    return aggregate('count', args.length === 0 && name !== 'filter' ? ALWAYS : call.innerRule(given));
  if (name === 'sum' || name === 'min' || name === 'max')
    return aggregate(name, ALWAYS, call.innerValue(given));
  if (/^(some|every|none|includes|isEmpty)$/.test(name)) {
    const { operator, rule } = OPERATORS.get(name)?.build(call, args) as Node<'quantifier'>;
    const term = aggregate(operator, rule) as TermOf<'aggregate'>;
    const { list, where } = term;
    if (list.kind !== 'field' || readsOuter(where)) return computedNode([term]);
    return aboutOuter(
      Object.freeze({ kind: 'quantifier', path: list.path, operator: term.operator as 'some', rule: where }),
      list.outer,
    );
  }
  if (call.isFiltered) refuseHere(call, 'a value');
  if (name === 'asNumber') return viewed(subject, 'number');
  if (name === 'asc' || name === 'desc') return { term: subject, direction: name, options: given };
  if (name === 'at')
    return args.reduce<Term>((holder, step) => operation(call, name, holder, [step]), subject);
  if ((name === 'plus' || name === 'minus') && isPlainObject(given)) return shifted(call, name, given);
  const definition = name === 'satisfies' ? definitionOf(given) : undefined;
  if (definition) {
    const terms = args.slice(1).map((arg) => argumentOf(call, 'any', arg));
    return computedNode([
      Object.freeze({ kind: 'call', operator: definition.name, args: [subject, ...terms], definition }),
    ]);
  }
  if (!operatorNamed(name)) return comparisonOf(call, name, args);
  const term = operation(
    call,
    name,
    subject,
    Array.from({ length: arityOf(name) ?? 0 }, (_, at) => args[at]),
  );
  return operatorNamed(name)?.gives === 'boolean' ? computedNode([term]) : term;
}

export const DEFINITION = Symbol.for('specwise.operator');

export function definitionOf(test: unknown): OperatorDefinition | undefined {
  return isFunction(test) ? (Reflect.get(test, DEFINITION) as OperatorDefinition | undefined) : undefined;
}

function refuseHere(call: Call, wanted: string): never {
  throw new InvalidSpecificationError(`${String(call)} needs ${wanted} before it.`);
}

function operation(call: Computation, name: string, subject: Term, args: readonly unknown[]): Term {
  const { takes = [] } = operatorNamed(name) ?? {};
  const terms = args.map((arg, at) => {
    const kind = takes[at + 1] === 'same' && isNumeric(subject) ? 'number' : takes[at + 1];
    return viewed(argumentOf(call, kind, arg), call.view === 'folded' ? 'folded' : 'value');
  });
  return callTerm(name, subject, ...terms);
}

function argumentOf(call: Computation, kind: ValueKind | undefined, given: unknown): Term {
  const other = /pattern|step/.test(kind ?? '') ? undefined : call.termOf(given);
  return other ? viewed(other.term, other.view) : constantOf(call, kind, given);
}

/** Checks a constant argument, and puts it in the form of its kind. */
export function constantOf(call: Pick<Call, 'toString'>, kind: ValueKind | undefined, given: unknown): Term {
  const wanted = (what: string): never => refuse(call, given, what);
  if (kind === 'number' || decimalDigits(given) !== undefined) {
    const digits = numberText(given);
    const term =
      digits && !/[ey]/.test(digits)
        ? constantTerm(digits)
        : wanted('a finite number, or a duration such as { days: 1 }');
    return kind === 'number' ? term : callTerm('asNumber', term);
  }
  if (kind === 'whole' && !Number.isSafeInteger(given))
    wanted('a whole number, as in { hours: 12 } for half a day');
  if (kind === 'unit' && !Object.hasOwn(UNITS, String(given)))
    throw new InvalidSpecificationError(
      `${String(call)} has no unit ${String(given)}. Use: ${Object.keys(UNITS).join(', ')}.`,
    );
  const value = toOperand(kind === 'step' && Number.isSafeInteger(given) ? String(given) : given, call);
  if (value === null || (/text|pattern|step/.test(kind ?? '') && typeof value !== 'string'))
    wanted(kind === 'same' || kind === 'any' ? 'a value' : 'text');
  if (kind === 'pattern' && String(value).replace(/\\./gs, '').endsWith('\\'))
    throw new InvalidSpecificationError(
      `${String(call)} got a pattern that ends in \\, which escapes nothing. Write \\\\ for a backslash.`,
    );
  return constantTerm(value);
}

function shifted(call: Computation, name: string, duration: Fields): Term {
  const parts = Object.entries(duration);
  if (parts.length === 0) refuse(call, duration, 'a duration such as { days: 1 }');
  return parts.reduce(
    (date, [unit, amount]) => operation(call, name === 'plus' ? 'later' : 'earlier', date, [amount, unit]),
    call.subject,
  );
}

/** Builds a condition with one of the plain operators, on the fields '0' and '1' that stand for the two terms. */
function comparisonOf(call: Computation, name: string, args: readonly unknown[]): Expression {
  const other = args.map((arg) => call.termOf(arg)).find(Boolean);
  const { subject, view, isNumeric: hasNumberView } = call;
  const isPlain =
    subject.kind === 'field' &&
    (!other || (other.term.kind === 'field' && other.term.outer === subject.outer));
  const [terms, paths]: [Term[], Path[]] = [[], []];
  const subjectOf = (term: Term, own: View): Viewed => {
    if (isPlain && term.kind === 'field') return { path: term.path, view: own };
    // A length becomes a term, since a list is no value that a condition could be given.
    terms.push(viewed(term, own === 'length' ? own : 'value'));
    paths.push([String(paths.length)]);
    const rest = own === 'length' ? 'value' : own;
    return { path: paths.at(-1) ?? [], view: isNumeric(terms.at(-1)) ? 'number' : rest };
  };
  const [left, right] = [
    subjectOf(subject, hasNumberView ? 'number' : view),
    other && subjectOf(other.term, other.view),
  ];
  const plain: Call = {
    path: left.path,
    view: left.view === 'number' ? 'value' : left.view,
    isNumeric: left.view === 'number',
    fieldOf: (operand) => (call.termOf(operand) ? right : undefined),
    innerRule: (rule) => call.innerRule(rule),
    toString: () => String(call),
  };
  const condition = OPERATORS.get(name)?.build(plain, args) as Expression;
  return isPlain ? aboutOuter(condition, subject.outer) : computedNode(terms, condition);
}
