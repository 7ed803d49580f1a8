import { createHash } from 'node:crypto';
import { UnsupportedError } from '../../../repositories/errors.js';
import type { ColumnType } from '../../../rules/expression/column-types.js';
import type { Scalar, Search } from '../../../rules/expression/expression.js';
import { isDate, timeOf } from '../../../rules/expression/instants.js';
import type { Failure } from './dialect.js';

/** Reads ISO 8601 text, in UTC unless it has a zone. Digits past the millisecond are dropped. */
export function parseInstant(text: unknown): Date {
  // Nearly every value was written by `toISOString`, and can be parsed as it is.
  if (typeof text === 'string' && text.length === 24 && text[10] === 'T' && text[23] === 'Z')
    return new Date(text);
  return new Date(timeOf(String(text)));
}

/** Tells whether text is safe between quotes without escaping, whatever the server's settings and character set. */
export function isHarmless(text: string): boolean {
  return /^[\w .:@+-]*$/.test(text);
}

/** Returns the first digits of a SHA-256. The names of indexes and locks are made from it, so it must never change. */
export function digestOf(text: string, digits: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, digits);
}

export function hexOf(text: string): string {
  return Buffer.from(text).toString('hex');
}

/** The text that `numberText` accepts, as a pattern for the servers. Each dialect adds its own anchor for the end. */
export const NUMERIC_PATTERN = '^[+-]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][+-]?[0-9]{1,4})?';

export function jsonList(_type: ColumnType, items: readonly (Scalar | null)[]): string {
  return `[${items.map((item) => (typeof item === 'bigint' ? String(item) : JSON.stringify(item))).join()}]`;
}

/** What most databases do. A dialect states only where it differs. */
export const standard = {
  quote: (name: string): string => `"${name.replaceAll('"', '""')}"`,
  isEmbedded: false,
  numbersParameters: false,
  encode: (_type: ColumnType, value: Scalar): unknown => (isDate(value) ? value.toISOString() : value),
  typed: (_type: ColumnType | 'enum', sql: string): string => sql,
  search(sql: string, operator: Search, text: string, operand: (text: string) => string): string {
    const before = operator === 'startsWith' ? '' : '%';
    const after = operator === 'endsWith' ? '' : '%';
    return `${sql} like ${operand(before + text.replace(/[!%_]/g, '!$&') + after)} escape '!'`;
  },
  bigintType: 'bigint',
  hasDecimals: true,
  uuidSortsAsText: true,
  orderWithNulls: (sql: string, direction: 'asc' | 'desc', nullsFirst: boolean): string =>
    `${sql} ${direction} nulls ${nullsFirst ? 'first' : 'last'}`,
  collated: (sql: string): string => sql,
  indexOrdersNulls: true,
  toDate: parseInstant,
  decimal: (sql: string): string => `cast(${sql} as numeric)`,
  noValues: 'default values',

  returning: ['insert', 'update'] as const,
  hasLateTriggers: true,
  overridingKey: '',
  onConflict: (key: string): string => `on conflict (${key}) do update set`,
  ending: (how: 'commit' | 'rollback'): string => how,
  forUpdate: ' for update',
};

export function wrongIsolation(level: string): UnsupportedError {
  return new UnsupportedError(
    `The transaction runs at ${level.toUpperCase()}, where a uniqueness check cannot see what a rival has just committed. ` +
      'Open it at READ COMMITTED, or use store.transaction().',
  );
}

type Classify = (code: unknown) => Failure | undefined;

/** Returns the function that finds the kind of failure for a server's error code. */
export function byErrorCode(codes: Partial<Record<Failure, (string | number)[]>>): Classify {
  const failures = Object.keys(codes) as Failure[];
  return (code) => failures.find((failure) => codes[failure]?.map(String).includes(String(code)));
}
