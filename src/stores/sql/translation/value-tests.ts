import { fitsColumn } from '../../../repositories/mapping/column-values.js';
import type { ColumnDefinition } from '../../../repositories/mapping/definition.js';
import type { Column, Test } from '../../../repositories/mapping/table-shape.js';
import { LOADS_AS } from '../../../rules/expression/column-types.js';
import { unknownKind } from '../../../rules/expression/errors.js';
import type { Node, Scalar } from '../../../rules/expression/expression.js';
import { isDate } from '../../../rules/expression/instants.js';
import type { CoreNode } from '../../../rules/expression/lowering.js';
import { numberText } from '../../../rules/expression/numbers.js';
import { SYMBOLS } from '../../../rules/expression/print.js';
import { areNumbers, scalarType } from '../../../rules/expression/scalars.js';
import { isAscii } from '../../../rules/expression/text.js';
import { catalogColumnOf } from '../catalog/catalog-columns.js';
import { type Order, toBound } from './bounds.js';
import { exactBound, exactValue, exactValues } from './exact-numbers.js';
import { FALSE, joinConditions, type SqlWriter } from './sql-writer.js';

/** A list with more values than this is sent as one parameter. */
const LONGEST_SHORT_LIST = 16;

/** A value in SQL, with its view already applied. */
export interface SqlValue {
  readonly sql: string;
  readonly column: ColumnDefinition & Pick<Column, 'instants'>;
  readonly folded: boolean;
}

/** Returns SQL that is true exactly where the test holds. Elsewhere it is false or null. */
export function testSql(writer: SqlWriter, value: SqlValue, test: Test): string {
  if (test.kind !== 'search' && isByValue(value, test)) return byValue(writer, value, test);
  switch (test.kind) {
    case 'compare':
      return test.operator === 'eq'
        ? among(writer, value, [test.value])
        : ordered(writer, value, test.operator, test.value);
    case 'in':
      return among(writer, value, test.values);
    case 'search':
      return search(writer, value, test);
    default:
      return unknownKind(test);
  }
}

function isByValue({ column }: SqlValue, test: CoreNode<'compare' | 'in'>): boolean {
  if (test.view === 'number') return true;
  const own = LOADS_AS[column.type];
  const given = test.kind === 'compare' && test.operator !== 'eq' ? scalarType(test.value) : undefined;
  return own !== given && areNumbers(own, given);
}

function byValue(writer: SqlWriter, value: SqlValue, test: CoreNode<'compare' | 'in'>): string {
  const { sql, column } = value;
  const isNative = column.type !== 'decimal';
  const exact = (text: Scalar): string => writer.dialect.exactOperand(String(text), writer.bind);
  if (test.kind === 'compare' && test.operator !== 'eq') {
    const text = test.view === 'number' ? test.value : numberText(test.value);
    const bound = exactBound(writer, column.type, test.operator, String(text));
    if (typeof bound === 'boolean') return bound ? `${sql} is not null` : FALSE;
    return isNative
      ? ordered(writer, value, bound.operator, bound.value)
      : `${sql} ${SYMBOLS[bound.operator]} ${exact(bound.value)}`;
  }
  const values = exactValues(writer, column.type, test.kind === 'in' ? test.values : [test.value]);
  if (isNative || values.length === 0) return among(writer, value, values);
  return `${sql} in (${values.map(exact).join(', ')})`;
}

export function wholeNumber(sql: string): SqlValue {
  return { sql, column: { type: 'integer' }, folded: false };
}

export function isText({ type }: ColumnDefinition): boolean {
  return type === 'text' || type === 'uuid';
}

/** Makes a value compare and sort as it does in memory. */
export function sortable(writer: SqlWriter, { sql, column, folded }: SqlValue): string {
  if (column.type === 'decimal') return exactValue(writer, 'decimal', sql);
  const native = column.type === 'uuid' ? writer.dialect.uuidSortsAsText : column.sortsByCodePoint;
  return folded || !isText(column) || native ? sql : writer.dialect.exact(sql);
}

/** Binds a valid value of the column for the right side of a comparison. */
export function operand(writer: SqlWriter, { type }: ColumnDefinition, value: Scalar): string {
  const { dialect, bind, inIndex } = writer;
  return dialect.typed(type, bind(dialect.encode(type, value)), inIndex);
}

/** The server folds the operand too, so that a text equals itself even in letters whose case the server does not know. */
function textOperand(writer: SqlWriter, folded: boolean, text: string): string {
  if (folded && !isAscii(text)) return writer.dialect.fold(writer.bind(text));
  return operand(writer, TEXT, folded ? text.toLowerCase() : text);
}

const TEXT: ColumnDefinition = { type: 'text' };

function asText(writer: SqlWriter, value: SqlValue): string {
  return sortable(writer, value.column.type === 'uuid' ? { ...value, column: TEXT } : value);
}

function ordered(writer: SqlWriter, value: SqlValue, operator: Order, limit: Scalar): string {
  const { sql, column } = value;
  const bound =
    (scalarType(limit) === LOADS_AS[column.type] || column.type === 'date') &&
    toBound(column.type, operator, limit, column.instants?.unit, writer.dialect.hasUnsigned);
  if (typeof bound === 'boolean') return bound ? `${sql} is not null` : FALSE;
  const symbol = SYMBOLS[bound.operator];
  if (isText(column)) return `${asText(writer, value)} ${symbol} ${operand(writer, TEXT, bound.value)}`;
  if (column.type !== 'datetime') return `${sql} ${symbol} ${operand(writer, column, bound.value)}`;
  const instant = new Date(Number(bound.value));
  const parameter = writer.bind(column.instants?.bound(instant) ?? writer.dialect.instantBound(instant));
  const isPlain = !column.instants && !writer.inIndex;
  return `${sql} ${symbol} ${(isPlain && writer.dialect.comparedInstant?.(parameter, sql)) || parameter}`;
}

function within(writer: SqlWriter, value: SqlValue, low: Scalar, high: Scalar): string {
  return `(${ordered(writer, value, 'gte', low)} and ${ordered(writer, value, 'lte', high)})`;
}

function among(writer: SqlWriter, value: SqlValue, listed: readonly Scalar[]): string {
  const { dialect, bind, inIndex } = writer;
  const { sql, column, folded } = value;
  // A value that the column cannot hold equals nothing in it.
  const values = listed.filter((item) => fitsColumn(column, item, dialect.hasUnsigned));
  if (!folded && !inIndex) for (const other of otherStoredForms(column, values)) values.push(other);
  if (values.length === 0) return FALSE;
  const long = values.length > LONGEST_SHORT_LIST && !inIndex;
  if (column.type === 'datetime')
    return amongInstants(writer, value, values.filter(isDate), long && !column.instants);

  const type = column.values ? 'enum' : column.type;
  const encode = (item: Scalar): unknown => dialect.encode(column.type, item);
  const one = (item: Scalar): string => {
    if (folded) return textOperand(writer, true, String(item));
    return dialect.typed(type, bind(encode(item)), inIndex);
  };
  const tail =
    (long
      ? dialect.longList?.(type, values.map(encode), bind, folded ? (item) => dialect.fold(item) : undefined)
      : undefined) ??
    (values.length === 1 ? `= ${values.map(one).join()}` : `in (${values.map(one).join(', ')})`);
  return type === 'text' && !folded ? dialect.textEquals(sql, tail, inIndex) : `${sql} ${tail}`;
}

/** Other writers may have stored a UUID in capitals, or text in decomposed form, so those forms are looked for too. */
function otherStoredForms(column: SqlValue['column'], values: readonly Scalar[]): string[] {
  const family = column.type === 'uuid' ? catalogColumnOf(column as Column)?.stored.family : undefined;
  const isUuidText = family !== undefined && family !== 'uuid';
  if (!isUuidText && !(column.type === 'text' && column.normalize === true)) return [];
  return values.map(String).flatMap((value) => {
    const other = isUuidText ? value.toUpperCase() : value.normalize('NFD');
    return other === value ? [] : other;
  });
}

function amongInstants(writer: SqlWriter, value: SqlValue, dates: readonly Date[], long: boolean): string {
  const isAt = (date: Date): string => within(writer, value, date, date);
  if (!long) return joinConditions('or', dates.map(isAt));
  const times = dates.map((date) => date.getTime()).sort((a, b) => a - b);
  const span = within(writer, value, new Date(Number(times[0])), new Date(Number(times.at(-1))));
  const milliseconds = wholeNumber(writer.dialect.milliseconds(value.sql));
  return `(${span} and ${among(writer, milliseconds, times)})`;
}

function search(writer: SqlWriter, value: SqlValue, { operator, value: text }: Node<'search'>): string {
  if (!isText(value.column) || !fitsColumn(TEXT, text)) return FALSE;
  if (text === '') return `${value.sql} is not null`;
  return writer.dialect.search(asText(writer, value), operator, text, (part) =>
    textOperand(writer, value.folded, part),
  );
}
