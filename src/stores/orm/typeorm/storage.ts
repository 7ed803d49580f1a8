import type { DataSource, EntityMetadata } from 'typeorm';
import { isDate } from '../../../rules/expression/instants.js';
import { readPath } from '../../../rules/expression/paths.js';
import {
  BYTES,
  canBeItem,
  COMMA_SEPARATED,
  DAY_AS_TEXT,
  DECIMAL_AS_TEXT,
  LOOSE_BIGINT,
  mappedEnum,
  opaque,
  plain,
  type Storage,
  storedValue,
} from '../columns/storage.js';
import { driverOf } from './drivers.js';

export type ColumnMetadata = EntityMetadata['columns'][number];

/** The types whose values load alike in every driver. The first match counts. */
const TYPES: readonly (readonly [RegExp, Storage])[] = [
  [
    /^(n?(var)?char|(varying |native )?character( varying)?|citext|clob|(tiny|medium|long)?text)$/,
    plain('text'),
  ],
  [/^(integer|(tiny|small|medium)?int[24]?|year)$/, plain('integer')],
  [/^(bigint|int8|unsigned big int)$/, LOOSE_BIGINT],
  [/^(real|float[48]?|double( precision)?)$/, plain('number')],
  [/^(numeric|decimal)$/, DECIMAL_AS_TEXT],
  [/^bool/, plain('boolean')],
  [/^(simple-)?jsonb?$/, plain('json')],
  [/^uuid$/, plain('uuid')],
  [/^(simple-array|set)$/, COMMA_SEPARATED],
  [/^(bytea|\w*blob|(var)?binary)$/, BYTES],
  // These load as the text that the server prints.
  [
    /^(time(tz| with(out)? time zone)?|money|inet[46]?|cidr|macaddr8?|varbit|bit varying|\w+range)$/,
    plain('text'),
  ],
  [/^(ltree|xml|jsonpath|tsvector|tsquery)$/, plain('text')],
];

export function sqlTypeOf(column: ColumnMetadata, { driver }: DataSource): string {
  const type = driver.normalizeType(column);
  if (column.length) return `${type}(${column.length})`;
  return typeof column.scale === 'number' ? `${type}(${String(column.precision)},${column.scale})` : type;
}

export function storageOf(column: ColumnMetadata, source: DataSource): Storage {
  const item = itemStorage(column, source);
  if (!column.isArray) return item;
  return canBeItem(item)
    ? { ...item, list: true }
    : opaque(`an array of ${source.driver.normalizeType(column)}`);
}

function itemStorage(column: ColumnMetadata, source: DataSource): Storage {
  if (column.type === Boolean) return plain('boolean');
  const { driver } = source;
  const declared = typeof column.type === 'string' ? column.type : '';
  const type = /^(bool|boolean|json|simple-.*)$/.test(declared) ? declared : driver.normalizeType(column);
  if (/^(simple-)?enum$/.test(type))
    return mappedEnum(new Map(column.enum?.map((member) => [member, String(member)])));
  if (type === 'bit') return driverOf(source).loadsBitsAsBytes ? BYTES : plain('text');
  if (type === 'hstore' && column.hstoreType !== 'object') return plain('text');
  // TypeORM also takes a Date for a day, and decides which day that is.
  const dayOf = (date: Date): unknown =>
    driver.preparePersistentValue(date, {
      type,
      utc: Reflect.get(column, 'utc'),
    } as ColumnMetadata);
  if (type === 'date')
    return { ...DAY_AS_TEXT, store: (day) => storedValue(DAY_AS_TEXT, isDate(day) ? dayOf(day) : day) };
  if (!/^(datetime|timestamp)/.test(type))
    return TYPES.find(([name]) => name.test(type))?.[1] ?? opaque(`a ${type} column`);
  // As text, whole seconds get no fraction, like SQLite's own defaults. Other drivers take the Date, in the zone they read it in.
  const asText = (date: Date): string => date.toISOString().replace(/T(.*?)(\.000)?Z$/, ' $1');
  const instants = driverOf(source).hasFewTypes
    ? { bound: asText }
    : { bound: (date: Date): Date => date, isReadByDriver: true as const, isLocal: isLocal(type, source) };
  return { type: 'datetime', instants };
}

/** Tells whether the driver reads a timestamp of this type in another zone than UTC. */
function isLocal(type: string, { options }: DataSource): boolean {
  const zone = readPath(options, ['timezone']);
  if (/tz$|with time zone/.test(type)) return false;
  if (typeof zone === 'string' && zone !== 'local') return !/^(Z|[+-]00:?00)$/.test(zone);
  return [0, 6].some((month) => new Date(2024, month).getTimezoneOffset() !== 0);
}
