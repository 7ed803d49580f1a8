import type { Column } from '../../repositories/mapping/table-shape.js';
import { type ColumnType, LOADS_AS } from '../../rules/expression/column-types.js';
import type { Scalar } from '../../rules/expression/expression.js';
import { isDate } from '../../rules/expression/instants.js';
import { numberText } from '../../rules/expression/numbers.js';
import { areNumbers, compareScalars, scalarType, snapshot } from '../../rules/expression/scalars.js';
import type { Dialect } from '../sql/dialects/dialect.js';

/** How an ORM's column stores its values: its type, and how operands must be converted to meet them. */
export type Storage = Pick<Column, 'type' | 'values' | 'instants' | 'operands' | 'list' | 'scale'>;

export function plain(type: ColumnType): Storage {
  return { type };
}

/** Tells whether rules can read the items of an array of this type. */
export function canBeItem({ type, operands, list }: Storage): boolean {
  return !operands && !list && ['text', 'uuid', 'integer', 'bigint', 'boolean'].includes(type);
}

/** Describes a column of a type that specwise cannot compare, so that a rule can only test it for null. */
export function opaque(what: string): Storage {
  const remedy = `It is ${what}: only isNull() and isNotNull() can read it.`;
  return { type: 'text', operands: { convert: () => undefined, incomparable: true, remedy } };
}

/** Drivers load a decimal as text, which would order 10 before 9. */
export const DECIMAL_AS_TEXT: Storage = {
  type: 'number',
  operands: {
    convert: (operand, isEquality) =>
      typeof operand === 'number' || (typeof operand === 'bigint' && !isEquality) ? operand : undefined,
    remedy: 'Compare a decimal with a number. For text, put asNumber() before the operator.',
  },
};

/** A 64-bit integer, which one driver loads as text, and another as a number or a bigint. */
export const LOOSE_BIGINT: Storage = {
  type: 'bigint',
  operands: {
    convert(operand, isEquality) {
      if (typeof operand === 'number' && !isEquality) return operand;
      const isDigits = isEquality && typeof operand === 'string' && /^(0|-?[1-9]\d{0,30})$/.test(operand);
      return isDigits || typeof operand === 'bigint' || Number.isInteger(operand)
        ? BigInt(operand as string)
        : undefined;
    },
    remedy: 'Compare it with a whole number or a bigint, or test it for equality with digits.',
  },
};

export const TIMESTAMP_AS_TEXT: Storage = {
  type: 'datetime',
  operands: {
    convert: (operand) => (isDate(operand) ? operand : undefined),
    remedy: 'Compare a timestamp with a Date.',
  },
};

const dayOf = (date: Date): string | undefined =>
  Number.isNaN(date.getTime()) ? undefined : date.toISOString().slice(0, 10);

/** A date with no time, which counts as its midnight in UTC. */
export const DAY: Storage = { type: 'datetime', instants: { unit: 86_400_000, bound: dayOf } };

export const DAY_AS_TEXT: Storage = {
  ...DAY,
  operands: {
    convert(operand) {
      if (typeof operand !== 'string') return operand;
      return dayOf(new Date(operand)) === operand ? new Date(operand) : undefined;
    },
    remedy: 'Compare a date with a Date, or with text such as "2024-01-31".',
  },
};

/** Describes a decimal column for a store, which puts operands in canonical form, and so can test text for equality. */
export function storedDecimal({ hasDecimals }: Dialect): Storage {
  if (hasDecimals) return { type: 'decimal' };
  // A database with no decimal type holds a double.
  const convert = (operand: Scalar, isEquality: boolean): Scalar | undefined =>
    (isEquality || typeof operand !== 'string') && numberText(operand) !== undefined
      ? Number(operand)
      : undefined;
  return { type: 'number', operands: { convert, remedy: DECIMAL_AS_TEXT.operands?.remedy ?? '' } };
}

const WHOLE = [0, 1, -1, 7, 100, -12_345, 2_000_000_001];
const SAMPLES: Partial<Record<ColumnType, readonly Scalar[]>> = {
  text: ['', 'a', 'A', ' b ', 'Zoë@Example.COM', 'e\u0301', '12', 'a,b'],
  uuid: ['a0000000-0000-4000-8000-00000000000a'],
  integer: WHOLE,
  bigint: WHOLE,
  number: [...WHOLE, 0.25, -9.75],
  decimal: [...WHOLE, 0.25, -9.75],
  boolean: [true, false],
  datetime: [new Date(0), new Date(1_706_702_400_001), new Date(1_720_000_000_000)],
};

/**
 * Describes a column with a transformer or custom type. That is code, which SQL cannot run. So it can be queried only if
 * loading changes no value, apart from a number's type. This is tested on some sample values, and on each operand.
 */
export function loadedThrough(storage: Storage, load: (stored: unknown) => unknown): Storage {
  const isNumeric = storage.type === 'decimal' || areNumbers(LOADS_AS[storage.type]);
  const keeps = (value: Scalar): boolean => {
    // Drivers load decimals and bigints as text, so that is what the transformer must be given.
    const given =
      isNumeric && storage.type !== 'integer' && (storage.operands ?? storage.type === 'decimal')
        ? String(value)
        : snapshot(value);
    try {
      const loaded = load(given);
      return isNumeric ? numberText(loaded) === numberText(value) : compareScalars(loaded, value) === 0;
    } catch {
      return false;
    }
  };
  const keepsValues = !storage.list && (storage.values ?? SAMPLES[storage.type])?.every(keeps) === true;
  const convert = (operand: Scalar, isEquality: boolean): Scalar | undefined => {
    const isOfType = isNumeric
      ? areNumbers(scalarType(operand))
      : scalarType(operand) === LOADS_AS[storage.type];
    const isBetween = storage.type === 'integer' && !Number.isInteger(Number(operand));
    if (!keepsValues || !(isOfType || storage.operands) || !(isBetween || keeps(operand))) return undefined;
    return storage.operands ? storage.operands.convert(operand, isEquality) : operand;
  };
  const remedy =
    'Its transformer or custom type may change values. Query without this condition, and call filter on the result.';
  const type = storage.type === 'decimal' ? 'number' : storage.type;
  if (keepsValues && !isNumeric && !storage.operands) return storage;
  const operands = { convert, remedy, ...(!keepsValues && { incomparable: true as const }) };
  return { ...storage, type, list: false, operands };
}
