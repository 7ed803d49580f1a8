import { valueReader } from '../../rules/evaluation/interpret.js';
import type { Reader } from '../../rules/evaluation/readers.js';
import { LOADS_AS } from '../../rules/expression/column-types.js';
import { InvalidArgumentError, kindOf } from '../../rules/expression/errors.js';
import type { Path, Term } from '../../rules/expression/expression.js';
import { isDate, withInstantAsDate } from '../../rules/expression/instants.js';
import { getOrMake, memoize } from '../../rules/expression/lists.js';
import { compareNumbers, numberText } from '../../rules/expression/numbers.js';
import { isPlainObject } from '../../rules/expression/objects.js';
import { requireOptions } from '../../rules/expression/options.js';
import { isAbsent, readPath, toPath } from '../../rules/expression/paths.js';
import { printValue } from '../../rules/expression/print.js';
import { compareScalars, isScalar } from '../../rules/expression/scalars.js';
import { compareText, foldCase } from '../../rules/expression/text.js';
import type { Position, Sort } from '../../stores/contract.js';
import type { Value } from '../mapping/bound-values.js';
import { isHiddenField, pathOf } from '../mapping/key.js';
import { columnOf, type Mapping } from '../mapping/mapping.js';
import { type Column, knownFields, locate } from '../mapping/table-shape.js';
import { asSortField, computedSort, partsOfOrder } from './computed-order.js';

/** Checks an `orderBy` option, and ends it with the key so that no two rows tie. */
export function toSorts(orderBy: unknown, mapping: Mapping): Sort[] {
  const sorts: Sort[] = [];
  const parts = partsOfOrder(orderBy)?.map(asSortField);
  if (!parts && orderBy !== undefined && !isPlainObject(orderBy))
    throw new InvalidArgumentError(
      `orderBy is ${kindOf(orderBy)}. Pass an object such as { total: 'desc' }, or a callback.`,
    );
  for (const [field, given, term] of parts ??
    (Object.entries(orderBy ?? {}) as [string, unknown, undefined?][])) {
    sorts.push(toSort(field, given, mapping, term));
    if (missingKeyParts(sorts, mapping).length === 0) break;
  }
  for (const field of missingKeyParts(sorts, mapping)) sorts.push(plainSort(field, 'asc', mapping));
  return sorts;
}

/** A key field that is sorted ignoring case, or by a collation, can still tie, and so does not count. */
function missingKeyParts(sorts: readonly Sort[], { key }: Mapping): string[] {
  return key.fields.filter((field) => !sorts.some(({ path, text }) => !text && path.join('.') === field));
}

function plainSort(field: string, direction: Sort['direction'], mapping: Mapping): Sort {
  const path = pathOf(field);
  const column = mapping.columns.get(field) ?? locate(mapping, path).column;
  return column?.type === 'decimal' ? { path, direction, asNumber: true } : { path, direction };
}

function toSort(field: string, given: unknown, mapping: Mapping, term: Term | undefined): Sort {
  const options = isPlainObject(given) ? given : { direction: given };
  requireOptions(options, `orderBy of ${field}`, ['direction', 'nulls', 'text']);
  const oneOf = <Word extends string>(value: unknown, ...words: Word[]): Word => {
    const word = words.find((each) => each === value);
    if (word) return word;
    throw new InvalidArgumentError(
      `orderBy has ${printValue(value)} for ${field}. Use ${words.map((word) => `'${word}'`).join(' or ')}.`,
    );
  };
  const direction = oneOf(options.direction, 'asc', 'desc');
  const usual = direction === 'asc' ? 'last' : 'first';
  const nulls = oneOf(options.nulls ?? usual, 'first', 'last');
  const text = oneOf(options.text ?? 'codePoint', 'codePoint', 'ignoringCase', 'collation');
  if (term) return { ...computedSort(field, term, mapping), direction, ...(nulls !== usual && { nulls }) };
  const column = mapping.hasColumns ? sortableColumn(mapping, toPath(field)) : undefined;
  if (column && column.type !== 'text' && text !== 'codePoint')
    throw new InvalidArgumentError(
      `orderBy has a text order for ${field}, which is ${column.type}. Leave it out.`,
    );
  const sort = plainSort(field, direction, mapping);
  return { ...sort, ...(nulls !== usual && { nulls }), ...(text !== 'codePoint' && { text }) };
}

function sortableColumn(mapping: Mapping, path: readonly string[]): Column {
  const { column, source } = locate(mapping, path);
  if (column?.operands?.incomparable && !column.sortedAs)
    throw new InvalidArgumentError(
      `orderBy names ${path.join('.')}, which SQL would not sort as memory does. ${column.operands.remedy}`,
    );
  if (column && LOADS_AS[column.type] && !column.list && !isHiddenField(column.field)) return column;
  const isOther = column && !isHiddenField(column.field);
  const problem = isOther
    ? `is in a ${column.list ? 'list' : column.type} column`
    : `is not a column of ${source.name}`;
  throw new InvalidArgumentError(
    `orderBy names ${path.join('.')}, which ${problem}. Sort by a mapped value (fields: ${knownFields(source)}).`,
  );
}

/**
 * Returns what a sort field reads, as `toCondition` does for a rule. The mapping must have columns.
 *
 * @example
 * const valuesOf = ({ mapping }: Table) => keyOrder(mapping).map((sort) => sortedValue(sort, mapping));
 */
export function sortedValue(sort: Sort, mapping: Mapping): Value {
  const { value, path } = sort;
  if (value) return value;
  const { via, column = columnOf(mapping, path.join('.')) } = locate(mapping, path);
  return { kind: 'column', type: column.type, outer: 0, via, column };
}

/**
 * Tells whether absent values come first in a sort field.
 *
 * @example
 * expect(hasNullsFirst({ direction: 'desc' })).toBe(true);
 */
export function hasNullsFirst({ direction, nulls }: Pick<Sort, 'direction' | 'nulls'>): boolean {
  return nulls ? nulls === 'first' : direction === 'desc';
}

const computing = new WeakMap<Term, Reader>();

function readerOf({ path, term }: Sort): Reader {
  return term ? getOrMake(computing, term, () => valueReader(term)) : (row) => readPath(row, path);
}

let collator: Intl.Collator | undefined;

/** Compares two values of one sort field. */
function compareIn(sort: Sort, a: unknown, b: unknown): number {
  const { path, direction, asNumber, text } = sort;
  if (isAbsent(a) || isAbsent(b))
    return (Number(isAbsent(a)) - Number(isAbsent(b))) * (hasNullsFirst(sort) ? -1 : 1);
  let order: number;
  if (!text || typeof a !== 'string' || typeof b !== 'string')
    order = asNumber ? compareNumbers(numberText(a), numberText(b)) : compareScalars(a, b);
  else if (text === 'collation') order = (collator ??= new Intl.Collator('en')).compare(a, b);
  else order = compareText(foldCase(a), foldCase(b));
  if (Number.isNaN(order)) throw unsortable(path, a, b);
  return direction === 'asc' ? order : -order;
}

/**
 * The comparison that sorts records as every store does, for adapters that sort in JavaScript.
 *
 * @example
 * [order].sort(compareBy([{ path: ['total'], direction: 'desc' }]));
 */
export function compareBy(orderBy: readonly Sort[]): (left: unknown, right: unknown) => number {
  // A computed value is costly, and a sort asks for each many times.
  const readers = orderBy.map((sort) => (sort.term ? memoize(readerOf(sort)) : readerOf(sort)));
  return (left, right) => {
    for (let at = 0; at < orderBy.length; at++) {
      const read = readers[at] as Reader;
      const order = compareIn(orderBy[at] as Sort, read(left), read(right));
      if (order !== 0) return order;
    }
    return 0;
  };
}

/**
 * Returns the order by key alone, in which the lists of relations are loaded.
 *
 * @example
 * const comparerOf = (table: Table) => compareBy(keyOrder(table.mapping));
 */
export function keyOrder(mapping: Mapping): Sort[] {
  return toSorts(undefined, mapping);
}

/**
 * Returns a row's position in an ordering, which is its value for each sort field.
 *
 * @example
 * expect(positionOf({ id: 7 }, [{ path: ['id'], direction: 'asc' }])).toEqual([{ value: 7 }]);
 */
export function positionOf(row: unknown, orderBy: readonly Sort[]): Position {
  return orderBy.map((sort) => {
    const value = withInstantAsDate(readerOf(sort)(row)) ?? null;
    if (value !== null && !(isScalar(value) && compareScalars(value, value) === 0))
      throw unsortable(sort.path, value);
    return { value: isDate(value) ? new Date(value.getTime()) : value };
  });
}

/**
 * Tells whether a row sorts after a position, for a store that pages in JavaScript.
 *
 * @example
 * expect(isAfter({ id: 8 }, [{ path: ['id'], direction: 'asc' }], [{ value: 7 }])).toBe(true);
 */
export function isAfter(row: unknown, orderBy: readonly Sort[], position: Position): boolean {
  const orders = orderBy.map((sort, at) => compareIn(sort, readerOf(sort)(row), position[at]?.value));
  return (orders.find((order) => order !== 0) ?? 0) > 0;
}

function unsortable(path: Path, ...values: unknown[]): InvalidArgumentError {
  return new InvalidArgumentError(
    `orderBy names ${path.join('.')}, which holds ${values.map(kindOf).join(' and ')}. ` +
      'Sort by a field whose values are all text, numbers, bigints, booleans or Dates.',
  );
}
