import { isBytes } from '../../entities/bytes.js';
import { type Id, type Ids, Key } from '../../repositories/mapping/key.js';
import type { Path, Scalar } from '../../rules/expression/expression.js';
import { isDate, timeOf } from '../../rules/expression/instants.js';
import { compareNumbers, numberText } from '../../rules/expression/numbers.js';
import { isObject } from '../../rules/expression/objects.js';
import { isAbsent } from '../../rules/expression/paths.js';
import { compareScalars, isScalar } from '../../rules/expression/scalars.js';
import { keyedColumn, type ModelColumn, refuseCondition } from './columns/model-column.js';
import { storedValue } from './columns/storage.js';

const storedPaths = new WeakSet<Path>();

/** Tells whether a condition was made by a `StoredKey`, so that its operands are stored values and need no conversion. */
export function comparesStoredValues({ path }: { readonly path: Path }): boolean {
  return storedPaths.has(path);
}

/**
 * A key of an ORM's model, whose ids are made from the stored values. So a key and its foreign key have the same id even
 * if one loads as text and the other as a number, and a key may load as a Date, as bytes or as an object of any class.
 */
export class StoredKey extends Key {
  override readonly paths: readonly Path[];
  readonly columns: readonly ModelColumn[];

  constructor(columns: readonly ModelColumn[]) {
    super(columns.map(({ field }) => field));
    this.columns = columns.map(keyedColumn);
    this.paths = columns.map(({ path }) => Object.freeze([...path]));
    for (const path of this.paths) storedPaths.add(path);
  }

  override idIn(record: unknown): Id | null {
    const [only] = this.columns;
    if (!only || this.singleField === undefined) return this.idFrom(this.valuesIn(record));
    const value = super.idIn(record);
    return value === null ? null : (toPart(only, toStored(only, value)) as Id);
  }

  override idFrom(values: readonly unknown[]): Id | null {
    if (values.some(isAbsent)) return null;
    return this.idFromStored(this.columns.map((column, at) => toStored(column, values[at])));
  }

  override idFromStored(values: readonly unknown[]): Id | null {
    return super.idFromStored(this.columns.map((column, at) => toPart(column, values[at])));
  }

  override storedValuesOf(id: unknown): (Scalar | null)[] {
    const parts = super.storedValuesOf(id);
    return this.columns.map((column, at) => toOperand(column, parts[at] ?? null));
  }

  protected override operandsFor(ids: Ids): (Scalar | null)[] {
    const [only] = this.columns;
    return super.operandsFor(ids).map((id) => (only ? toOperand(only, id) : id));
  }

  /** Returns the values as the ORM loads them, which need not be scalars. */
  override valuesOf(id: unknown): (Scalar | null)[] {
    const stored = this.storedValuesOf(id);
    return this.columns.map(({ load, canonical }, at) => {
      const value = stored[at];
      return (isAbsent(value) ? null : canonical(load ? load(value) : value)) as Scalar | null;
    });
  }

  override toPublic(id: unknown): unknown {
    return this.singleField === undefined || isAbsent(id) ? super.toPublic(id) : this.valuesOf(id)[0];
  }

  override fromPublic(given: unknown): unknown[] {
    return this.singleField !== undefined && this.paths[0]?.length === 1 ? [given] : super.fromPublic(given);
  }

  override requirePart(value: unknown, receiver: string): unknown {
    const mayBeObject =
      isBytes(value) || numberText(value) !== undefined || this.columns.some(({ store }) => store);
    return isObject(value) && mayBeObject ? value : super.requirePart(value, receiver);
  }

  /** Sorts rows in place as our SQL sorts them by this key. Each row's id is worked out only once. */
  sort<Row>(rows: Row[]): Row[] {
    if (rows.length < 2) return rows;
    const sortValues = (row: Row): unknown[] => {
      const [loaded, stored] = [this.valuesIn(row), this.storedValuesOf(this.idIn(row))];
      return this.columns.map(({ sortedAs }, at) => (sortedAs ? loaded[at] : stored[at]));
    };
    const compare = (left: unknown[], right: unknown[]): number => {
      for (const [at, { type }] of this.columns.entries()) {
        const order =
          type === 'decimal' ? compareNumbers(left[at], right[at]) : compareScalars(left[at], right[at]);
        if (order !== 0) return order;
      }
      return 0;
    };
    const sorted = rows
      .map((row) => ({ row, values: sortValues(row) }))
      .sort((a, b) => compare(a.values, b.values));
    sorted.forEach(({ row }, at) => (rows[at] = row));
    return rows;
  }
}

/** Every key of an ORM's mapping is made from its stored values. */
export function asStoredKey(key: Key): StoredKey {
  return key as StoredKey;
}

function toStored(column: ModelColumn, loaded: unknown): unknown {
  const stored = storedValue(column, loaded) ?? refuseCondition(column);
  return typeof stored === 'string' ? (column.loadedAs?.stored?.(stored) ?? stored) : stored;
}

/** Gives equal values one form that a Map can hold. A whole number is a number where that is exact, and else its digits. */
function toPart({ type }: ModelColumn, stored: unknown): unknown {
  if (type === 'uuid' && typeof stored === 'string') return stored.toLowerCase();
  if (type === 'datetime') {
    const time = isDate(stored) ? stored.getTime() : timeOf(String(stored));
    return Number.isNaN(time) ? stored : new Date(time).toISOString();
  }
  const isExact = typeof stored === 'bigint' || (type === 'decimal' && isScalar(stored));
  const digits = isExact ? numberText(stored) : undefined;
  if (digits === undefined) return stored;
  return Number.isSafeInteger(Number(digits)) && !digits.includes('.') ? Number(digits) : digits;
}

function toOperand({ type }: ModelColumn, part: Scalar | null): Scalar | null {
  if (part === null || isObject(part)) return part;
  if (type === 'bigint') return /^-?\d+$/.test(String(part)) ? BigInt(String(part)) : part;
  if (type === 'datetime')
    return typeof part === 'string' && !Number.isNaN(timeOf(part)) ? new Date(part) : part;
  return type === 'decimal' ? String(part) : part;
}
