import { bytesAsText, hexIn } from '../../../entities/bytes.js';
import type { Column, LoadedForm } from '../../../repositories/mapping/table-shape.js';
import type { ColumnType } from '../../../rules/expression/column-types.js';
import type { Scalar } from '../../../rules/expression/expression.js';
import { isDate } from '../../../rules/expression/instants.js';
import { numberText } from '../../../rules/expression/numbers.js';
import { isObject } from '../../../rules/expression/objects.js';
import { isScalar } from '../../../rules/expression/scalars.js';
import type { Dialect } from '../../sql/dialects/dialect.js';

/** How an ORM's column stores its values: its type, and how values and operands are converted to meet them. */
export interface Storage extends Pick<
  Column,
  'type' | 'values' | 'instants' | 'operands' | 'list' | 'scale' | 'isBytes'
> {
  /** Returns the SQL that reads a column of this SQL type as it loads. The default is the dialect's, for `type`. */
  readonly form?: (sqlType: string, dialect: Dialect) => LoadedForm | undefined;
  /** A second way to read the column, for the conditions whose operands cannot be converted. */
  readonly alternative?: Storage | undefined;
  /** Replaces the usual conversion of `storedValue`. */
  readonly store?: (loaded: unknown) => unknown;
  /** Turns a stored value into the loaded one. The default leaves it as it is. */
  readonly load?: (stored: Scalar) => unknown;
  /** It is set if no value can be compared with the column, so that it cannot be a key either. */
  readonly isOpaque?: true;
  /** It is set if the user's own code converts the values, which may therefore be of any type. */
  readonly isTransformed?: true;
  /** For such a column, this is that code, and the column as it would be without it. */
  readonly conversion?: { readonly transformer: Transformer; readonly base: Storage };
  /** It is set if SQL's null loads as a value, as it does in Prisma's lists. */
  readonly isNeverAbsent?: true;
  /** If a transformer loads SQL's null as a value, this is that value. */
  readonly loadedNull?: unknown;
  /** It is set if a transformer changes nothing but the case of letters, so that `ignoringCase()` can read the column. */
  readonly keepsLetters?: boolean;
}

/** The user's two conversions. `load` takes, and `encode` gives, a value as the plain column would load it. */
export interface Transformer {
  readonly load: (stored: unknown) => unknown;
  readonly encode: (loaded: unknown) => unknown;
  /** It is set if `load` gets SQL's null too. */
  readonly loadsNull?: boolean;
}

/** Returns what the column stores for a loaded value, or `undefined` if that value cannot be converted. */
export function storedValue({ store, operands, isOpaque }: Storage, loaded: unknown): unknown {
  if (store) return store(loaded);
  const value =
    isObject(loaded) && !isDate(loaded) ? (bytesAsText(loaded) ?? numberText(loaded) ?? loaded) : loaded;
  return operands && !isOpaque && isScalar(value) ? operands.convert(value, true) : value;
}

export function plain(type: ColumnType): Storage {
  return { type };
}

/** Tells whether rules can read the items of an array of this type. */
export function canBeItem({ type, operands, list, form }: Storage): boolean {
  return !operands && !list && !form && ['text', 'uuid', 'integer', 'bigint', 'boolean'].includes(type);
}

/** Describes a column of a type that specwise cannot compare, so that a rule can only test it for null. */
export function opaque(what: string): Storage {
  const remedy = `It is ${what}: only isNull() and isNotNull() can read it.`;
  const operands = { convert: () => undefined, incomparable: true, remedy } as const;
  return { type: 'text', operands, isOpaque: true, form: () => undefined };
}

/** No rule has bytes as an operand. So they can be a key, a unique field or a sort field, and are otherwise opaque. */
export const BYTES: Storage = {
  type: 'text',
  isBytes: true,
  form: (sqlType, { loadedForms }) => loadedForms.bytes(sqlType),
  load: (hex) => Buffer.from(String(hex), 'hex'),
  operands: {
    convert: (operand, isEquality) => (isEquality ? hexIn(operand) : undefined),
    remedy: 'It is binary: only isNull(), isNotNull() and unique() can read it.',
  },
};

/** A list of texts that is stored as one, with commas between them. */
export const COMMA_SEPARATED: Storage = {
  type: 'text',
  list: true,
  form: (_, { loadedForms }) => loadedForms.commaSeparated,
};

/** Drivers load a decimal as text, which would order 10 before 9. */
export const DECIMAL_AS_TEXT: Storage = {
  type: 'number',
  load: String,
  store: (loaded) => (numberText(loaded) === undefined ? undefined : Number(loaded)),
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
    remedy: 'Compare a timestamp with a Date, or with text as it loads.',
  },
  alternative: { type: 'text', form: (_, { loadedForms }) => loadedForms.printed },
};

const dayOf = (date: Date): string | undefined =>
  Number.isNaN(date.getTime()) ? undefined : date.toISOString().slice(0, 10);

/** A date with no time, which counts as its midnight in UTC. */
export const DAY: Storage = { type: 'datetime', instants: { unit: 86_400_000, bound: dayOf } };

export const DAY_AS_TEXT: Storage = {
  ...DAY,
  load: (stored) => (isDate(stored) ? dayOf(stored) : stored),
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

/**
 * Describes an enum whose members load as other values than their stored labels. `members` maps each to its label. A test
 * for equality uses the label, which an index serves. Any other test, and a sort, turns the labels into members in SQL.
 */
export function mappedEnum(members: ReadonlyMap<string | number, string>): Storage {
  const pairs = [...members];
  const storage: Storage = { type: 'text', values: [...members.values()] };
  if (pairs.every(([member, label]) => member === label)) return storage;
  const convert = (operand: Scalar, isEquality: boolean): Scalar | undefined =>
    isEquality ? pairs.find(([member]) => member === operand)?.[1] : undefined;
  const operands = { convert, incomparable: true, remedy: 'Compare this enum with its members.' } as const;
  const load = (stored: Scalar): unknown => pairs.find(([, label]) => label === stored)?.[0] ?? stored;
  const areWhole = pairs.every(([member]) => Number.isSafeInteger(member));
  if (!areWhole && pairs.some(([member]) => typeof member !== 'string'))
    return { ...storage, operands, load };
  const form = (_: string, dialect: Dialect): LoadedForm => {
    const cases = pairs.map(
      ([member, label]) => `when ${dialect.literal(label)} then ${dialect.literal(member)}`,
    );
    return { value: (sql) => `(case ${dialect.exact(sql)} ${cases.join(' ')} end)` };
  };
  return { ...storage, operands, load, alternative: { type: areWhole ? 'integer' : 'text', form } };
}
