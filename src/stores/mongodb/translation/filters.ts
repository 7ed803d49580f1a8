// Writes conditions as query filters, which indexes serve. What a filter cannot say exactly becomes an expression.

import { ObjectId } from 'mongodb';
import {
  type Column,
  type Condition,
  type Fields,
  fitsColumn,
  type Relation,
  type Test,
} from '../../index.js';
import { isOwnerPath, type Layout } from '../documents/layout.js';
import { type Comparison, comparisonFor, isNumberType } from './operands.js';
import type { Place, Sources } from './sources.js';
import { LONGEST_PATTERN, patternsFor } from './text.js';

/** A filter on a field also matches any item of a list in it, which the same rule in memory would not. */
const NO_LIST = { $not: { $type: 'array' } };
const NOTHING = { _id: { $in: [] } };
const MOST_PATTERNS = 200;

export function allOf(filters: readonly Fields[]): Fields {
  const own = filters.filter((filter) => Object.keys(filter).length > 0);
  return own.length > 1 ? { $and: own } : (own[0] ?? {});
}

export const anyOf = (filters: readonly Fields[]): Fields =>
  filters.length > 1 ? { $or: filters } : (filters[0] ?? NOTHING);

/** Returns the operators of a filter on a stored value, or `undefined` if only an expression can say the test. */
export function operatorsFor(column: Column, test: Test): Fields | undefined {
  const isText = column.type === 'text' || column.type === 'uuid';
  if (test.view === 'length' || (test.view === 'number' && !isNumberType(column.type))) return undefined;
  if (test.kind === 'search' || test.view === 'folded') {
    const operator = test.kind === 'in' ? 'eq' : test.operator;
    const texts = (test.kind === 'in' ? test.values : [test.value]).filter(
      (value) => typeof value === 'string',
    );
    const isShort = texts.length <= MOST_PATTERNS && texts.every(({ length }) => length <= LONGEST_PATTERN);
    if (!isText || column.isObjectId || !isShort || /^[gl]t/.test(operator)) return undefined;
    return {
      $in: texts.flatMap((text) =>
        patternsFor(text, operator as 'eq', test.view === 'folded', texts.length === 1),
      ),
    };
  }
  const comparison = comparisonFor(column, test);
  const { operator, operand } = (column.isObjectId ? onObjectIds(column, comparison) : comparison) ?? {};
  if (!operator) return undefined;
  return operator === '$in' && (operand as unknown[]).length === 1
    ? { $eq: (operand as unknown[])[0] }
    : { [operator]: operand };
}

function onObjectIds(column: Column, { operator, operand }: Comparison): Comparison | undefined {
  const toIds = (texts: unknown[]): ObjectId[] =>
    texts.flatMap((text) => (fitsColumn(column, text) ? new ObjectId(String(text)) : []));
  if (operator === '$in') return { operator, operand: toIds(operand as unknown[]) };
  const [id] = toIds([operand]);
  return id && { operator, operand: id };
}

/** `orExpression` writes a part that no filter can. If that gives `undefined`, so does the whole. */
export function filterFor<Missing extends undefined>(
  sources: Sources,
  condition: Condition,
  place: Place,
  orExpression: (part: Condition) => Fields | Missing,
): Fields | Missing {
  const write = (node: Condition, wanted: boolean): Fields | Missing => {
    if (node.kind === 'not') return write(node.operand, !wanted);
    if (!('operands' in node)) {
      const own = leafFor(sources, node, place) ?? orExpression(node);
      return wanted || !own ? own : { $nor: [own] };
    }
    const parts = node.operands.map((operand) => write(operand, wanted));
    if (parts.includes(undefined as Missing)) return undefined as Missing;
    if ((node.kind === 'and') !== wanted) return anyOf(parts as Fields[]);
    return allOf([
      ...(wanted && !place.layout.owner ? wholeIds(node.operands, place.layout) : []),
      ...(parts as Fields[]),
    ]);
  };
  return write(condition, true);
}

function leafFor(sources: Sources, node: Condition, { layout, lists }: Place): Fields | undefined {
  const on = (column: Column, operators: Fields | undefined): Fields | undefined => {
    const path = layout.pathOf(column);
    return operators && !(lists.length > 0 && isOwnerPath(path)) ? { [path]: operators } : undefined;
  };
  switch (node.kind) {
    case 'absent':
      return on(node.column, {
        $eq: null,
        ...((node.column.list || node.column.type === 'json') && NO_LIST),
      });
    case 'test': {
      const column = columnTestedBy(node);
      const operators = column && operatorsFor(column, node.test);
      return (
        column &&
        on(column, operators && layout.pathOf(column) !== '_id' ? { ...operators, ...NO_LIST } : operators)
      );
    }
    case 'someItem': {
      const { where } = node;
      const item = columnTestedBy(where);
      const operators = item && where.kind === 'test' && operatorsFor(item, where.test);
      return on(node.column, operators ? { $elemMatch: operators } : undefined);
    }
    case 'exists': {
      const { isEmbedded, target, field } = node.link as Relation;
      if (!isEmbedded || sources.scopeOn(target)) return undefined;
      const inside = { layout: sources.layouts.of(target), lists: [...lists, field] };
      const inner = filterFor(sources, node.where, inside, () => undefined);
      return inner && { [field]: { $elemMatch: inner } };
    }
    default:
      return undefined;
  }
}

function columnTestedBy(node: Condition): Column | undefined {
  return node.kind === 'test' && node.term.via.length === 0 && 'column' in node.term && !node.term.column.list
    ? node.term.column
    : undefined;
}

/** Returns the stored values of which a column must have one, if a test is that simple. */
function valuesWanted(node: Condition, column: Column): unknown[] | undefined {
  if (
    node.kind !== 'test' ||
    columnTestedBy(node) !== column ||
    node.test.kind === 'search' ||
    node.test.view === 'folded'
  )
    return undefined;
  const operators = operatorsFor(column, node.test);
  return operators && '$eq' in operators ? [operators.$eq] : (operators?.$in as unknown[] | undefined);
}

/** The index on `_id` serves only a whole `_id`. So if conditions name every part of a composite key, this repeats them so. */
function wholeIds(conditions: readonly Condition[], layout: Layout): Fields[] {
  if (layout.keyColumns.length < 2) return [];
  let ids: Fields[] = [{}];
  for (const column of layout.keyColumns) {
    const values = conditions.map((node) => valuesWanted(node, column)).find(Boolean);
    if (!values || (ids.length > 1 && values.length > 1)) return [];
    const name = layout.pathOf(column).slice('_id.'.length);
    ids = ids.flatMap((id) => values.map((value) => ({ ...id, [name]: value })));
  }
  return [{ _id: { $in: ids.flatMap((id) => layout.formsOf(id)) } }];
}

/** Returns a filter that every document passes whose embedded rows could meet a condition. It spares unwinding the others. */
export function holdersFor(node: Condition, layout: Layout): Fields {
  if (node.kind === 'and') return allOf(node.operands.map((operand) => holdersFor(operand, layout)));
  if (node.kind === 'or') return anyOf(node.operands.map((operand) => holdersFor(operand, layout)));
  const column = columnTestedBy(node);
  const operators = column && node.kind === 'test' && operatorsFor(column, node.test);
  return operators ? { [layout.pathFromTop(column)]: operators } : {};
}
