// Orders and keyset paging. The server sorts nulls first, and an index serves no other order of them.

import { InvalidCursorError, type Scalar, UnsupportedError } from '../../../index.js';
import {
  type Fields,
  foldCase,
  hasNullsFirst,
  numberText,
  type Position,
  type Sort,
  sortedValue,
} from '../../index.js';
import { valueAt } from '../documents/layout.js';
import { decoderOf, encode, exactDecimal } from '../documents/values.js';
import { valueOf } from './computed.js';
import { isNull } from './expressions.js';
import { allOf, anyOf } from './filters.js';
import type { RowAt, Sources } from './sources.js';
import { folded } from './text.js';

/** One field of an order. */
export interface SortField {
  /** The path that is sorted by: that of a column, or a temporary field. */
  readonly path: string;
  /** The temporary fields that must be computed first. */
  readonly computed: Fields;
  readonly direction: 1 | -1;
  readonly nullsFirst: boolean;
  readonly isNullable: boolean;
  read(document: Fields): Scalar | null;
  toStored(value: Scalar): unknown;
}

export function sortFieldOf(sources: Sources, sort: Sort, row: RowAt): SortField {
  const { layout } = row;
  const { name } = layout.mapping;
  if (sort.text === 'collation')
    throw new UnsupportedError(
      "MongoDB applies a collation to a whole query, where it would change what the rule matches. Sort with text: 'ignoringCase'.",
    );
  const value = sortedValue(sort, layout.mapping);
  const common = { direction: sort.direction === 'asc' ? 1 : -1, nullsFirst: hasNullsFirst(sort) } as const;
  if (value.kind === 'column' && value.via.length === 0 && !sort.term && !sort.text) {
    const { column } = value;
    const [path, decode] = [layout.pathOf(column), decoderOf(column, name)];
    const steps = path.split('.');
    return {
      ...{ ...common, path, computed: {}, isNullable: !layout.mapping.key.has(column.field) },
      read: (document) => decode(valueAt(document, steps)) as Scalar | null,
      toStored: (own) => (column.type === 'decimal' ? decimalIn(own) : encode(column, own, name)),
    };
  }
  const own = valueOf(sources, value, row);
  const field = sources.newName();
  const path = sort.text ? sources.newName() : field;
  const scale = value.kind === 'column' && !sort.term ? value.column.scale : undefined;
  const decode = decoderOf(
    { type: value.type, name: sort.path.join('.'), ...(scale !== undefined && { scale }) },
    name,
  );
  return {
    ...{
      ...common,
      path,
      computed: { [field]: own, ...(sort.text && { [path]: folded(own) }) },
      isNullable: true,
    },
    read: ({ [field]: stored = null }) =>
      (value.type === 'datetime' && stored !== null ? dateIn(stored) : decode(stored)) as Scalar | null,
    toStored(given) {
      if (value.type === 'decimal') return decimalIn(given);
      if (value.type === 'datetime') return Number(given);
      return sort.text ? foldCase(String(given)) : given;
    },
  };
}

function dateIn(milliseconds: unknown): Date {
  const date = new Date(Number(numberText(milliseconds)));
  if (!Number.isNaN(date.getTime())) return date;
  throw new InvalidCursorError('The order computes a time that no Date can hold. Leave out such rows.');
}

function decimalIn(value: Scalar): unknown {
  const decimal = exactDecimal(String(numberText(value)));
  if (decimal) return decimal;
  throw new InvalidCursorError(
    'The cursor is damaged. Pass the next of the page before, unchanged, or start again without after.',
  );
}

const needsFlag = ({ isNullable, nullsFirst, direction }: SortField): boolean =>
  isNullable && nullsFirst !== (direction === 1);

/**
 * Returns the stages that order the rows after a position. With `maySplit`, there may be two lists of them, for the rows with
 * and without a value in the first field. An index can serve each of those, and they are to be read in turn.
 */
export function orderings(
  fields: readonly SortField[],
  after: Position | undefined,
  maySplit: boolean,
): Fields[][] {
  const [first] = fields;
  if (!first) return [[]];
  const computed = Object.assign({}, ...fields.map((field) => field.computed)) as Fields;
  const splits = maySplit && needsFlag(first) && Object.keys(first.computed).length === 0;
  const flags: Fields = {};
  const order = new Map<string, number>();
  fields.forEach((field, at) => {
    if (needsFlag(field) && !(splits && at === 0)) {
      flags[`specwise_null${at}`] = isNull(`$${field.path}`);
      order.set(`specwise_null${at}`, field.nullsFirst ? -1 : 1);
    }
    if (!order.has(field.path)) order.set(field.path, field.direction);
  });
  const adding = (added: Fields): Fields[] => (Object.keys(added).length > 0 ? [{ $addFields: added }] : []);
  const stagesFor = (filter: Fields | undefined): Fields[] => [
    ...adding(computed),
    ...(filter ? [{ $match: filter }] : []),
    ...adding(flags),
    { $sort: order },
  ];
  if (!after && !splits) return [stagesFor(undefined)];
  const ranges = after
    ? rangesAfter(fields, after)
    : [null, { $ne: null }].map((test) => ({ filter: { [first.path]: test }, startsWithNull: !test }));
  const groups = splits
    ? [first.nullsFirst, !first.nullsFirst].map((wanted) =>
        ranges.filter(({ startsWithNull }) => startsWithNull === wanted),
      )
    : [ranges];
  return groups
    .filter(({ length }) => length > 0)
    .map((group) => stagesFor(anyOf(group.map(({ filter }) => filter))));
}

/** Each range is a run of rows that tie with the position in some fields, and come after it in the next. */
function rangesAfter(
  fields: readonly SortField[],
  position: Position,
): { filter: Fields; startsWithNull: boolean }[] {
  const tied: Fields[] = [];
  return fields.flatMap((field, at) => {
    const { path, direction, nullsFirst, isNullable } = field;
    const value = position[at]?.value ?? null;
    const stored = value === null ? null : field.toStored(value);
    const tests: Fields[] = value === null ? [] : [{ [direction === 1 ? '$gt' : '$lt']: stored }];
    if (isNullable && nullsFirst === (value === null)) tests.push(nullsFirst ? { $ne: null } : { $eq: null });
    const ranges = tests.map((test) => ({
      filter: allOf([...tied, { [path]: test }]),
      startsWithNull: at === 0 ? '$eq' in test : position[0]?.value === null,
    }));
    tied.push({ [path]: { $eq: stored } });
    return ranges;
  });
}
