// Converts single values between their columns' types and BSON. The driver's objects are known by `_bsontype`, since the
// application's driver may be another copy than ours.

import { type Binary, Decimal128, type Long, ObjectId } from 'mongodb';
import { type ColumnType, MappingError } from '../../../index.js';
import { type Column, decimalText, type Fields, fitsColumn, numberText, UNLOADABLE } from '../../index.js';

type Typed = Pick<Column, 'type' | 'name' | 'list' | 'scale' | 'isObjectId'>;
type Decode = (stored: unknown) => unknown;

/** The BSON types that a column of each type reads. */
export function bsonTypesOf({ type, isObjectId }: Typed): readonly string[] {
  return isObjectId ? ['objectId'] : BSON_TYPES[type];
}

const NUMBERS = ['int', 'long', 'double'];
const BSON_TYPES: Readonly<Record<ColumnType, readonly string[]>> = {
  ...{ text: ['string'], uuid: ['string'], date: ['string'], boolean: ['bool'], datetime: ['date'] },
  ...{ integer: NUMBERS, bigint: NUMBERS, number: NUMBERS, decimal: ['decimal', 'int', 'long'] },
  ...{ binary: ['binData'], json: [] },
};

export function mistyped(
  table: string,
  field: string,
  type: string,
  found: string,
  cause?: unknown,
): MappingError {
  return new MappingError(
    `The field ${field} of ${table} holds ${found}, which does not load as ${type}. Correct the document, or the column's type in the mapping.`,
    { cause },
  );
}

export const typeName = ({ type, isObjectId, list }: Typed): string =>
  `${list ? 'a list of ' : ''}${isObjectId ? 'objectId' : type}`;

/** Returns what the driver is to store for a valid value of a column, and `undefined` for an absent one. */
export function encode(column: Typed, value: unknown, table: string): unknown {
  if (value === null || value === undefined) return undefined;
  if (column.list)
    return (value as unknown[]).map((item) => encode({ ...column, list: false }, item, table) ?? null);
  if (column.isObjectId) return new ObjectId(value as string);
  const refuse = (problem: string): never => {
    throw new MappingError(`The field ${column.name} of ${table} ${problem}. Nothing was saved.`);
  };
  if (column.type === 'json' && hasReservedKeys(value))
    refuse(
      'has the key _bsontype, or both $ref and $id, which the driver would take for its own. Rename them',
    );
  if (column.type !== 'decimal') return value;
  return (
    exactDecimal(value as string) ??
    exactDecimal(String(numberText(value))) ??
    refuse('has more than the 34 digits that MongoDB holds. Round it first')
  );
}

/** Returns `undefined` if the number would be rounded. */
export function exactDecimal(text: string): Decimal128 | undefined {
  try {
    // The driver takes a long run of zeros for digits that it would lose.
    return Decimal128.fromString(
      text.replace(
        /^(-?[1-9]\d*?)(0{34,})$/,
        (_, digits: string, zeros: string) => `${digits}e${zeros.length}`,
      ),
    );
  } catch {
    return undefined;
  }
}

function hasReservedKeys(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  const has = (key: string): boolean => Object.hasOwn(value, key);
  return has('_bsontype') || (has('$ref') && has('$id')) || Object.values(value).some(hasReservedKeys);
}

function bsonTypeOf(value: unknown): unknown {
  return typeof value === 'object' && value !== null && !Object.hasOwn(value, '_bsontype')
    ? (value as Fields)._bsontype
    : undefined;
}

const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

/** Returns a number, or a bigint for a whole number that no double holds. Any other value gives NaN. */
function numberIn(value: unknown): number | bigint {
  if (typeof value === 'number') return value;
  const type = bsonTypeOf(value);
  if (type === 'Int32' || type === 'Double') return Number(value);
  const whole = type === 'Long' ? (value as Long).toBigInt() : value;
  if (typeof whole !== 'bigint') return NaN;
  return Number.isSafeInteger(Number(whole)) ? Number(whole) : whole;
}

function jsonIn(value: unknown): unknown {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
  const isList = Array.isArray(value);
  if (!isList && (tagOf(value) !== 'Object' || bsonTypeOf(value) !== undefined))
    return Number.isFinite(numberIn(value)) ? numberIn(value) : UNLOADABLE;
  const items = Object.values(value as object).map(jsonIn);
  if (items.includes(UNLOADABLE)) return UNLOADABLE;
  return isList ? items : Object.fromEntries(Object.keys(value as object).map((key, at) => [key, items[at]]));
}

/** Returns the function that converts a present value, and gives `UNLOADABLE` for one of another type. */
function converterOf(column: Typed): Decode {
  const { type, scale } = column;
  if (column.list) {
    const convert = converterOf({ ...column, list: false });
    return (stored) => {
      const items =
        Array.isArray(stored) && Array.from(stored, (item) => (item === null ? null : convert(item)));
      return items && !items.includes(UNLOADABLE) ? items : UNLOADABLE;
    };
  }
  if (column.isObjectId)
    return (stored) => (bsonTypeOf(stored) === 'ObjectId' ? (stored as ObjectId).toHexString() : UNLOADABLE);
  switch (type) {
    case 'text':
    case 'uuid':
      return (stored) => (typeof stored === 'string' ? stored : UNLOADABLE);
    case 'date':
      return (stored) => (fitsColumn({ type }, stored) ? stored : UNLOADABLE);
    case 'boolean':
      return (stored) => (typeof stored === 'boolean' ? stored : UNLOADABLE);
    case 'integer':
    case 'number': {
      const fits =
        type === 'integer' ? Number.isSafeInteger : (n: unknown) => typeof n === 'number' && !Number.isNaN(n);
      return (stored) => (fits(numberIn(stored)) ? numberIn(stored) : UNLOADABLE);
    }
    case 'bigint':
      return (stored) => {
        const value = numberIn(stored);
        return typeof value === 'bigint' || Number.isInteger(value) ? BigInt(value) : UNLOADABLE;
      };
    case 'decimal':
      return (stored) => {
        const value = bsonTypeOf(stored) === 'Decimal128' ? numberText(stored) : numberIn(stored);
        const isInexact = typeof value === 'number' && !Number.isSafeInteger(value);
        return (isInexact ? undefined : decimalText(value, scale, false)) ?? UNLOADABLE;
      };
    case 'datetime':
      return (stored) => {
        const time = stored instanceof Date || tagOf(stored) === 'Date' ? (stored as Date).getTime() : NaN;
        return Number.isNaN(time) ? UNLOADABLE : new Date(time);
      };
    case 'binary':
      return (stored) => {
        if (bsonTypeOf(stored) === 'Binary')
          return new Uint8Array((stored as Binary).buffer.subarray(0, (stored as Binary).position));
        return tagOf(stored) === 'Uint8Array' ? new Uint8Array(stored as Uint8Array) : UNLOADABLE;
      };
    case 'json':
      return jsonIn;
  }
}

/** Returns the function that decodes a field. A value of another type throws, or with `isTolerant` gives `UNLOADABLE`. */
export function decoderOf(column: Typed, table: string, isTolerant = false): Decode {
  const convert = converterOf(column);
  return (stored) => {
    if (stored === undefined || stored === null) return null;
    const value = convert(stored);
    if (value !== UNLOADABLE || isTolerant) return value;
    const found =
      column.type === 'json' ? 'a value that JSON lacks, such as a Date or an ObjectId' : undefined;
    const kind = (bsonTypeOf(stored) as string | undefined) ?? tagOf(stored).toLowerCase();
    // `valueAt` gives a list for a path that does not lead through subdocuments.
    const or =
      kind === 'array' && column.name.includes('.') ? ', or is inside something that is no subdocument' : '';
    throw mistyped(table, column.name, typeName(column), found ?? `a value of the type ${kind}${or}`);
  };
}
