import type { DataSource, EntityMetadata } from 'typeorm';
import type { Scalar } from '../../../rules/expression/expression.js';
import { DAY_AS_TEXT, DECIMAL_AS_TEXT, LOOSE_BIGINT, opaque, plain, type Storage } from '../model-columns.js';
import { driverOf } from './drivers.js';

export type ColumnMetadata = EntityMetadata['columns'][number];

export function storageOf(column: ColumnMetadata, source: DataSource): Storage {
  if (column.type === Boolean && !column.isArray) return plain('boolean');
  const declared = typeof column.type === 'string' ? column.type : '';
  const type = /^(bool|boolean|simple-.*)$/.test(declared) ? declared : source.driver.normalizeType(column);
  if (column.isArray) return opaque('an array column');
  if (/^(simple-)?enum$/.test(type)) return enumeration(column.enum ?? []);
  if (/^(n?(var)?char|character( varying)?|citext|clob|(tiny|medium|long)?text)$/.test(type))
    return plain('text');
  if (/^(integer|(tiny|small|medium)?int[24]?|year)$/.test(type)) return plain('integer');
  if (/^(bigint|int8)$/.test(type)) return LOOSE_BIGINT;
  if (/^(real|float[48]?|double( precision)?)$/.test(type)) return plain('number');
  if (/^(numeric|decimal)$/.test(type)) return DECIMAL_AS_TEXT;
  if (/^bool/.test(type)) return plain('boolean');
  if (/json/.test(type)) return plain('json');
  if (type === 'uuid') return plain('uuid');
  if (type === 'date') return DAY_AS_TEXT;
  if (!/^(datetime|timestamp)/.test(type)) return opaque(`a ${type} column`);
  // As text, whole seconds get no fraction, like SQLite's own defaults. Other drivers take the Date, in the zone they read it in.
  const asText = (date: Date): string => date.toISOString().replace(/T(.*?)(\.000)?Z$/, ' $1');
  const bound = driverOf(source).hasFewTypes ? asText : (date: Date): Date => date;
  return { type: 'datetime', instants: { bound } };
}

/** The members of a numeric enum are stored as their digits. */
function enumeration(members: readonly (string | number)[]): Storage {
  const storage: Storage = { type: 'text', values: members.map(String) };
  if (members.every((member) => typeof member === 'string')) return storage;
  const convert = (operand: Scalar, isEquality: boolean): Scalar | undefined =>
    isEquality && members.some((member) => member === operand) ? String(operand) : undefined;
  const remedy = 'Test a numeric enum for equality with its members.';
  return { ...storage, operands: { convert, incomparable: true, remedy } };
}
