import type { ColumnType } from '../expression/column-types.js';
import type { Scalar } from '../expression/expression.js';
import { isDate } from '../expression/scalars.js';
import type { Column } from '../mapping/source.js';

/** How an ORM's column holds its values, where that is more than a type can say. */
export interface Storage extends Pick<Column, 'type' | 'values' | 'instants'> {
  /** Set when the field's values are not simply the column's. */
  readonly operands?: {
    /** The operand as a value of `type`, or `undefined` if SQL could not answer as memory does. */
    convert(operand: Scalar, isEquality: boolean): Scalar | undefined;
    /** What to do instead, as a sentence. */
    readonly remedy: string;
    /** Set when two such fields may compare otherwise than their columns do. */
    readonly incomparable?: true;
  };
}

export type ModelColumn = Column & Storage;

export function plain(type: ColumnType): Storage {
  return { type };
}

/** A column of which a rule can only ask whether it is null. */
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

/** A 64-bit integer that is loaded as text, a number or a bigint, as the driver pleases. */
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

const dayOf = (date: Date): string | undefined => (date.toJSON() as string | null)?.slice(0, 10);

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
