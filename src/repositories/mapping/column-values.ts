import { isBytes } from '../../entities/bytes.js';
import type { ColumnType } from '../../rules/expression/column-types.js';
import type { Scalar } from '../../rules/expression/expression.js';
import { isDate, isDay, timeIn, withInstantAsDate } from '../../rules/expression/instants.js';
import { isCollection } from '../../rules/expression/lists.js';
import { floorTo, fromUnits, numberText } from '../../rules/expression/numbers.js';
import { isObject, isPlainObject } from '../../rules/expression/objects.js';
import { isAbsent } from '../../rules/expression/paths.js';
import { printValue } from '../../rules/expression/print.js';
import { compareScalars } from '../../rules/expression/scalars.js';
import { hasLoneSurrogate } from '../../rules/expression/text.js';
import { sameValue } from '../../rules/specification/fingerprint.js';
import type { ColumnDefinition as Declared } from './definition.js';

type ColumnDefinition = Declared & { readonly isObjectId?: true | undefined };

// These are the ranges of bigints and of instants, in milliseconds, that every supported database can hold.
export const BIGINT_RANGE = [-(2n ** 63n), 2n ** 63n - 1n] as const;
export const TIME_RANGE = [-62_135_596_800_000, 253_402_300_799_999] as const;

const OBJECT_ID = /^[0-9a-f]{24}$/;
const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** Returns a value in the one form that its column stores. A value that has no such form is returned unchanged. */
export function canonicalValue(column: ColumnDefinition, value: unknown): unknown {
  if (!column.list) return canonicalItem(column, value);
  if (!isCollection(value)) return value;
  const items = Array.from(value, (item) => canonicalItem(column, item));
  return Array.isArray(value) && items.every((item, at) => Object.is(item, value[at])) ? value : items;
}

function canonicalItem({ type, normalize, scale, isObjectId }: ColumnDefinition, value: unknown): unknown {
  // A date column also takes an object that prints as a day, such as a Temporal.PlainDate.
  if (type === 'date' && isObject(value) && !isPlainObject(value) && !Array.isArray(value))
    return [printValue(value)].find(isDay) ?? value;
  if (type === 'datetime') return withInstantAsDate(value);
  if (type === 'decimal') return decimalText(value, scale, true) ?? value;
  if (typeof value !== 'string') return value;
  if (type === 'uuid' || isObjectId) return value.toLowerCase();
  return type === 'text' && normalize === true ? value.normalize() : value;
}

/**
 * Prints a finite number with at least `scale` decimal places, as a decimal column loads. `rounds` rounds further places away.
 *
 * @example
 * expect(decimalText(1.5, 2, false)).toBe('1.50');
 */
export function decimalText(value: unknown, scale: number | undefined, rounds: boolean): string | undefined {
  let text = numberText(value);
  if (text === undefined || /e|Infinity/.test(text)) return undefined;
  if (scale === undefined) return text;
  if (rounds) {
    const units = (floorTo(text.replace('-', ''), scale + 1) + 5n) / 10n;
    text = fromUnits(text.startsWith('-') ? -units : units, scale);
  }
  const [whole = '', fraction = ''] = text.split('.');
  return scale === 0 && !fraction ? whole : `${whole}.${fraction.padEnd(scale, '0')}`;
}

/** If a column cannot hold a value, this says what the value must be. Every store refuses the same values. */
export function unmetRequirement(column: ColumnDefinition, value: unknown): string | undefined {
  if (!column.list) return unmetByItem(column, value);
  if (!Array.isArray(value)) return 'a list';
  const wanted = value.map((item) => !isAbsent(item) && unmetByItem(column, item)).find(Boolean);
  return wanted ? `a list, of which each item is ${wanted}` : undefined;
}

function unmetByItem({ type, values, isObjectId }: ColumnDefinition, value: unknown): string | undefined {
  if (isObjectId)
    return typeof value === 'string' && OBJECT_ID.test(value)
      ? undefined
      : 'an ObjectId as text of 24 hexadecimal digits';
  switch (type) {
    case 'text':
      if (values) return values.some((label) => label === value) ? undefined : `one of ${printValue(values)}`;
      if (typeof value !== 'string') return 'text';
      return isStorableText(value) ? undefined : 'text with no NUL character and no lone surrogate';
    case 'uuid':
      return typeof value === 'string' && UUID.test(value) ? undefined : 'a UUID, with hyphens';
    case 'integer':
      return Number.isSafeInteger(value) ? undefined : 'a whole number no larger than 2^53 - 1';
    case 'bigint':
      return typeof value === 'bigint' && within(value, BIGINT_RANGE)
        ? undefined
        : 'a bigint that fits in 64 bits';
    case 'number':
      return Number.isFinite(value) ? undefined : 'a finite number';
    case 'decimal':
      return typeof value === 'string' && /^-?\d+(\.\d+)?$/.test(value)
        ? undefined
        : 'a finite number, a bigint, numeric text or a decimal object';
    case 'boolean':
      return typeof value === 'boolean' ? undefined : 'true or false';
    case 'datetime':
      return isDate(value) && within(value.getTime(), TIME_RANGE)
        ? undefined
        : 'a valid Date in the years 1 to 9999';
    case 'date':
      return isDay(value) ? undefined : 'a day that exists, as text such as "2024-01-31"';
    case 'binary':
      return isBytes(value) ? undefined : 'a Uint8Array';
    case 'json':
      return isJson(value, [])
        ? undefined
        : 'plain JSON data, with no Date, bigint, class instance, cycle or NUL';
  }
}

/** MariaDB's `bigint unsigned` holds larger values than a save accepts, and a query must still find them. */
export const LARGEST_UNSIGNED = 2n ** 64n - 1n;

/**
 * Tells whether some row could have this value in the column.
 *
 * @example
 * expect(fitsColumn({ type: 'date' }, '2024-02-30')).toBe(false);
 */
export function fitsColumn(column: ColumnDefinition, value: unknown, isUnsigned = false): value is Scalar {
  if (isUnsigned && column.type === 'bigint' && typeof value === 'bigint')
    return within(value, [BIGINT_RANGE[0], LARGEST_UNSIGNED]);
  return unmetRequirement(column, value) === undefined;
}

/**
 * Copies a valid value of a column, in the form in which a database would give it back.
 *
 * @example
 * expect(copyValue('integer', undefined)).toBeNull();
 */
export function copyValue(type: ColumnType, value: unknown): unknown {
  if (isAbsent(value)) return null;
  if (type === 'json') return JSON.parse(JSON.stringify(value));
  if (!isObject(value)) return value === 0 ? 0 : value;
  if (isBytes(value)) return new Uint8Array(value);
  if (Array.isArray(value)) return Array.from(value, (item) => copyValue(type, item));
  return isDate(value) ? new Date(value.getTime()) : value;
}

/**
 * `findForWrite` may put this in place of a value that it cannot decode, so that a save can correct it. It equals nothing.
 *
 * @example
 * const row = { id: 1, total: UNLOADABLE };
 */
export const UNLOADABLE = Symbol('unloadable');

/** Compares two values of a column by content, with null and undefined as equal. A save writes only those that differ. */
export function sameAsLoaded(left: unknown, right: unknown): boolean {
  if (!isObject(left) || !isObject(right)) return (left ?? null) === (right ?? null) && left !== UNLOADABLE;
  if ((timeIn(left) ?? timeIn(right)) !== undefined) return compareScalars(left, right) === 0;
  if (isBytes(left) && isBytes(right))
    return left.length === right.length && left.every((byte, at) => byte === right[at]);
  if ([left, right].every(({ toFixed }) => typeof toFixed === 'function'))
    return printValue(left) === printValue(right) && numberText(left) !== undefined;
  // An ORM's values may be instances of any class.
  if (![left, right].every(Array.isArray) && ![left, right].every(isPlainObject))
    return sameValue(left, right);
  const names = Object.keys(left);
  const isAlike = (name: string): boolean =>
    Object.hasOwn(right, name) && sameAsLoaded(left[name], right[name]);
  return names.length === Object.keys(right).length && names.every(isAlike);
}

function within(value: number | bigint, [low, high]: readonly [number | bigint, number | bigint]): boolean {
  return value >= low && value <= high;
}

export function isStorableText(text: string): boolean {
  return !text.includes('\0') && !hasLoneSurrogate(text);
}

function isJson(value: unknown, parents: readonly unknown[]): boolean {
  if (typeof value === 'string') return isStorableText(value);
  if (value === null || typeof value === 'boolean' || Number.isFinite(value)) return true;
  if (parents.includes(value)) return false;
  const inside = [...parents, value];
  if (Array.isArray(value)) return Array.from(value).every((item) => isJson(item, inside));
  const isField = ([name, item]: [string, unknown]): boolean =>
    isStorableText(name) && (item === undefined || isJson(item, inside));
  return isPlainObject(value) && Object.entries(value).every(isField);
}
