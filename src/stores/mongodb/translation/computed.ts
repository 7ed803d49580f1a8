// Writes the expressions of computed values.

import { type ColumnType, UntranslatableError } from '../../../index.js';
import {
  type Condition,
  foldCase,
  type Items,
  type JsonValue,
  type OperatorName,
  UNITS,
  type Value,
} from '../../index.js';
import { exactDecimal } from '../documents/values.js';
import { type Expr, held, ifPresent, isNull, literal, tooManyDigits, when } from './expressions.js';
import { exact, exactSum, unrounded, wholeOrNull } from './numbers.js';
import { type RowAt, type Rows, type Sources, storedAt, valueAt } from './sources.js';
import { compared, tested } from './tests.js';
import { folded, like } from './text.js';

type Of<Kind extends Value['kind']> = Extract<Value, { kind: Kind }>;
/** It gets the expression of each argument, and the arguments themselves. */
type Translate = (parts: readonly Expr[], args: readonly Value[]) => Expr;

/** Returns the text of a pattern or a unit, which is always a constant. */
function textOf(value: Value | undefined): string {
  return value?.kind === 'call' ? foldCase(textOf(value.args[0])) : String((value as Of<'constant'>).value);
}

const shift =
  (operator: '$add' | '$subtract'): Translate =>
  ([time, amount], [date, count, unit]) => {
    const start = date?.type === 'date' ? { $toLong: { $toDate: time } } : time;
    const whole = count?.type === 'decimal' ? wholeOrNull(amount) : exact('integer', amount);
    return { [operator]: [exact('integer', start), { $multiply: [whole, UNITS[textOf(unit)]] }] };
  };

/** `at` has become a place in a JSON column by now. */
const OPERATORS: Readonly<Record<Exclude<OperatorName, 'at'>, Translate>> = {
  plus: (parts) => unrounded({ $add: parts }),
  minus: (parts) => unrounded({ $subtract: parts }),
  times: (parts) => unrounded({ $multiply: parts }),
  later: shift('$add'),
  earlier: shift('$subtract'),
  asNumber: ([value], [arg]) => exact(arg?.type ?? 'text', value),
  ignoringCase: ([text]) => folded(text),
  length: ([text]) => ifPresent(text, (own) => ({ $strLenCP: own })),
  orElse: (parts) => ({ $ifNull: parts }),
  like: ([text], [, pattern]) => like(text, textOf(pattern)),
};

export function computed(
  sources: Sources,
  { values, test }: Condition & { kind: 'computed' },
  row: RowAt,
): Expr {
  const [first, second] = values.map((value) => valueOf(sources, value, row));
  if (test === 'true') return first;
  if (test === 'absent') return isNull(first);
  if (typeof test === 'string') return compared(first, test, second);
  const type = values[0]?.type === 'uuid' ? 'text' : (values[0]?.type as ColumnType);
  return tested({ type, value: test.view === 'folded' ? folded(first) : first }, test);
}

export function valueOf(sources: Sources, value: Value, row: RowAt): Expr {
  switch (value.kind) {
    case 'constant':
      return literal(constantOf(value));
    case 'column': {
      const own = sources.through(value.via, rowOf(sources, value, row), (holder) =>
        valueAt(holder, value.column),
      );
      return value.type === 'decimal' ? exact('decimal', own) : own;
    }
    case 'length':
      return sources.term(value.term, rowOf(sources, value, row));
    case 'fromJson':
      return held(jsonAt(sources, value.json, row), READINGS[value.reading]);
    case 'call':
      if (value.definition) return defined(sources, value, row);
      return OPERATORS[value.operator as keyof typeof OPERATORS](
        value.args.map((arg) => valueOf(sources, arg, row)),
        value.args,
      );
    case 'aggregate':
      return aggregate(sources, value, row);
  }
}

function rowOf({ outerRows }: Sources, { outer }: { outer: number }, row: RowAt): RowAt {
  return outer === 0 ? row : (outerRows.at(-outer) ?? row);
}

function constantOf({ type, value }: Of<'constant'>): unknown {
  if (value === null) return null;
  if (type === 'datetime') return Number(value);
  if (typeof value === 'bigint' && BigInt.asIntN(64, value) === value) return value;
  if (type !== 'decimal' && typeof value !== 'bigint') return value;
  const decimal = exactDecimal(String(value));
  if (!decimal || String(value).endsWith('Infinity')) throw tooManyDigits();
  return decimal;
}

/** The user's function gets each field as it is stored, and each constant inside `$literal`. */
function defined(sources: Sources, { operator, definition, args }: Of<'call'>, row: RowAt): Expr {
  if (!definition?.mongodb)
    throw new UntranslatableError(
      `The operator ${operator} has no expression for MongoDB. Add mongodb to its defineOperator(), or call filter on loaded rows.`,
    );
  const [first, ...rest] = args.map((arg) => {
    if (arg.kind === 'constant' && arg.type === 'datetime') return literal(arg.value);
    if (arg.kind === 'column')
      return sources.through(arg.via, rowOf(sources, arg, row), (holder) => storedAt(holder, arg.column));
    return arg.type === 'datetime'
      ? { $toDate: { $toLong: valueOf(sources, arg, row) } }
      : valueOf(sources, arg, row);
  });
  return when({ $or: [first, ...rest].map(isNull) }, false, { $and: [definition.mongodb(first, ...rest)] });
}

const ofType = (json: string, type: string, value: Expr = json): Expr =>
  when({ $eq: [{ $type: json }, type] }, value, null);

const KINDS = { string: 'string', bool: 'boolean', array: 'array', object: 'object' };

const READINGS: Readonly<Record<Of<'fromJson'>['reading'], (json: string) => Expr>> = {
  text: (json) => ofType(json, 'string'),
  boolean: (json) => ofType(json, 'bool'),
  number: (json) => when({ $isNumber: json }, json, null),
  length: (json) => ofType(json, 'array', { $size: json }),
  kind: (json) => ({
    $switch: {
      branches: Object.entries(KINDS).map(([type, kind]) => ({
        case: { $eq: [{ $type: json }, type] },
        then: kind,
      })),
      default: when({ $isNumber: json }, 'number', null),
    },
  }),
};

/** A dotted path would look inside every item of a list, and could not hold a key with a dot. So each step is taken alone. */
function jsonAt(sources: Sources, json: JsonValue, row: RowAt): Expr {
  const document = sources.through(json.via, rowOf(sources, json, row), (holder) =>
    storedAt(holder, json.column),
  );
  return json.steps.reduce<Expr>((holder, step) => {
    if (step.includes('\0')) return literal(null);
    return held(holder, (own) => {
      const member = ofType(own, 'object', { $getField: { field: literal(step), input: own } });
      return /^(0|[1-9]\d{0,8})$/.test(step)
        ? when({ $isArray: own }, { $arrayElemAt: [own, Number(step)] }, member)
        : member;
    });
  }, document);
}

function aggregate(sources: Sources, { operator, items, where, value }: Of<'aggregate'>, row: RowAt): Expr {
  const inside = (write: (item: RowAt) => Expr) => (item: RowAt) => {
    sources.outerRows.push(row);
    const own = write(item);
    sources.outerRows.pop();
    return own;
  };
  const passes = inside((item) => sources.condition(where, item));
  const results = resultsOver(sources, items, row, (rows) => {
    if (!value) return sources.mapped(rows, passes);
    const isAll = where.kind === 'and' && where.operands.length === 0;
    return sources.mapped(
      isAll ? rows : sources.filtered(rows, passes),
      inside((item) => valueOf(sources, value, item)),
    );
  });
  switch (operator) {
    case 'count':
      return { $size: { $filter: { input: results, cond: '$$this' } } };
    case 'sum':
      return exactSum(results);
    case 'min':
    case 'max':
      return { [`$${operator}`]: results };
    case 'every':
      return { $allElementsTrue: [results] };
    case 'some':
      return { $anyElementTrue: [results] };
    case 'none':
      return { $not: [{ $anyElementTrue: [results] }] };
  }
}

/** Returns the list that `map` makes of some items. It is empty if a reference on the way to them leads nowhere. */
function resultsOver(sources: Sources, items: Items, row: RowAt, map: (rows: Rows) => Expr): Expr {
  if (items.kind === 'json')
    return map(
      sources.itemsOf(
        held(jsonAt(sources, items.list, row), (own) => ofType(own, 'array')),
        row,
      ),
    );
  const results = sources.through(items.via, rowOf(sources, items, row), (holder) =>
    map(
      items.kind === 'children'
        ? sources.follow(items.link, holder)
        : sources.itemsOf(valueAt(holder, items.column), holder),
    ),
  );
  return items.via.length > 0 ? { $ifNull: [results, []] } : results;
}

/** Tells whether a condition reads a row outside the one that it is about. It stands inside `depth` aggregates of its own. */
export function reachesOut(node: Condition, depth: number): boolean {
  const isOut = (value: Value | undefined, at: number): boolean => {
    if (!value || value.kind === 'constant') return false;
    if (value.kind === 'call') return value.args.some((arg) => isOut(arg, at));
    if (value.kind !== 'aggregate') return (value.kind === 'fromJson' ? value.json : value).outer > at;
    const { outer } = value.items.kind === 'json' ? value.items.list : value.items;
    return outer > at || reachesOut(value.where, at + 1) || isOut(value.value, at + 1);
  };
  if ('operands' in node) return node.operands.some((operand) => reachesOut(operand, depth));
  if (node.kind === 'not') return reachesOut(node.operand, depth);
  if (node.kind === 'computed') return node.values.some((value) => isOut(value, depth));
  return (node.kind === 'outer' && node.levels > depth) || ('where' in node && reachesOut(node.where, depth));
}
