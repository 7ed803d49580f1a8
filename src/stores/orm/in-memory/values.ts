import { isBytes } from '../../../entities/bytes.js';
import { kindOf } from '../../../rules/expression/errors.js';
import { timeIn, timeOf } from '../../../rules/expression/instants.js';
import { digitsOf, floorTo, numberText } from '../../../rules/expression/numbers.js';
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
  const { column, sqlType, loadAs } = schema;
  const base = column.conversion?.base ?? column;
  const refuse = (): never => {
    throw constraintError(
      `The column ${column.name} of ${table} cannot hold ${kindOf(value)} such as this one. It is of the type ${sqlType || base.type}.`,
    );
  };
  const fit = (item: unknown): unknown =>
    isAbsent(item) ? null : (fitted(base, sqlType, item, dialect) ?? refuse());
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
  if (type === 'datetime') return fittedInstant(base, value);
  if (type === 'boolean') return { true: true, 1: true, false: false, 0: false }[String(value)];
  if (type === 'uuid') return UUID.test(String(value)) ? String(value).toLowerCase() : undefined;
  if (type === 'text') {
    const isTooLong =
      !dialect.isEmbedded && /char/i.test(sqlType) && countCodePoints(String(value)) > (size ?? Infinity);
    return isTooLong ? undefined : String(value);
  }
  if (digits === undefined) return undefined;
  if (type === 'integer' || type === 'bigint') {
    if (!/^-?\d+$/.test(digits)) return undefined;
    return type === 'integer' ? Number(digits) : (load?.(digits) ?? (operands ? digits : BigInt(digits)));
  }
  const hasScale = dialect.hasDecimals && size !== undefined && /^(numeric|decimal)/i.test(sqlType);
  const text = hasScale ? atScale(digits, scale) : digits;
  if (hasScale && digitsOf(text).point > size - scale) return undefined;
  return load?.(text) ?? (type === 'number' ? Number(text) : text);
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

/** Rounds half away from zero, and pads with zeros. */
function atScale(digits: string, scale: number): string {
  const units = (floorTo(digits.replace('-', ''), scale + 1) + 5n) / 10n;
  const text = String(units).padStart(scale + 1, '0');
  const sign = digits.startsWith('-') && units > 0n ? '-' : '';
  return sign + (scale > 0 ? `${text.slice(0, -scale)}.${text.slice(-scale)}` : text);
}
