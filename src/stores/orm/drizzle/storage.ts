import type { Column as DrizzleColumn } from 'drizzle-orm';
import { hexIn, isBytes } from '../../../entities/bytes.js';
import { readPath } from '../../../rules/expression/paths.js';
import {
  BYTES,
  canBeItem,
  DAY,
  DAY_AS_TEXT,
  DECIMAL_AS_TEXT,
  LOOSE_BIGINT,
  opaque,
  plain,
  type Storage,
  TIMESTAMP_AS_TEXT,
} from '../columns/storage.js';
import { transformed } from '../columns/transformed.js';

/** Drizzle's kinds of column, by the name of the class without its dialect. The first match counts. */
const KINDS: readonly (readonly [RegExp, Storage])[] = [
  [
    /^(Text|Var[Cc]har|Char|Time|Interval|Inet|Cidr|Macaddr8?|(Var)?Binary|BinaryVector|Blob)$/,
    plain('text'),
  ],
  [/^(Integer|(Tiny|Small|Medium)?Int|(Small)?Serial|Big(Int|Serial)53|Year)$/, plain('integer')],
  [/^Big(Int|Serial)(64)?$/, plain('bigint')],
  [/^BigIntString$/, { ...LOOSE_BIGINT, load: String }],
  [/^(Real|Float|Double|DoublePrecision|(Numeric|Decimal)Number)$/, plain('number')],
  [/^(Timestamp|DateTime)$/, plain('datetime')],
  [/^(Timestamp|DateTime)String$/, TIMESTAMP_AS_TEXT],
  [/^Date$/, DAY],
  [/^DateString$/, DAY_AS_TEXT],
  [/^UUID$/, plain('uuid')],
  [/^Boolean$/, plain('boolean')],
  [/Jsonb?$/, plain('json')],
];

/** What the driver gives a custom type, by its SQL type. */
const CUSTOM_TYPES: readonly (readonly [RegExp, Storage])[] = [
  [/\[/, opaque('an array of a custom type')],
  [/^(\w*text|(var)?char|character|ltree|tsvector|inet|cidr|time(?!stamp))\b/, plain('text')],
  [/^(integer|(small|tiny|medium)?int[24]?)\b/, plain('integer')],
  [/^(bigint|int8)\b/, { ...LOOSE_BIGINT, load: String }],
  [/^(real|float[48]?|double)\b/, plain('number')],
  [/^(numeric|decimal)\b/, DECIMAL_AS_TEXT],
  [/^uuid$/, plain('uuid')],
  [/^(bytea|\w*blob|(var)?binary)\b/, BYTES],
];

/** Early versions take text for MariaDB's binary columns, and load bytes. */
const BYTES_GIVEN_AS_TEXT: Storage = {
  ...BYTES,
  operands: {
    convert: (operand, isEquality) =>
      isEquality && typeof operand === 'string'
        ? (hexIn(operand) ?? Buffer.from(operand).toString('hex'))
        : undefined,
    remedy: 'It is binary: test it for equality with text, or for null.',
  },
};

/** `decimal` describes a decimal that loads as text, which a store can compare in more ways than a user's query can. */
export function drizzleStorage(column: DrizzleColumn, decimal = DECIMAL_AS_TEXT): Storage {
  // Before version 1 an array is a kind of its own, around the column of its items.
  const inner = readPath(column, ['baseColumn']) as DrizzleColumn | undefined;
  const dimensions = inner ? 1 : Number('mapArrayElements' in column && readPath(column, ['dimensions']));
  const item = inner ? drizzleStorage(inner) : itemStorage(column, decimal);
  if (dimensions === 0) return item;
  const isList = dimensions === 1 && canBeItem(item) && !item.isTransformed;
  return isList ? { ...item, list: true } : opaque(`an array of ${(inner ?? column).getSQLType()}`);
}

function itemStorage(column: DrizzleColumn, decimal: Storage): Storage {
  const kind = column.columnType.replace(/^(Pg|MySql|SQLite)/, '');
  const sqlType = column.getSQLType();
  if (column.columnType === 'SQLiteTimestamp') {
    const unit = readPath(column, ['mode']) === 'timestamp' ? 1000 : 1;
    const bound = (date: Date): number => date.getTime() / unit;
    const form: Storage['form'] = (type, { loadedForms }) => loadedForms.of('integer', type);
    return {
      type: 'datetime',
      form,
      instants: { unit, bound, milliseconds: (value) => `(${value} * ${unit})` },
    };
  }
  if (column.dataType.endsWith('buffer')) return BYTES;
  if (
    /^(Var)?Binary$/.test(kind) &&
    !('codec' in column) &&
    isBytes(column.mapFromDriverValue(Buffer.alloc(1)))
  )
    return BYTES_GIVEN_AS_TEXT;
  if (/^Enum(Object)?Column$/.test(kind)) return { type: 'text', values: column.enumValues ?? [] };
  if (/^(Numeric|Decimal)$/.test(kind)) return { ...decimal, load: String };
  if (/^(Numeric|Decimal)BigInt$/.test(kind))
    return decimal.type === 'decimal'
      ? { ...decimal, load: (digits) => BigInt(String(digits)) }
      : plain('bigint');
  if (kind !== 'CustomColumn')
    return KINDS.find(([name]) => name.test(kind))?.[1] ?? opaque(`a ${sqlType} column`);
  const base = CUSTOM_TYPES.find(([type]) => type.test(sqlType.toLowerCase()))?.[1];
  if (!base) return opaque(`a ${sqlType} column`);
  return transformed(base, {
    load: (stored) => column.mapFromDriverValue(stored),
    encode: (loaded) => column.mapToDriverValue(loaded),
  });
}
