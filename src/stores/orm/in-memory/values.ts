import { isBytes } from '../../../entities/bytes.js';
import { decimalText } from '../../../repositories/mapping/column-values.js';
import { kindOf } from '../../../rules/expression/errors.js';
import { timeIn, timeOf } from '../../../rules/expression/instants.js';
import { digitsOf, numberText } from '../../../rules/expression/numbers.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { isAbsent } from '../../../rules/expression/paths.js';
import { countCodePoints } from '../../../rules/expression/text.js';
import type { Dialect } from '../../sql/dialects/dialect.js';
import type { ModelColumn } from '../columns/model-column.js';
import { type Storage, storedValue } from '../columns/storage.js';
import { copyData } from '../orm-records.js';
import { type ColumnSchema, constraintError } from './schema.js';

// A row is kept with each value as its column would load it without a transformer. These convert to and from that form.

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/** Runs the column's transformer on a value that is to be written. */
export function encoded({ conversion }: Storage, value: unknown): unknown {
  const transformer = conversion?.transformer;
  return transformer && (transformer.loadsNull || !isAbsent(value)) ? transformer.encode(value) : value;
}

/** Returns a copy of a kept value as the ORM loads it. */
export function loaded({ conversion }: Storage, kept: unknown): unknown {
  const transformer = conversion?.transformer;
  const value = copyOf(kept);
  return transformer && (transformer.loadsNull || value !== null) ? transformer.load(value) : value;
}

function copyOf(value: unknown): unknown {
  return isBytes(value) ? Uint8Array.prototype.slice.call(value) : copyData(value);
}

/** Returns a kept value as a condition on stored values must see it, such as the label of an enum's member. */
export function compared(column: ModelColumn, row: Fields): unknown {
  const base = column.conversion?.base ?? column;
  const value = row[column.name] ?? null;
  if (value === null || base.list || base.isOpaque || base.type === 'json') return value;
  if (column.type === 'decimal') return numberText(value);
  if (base.type === 'datetime' && typeof value === 'string') return new Date(timeOf(value));
  return storedValue(base, value) ?? value;
}

/** Returns a value as a database would give it back, such as a decimal at its scale. It throws for one that does not fit. */
export function toKept(schema: ColumnSchema, value: unknown, table: string, dialect: Dialect): unknown {
  const { column, sqlType, loadAs, nulls } = schema;
  const base = column.conversion?.base ?? column;
  const refuse = (): never => {
    throw constraintError(
      `The column ${column.name} of ${table} cannot hold ${kindOf(value)} such as this one. It is of the type ${sqlType || base.type}.`,
    );
  };
  const fit = (item: unknown): unknown =>
    isAbsent(item) ? null : (fitted(base, sqlType, item, dialect) ?? refuse());
  if (nulls && (value === nulls.sql || value === nulls.json)) return null;
  if (isAbsent(value) || base.isOpaque) return copyOf(value ?? null);
  if (base.list) return Array.isArray(value) ? value.map(fit) : refuse();
  const own = column.conversion ? fit(value) : column.canonical(fit(value));
  return loadAs ? loadAs(own) : own;
}

/** Returns `undefined` for a value that the type cannot hold. */
function fitted(base: Storage, sqlType: string, value: unknown, dialect: Dialect): unknown {
  const { type, values, load, operands } = base;
  const [size, scale = 0] = sqlType.match(/\d+/g)?.map(Number) ?? [];
  const digits = numberText(value);
  if (base.isBytes) return typeof value === 'string' ? Buffer.from(value) : copyOf(value);
  if (values) return values.includes(String(storedValue(base, value))) ? value : undefined;
  if (type === 'json') return JSON.parse(JSON.stringify(value)) as unknown;
  if (type === 'datetime' && base.alternative && !dialect.isEmbedded)
    return instantAsText(value, sqlType, dialect);
  if (type === 'datetime') return fittedInstant(base, value);
  if (type === 'boolean') return { true: true, 1: true, false: false, 0: false }[String(value)];
  if (type === 'uuid') return UUID.test(String(value)) ? String(value).toLowerCase() : undefined;
  if (type === 'text') return dialect.isEmbedded ? String(value) : fittedText(value, sqlType, size, dialect);
  if (digits === undefined) return undefined;
  if (type === 'integer' || type === 'bigint') {
    if (!/^-?\d+$/.test(digits)) return undefined;
    return type === 'integer' ? Number(digits) : (load?.(digits) ?? (operands ? digits : BigInt(digits)));
  }
  const hasScale = dialect.hasDecimals && size !== undefined && /^(numeric|decimal)/i.test(sqlType);
  const text = hasScale ? (decimalText(digits, scale, true) ?? digits) : digits;
  if (hasScale && digitsOf(text).point > size - scale) return undefined;
  return load?.(text) ?? (type === 'number' ? Number(text) : text);
}

/** A server prints a time of day in full, and cuts off spaces that do not fit. PostgreSQL also pads a `char`. */
function fittedText(
  value: unknown,
  sqlType: string,
  size: number | undefined,
  dialect: Dialect,
): string | undefined {
  const text = String(value);
  if (/^time\b(?!.* with )/i.test(sqlType)) {
    const [, hours, rest] = /(?:^| )(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?)(?: |$)/.exec(text) ?? [];
    return hours && `${hours.padStart(2, '0')}${String(rest)}`.padEnd(8, ':00');
  }
  if (!/char/i.test(sqlType) || size === undefined) return text;
  const bare = text.replace(/ +$/, '');
  const room = size - countCodePoints(bare);
  if (room < 0) return undefined;
  const isFixed = /^(char|character|bpchar)\s*\(/i.test(sqlType);
  if (isFixed) return dialect.loadedForms.of('text', sqlType.toLowerCase())?.stored?.(bare) ?? bare;
  return text.slice(0, bare.length + room);
}

/** Returns a timestamp that loads as text, as a server in UTC prints it. A column with no zone ignores a given one. */
function instantAsText(value: unknown, sqlType: string, dialect: Dialect): string | undefined {
  const hasZone = /with time zone|tz/i.test(sqlType);
  const given =
    typeof value === 'string' && !hasZone ? value.replace(/(?<=:\d\d(\.\d+)?)(Z|[+-][\d:]+)$/, '') : value;
  const time = typeof given === 'string' ? timeOf(given) : (timeIn(given) ?? NaN);
  if (Number.isNaN(time)) return undefined;
  const [seconds = '', milliseconds = ''] = printedTime(new Date(time)).split('.');
  const finer = /\.\d{3}(\d{1,3})/.exec(String(given))?.[1] ?? '';
  const digits = milliseconds + finer;
  const size = Number(/\d/.exec(sqlType)?.[0] ?? 0);
  const fraction = dialect.padsFractions
    ? digits.padEnd(size, '0').slice(0, size)
    : digits.replace(/0+$/, '');
  return `${seconds}${fraction && `.${fraction}`}${hasZone ? '+00' : ''}`;
}

function fittedInstant({ instants, load, alternative }: Storage, value: unknown): unknown {
  const time = typeof value === 'string' ? timeOf(value) : (timeIn(value) ?? NaN);
  if (Number.isNaN(time)) return undefined;
  if (alternative) return typeof value === 'string' ? value : printedTime(new Date(time));
  const unit = instants?.unit ?? 1;
  const date = new Date(Math.floor(time / unit) * unit);
  return load?.(date) ?? date;
}

/** Prints an instant in UTC, as SQL does. */
export function printedTime(date: Date): string {
  return date.toISOString().replace('T', ' ').slice(0, -1);
}
