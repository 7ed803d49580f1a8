// Restates a test with operands that BSON holds, so that nothing is rounded or wraps round on its way to the server.

import { Decimal128 } from 'mongodb';
import type { ColumnType, Scalar } from '../../../index.js';
import { type Column, compareNumbers, fitsColumn, foldCase, numberText, type Test } from '../../index.js';

/** One of the server's comparison operators, and its operand. Only `$in` has a list. */
export interface Comparison {
  readonly operator: '$in' | '$gt' | '$gte' | '$lt' | '$lte';
  readonly operand: unknown;
}

/** A value that the server holds, with none between it and the operand. `order` says on which side of the operand it is. */
interface Nearest {
  readonly value: unknown;
  readonly order: number;
}

type Typed = Pick<Column, 'type' | 'normalize'>;

const DAY = 86_400_000;

export const isNumberType = (type: ColumnType): boolean =>
  ['integer', 'bigint', 'number', 'decimal'].includes(type);

function nearestNumber(type: ColumnType, text: string): Nearest {
  const double = Number(text);
  const order = compareNumbers(numberText(double), text);
  if (type === 'number' || (order === 0 && (Number.isSafeInteger(double) || text.endsWith('Infinity'))))
    return { value: double, order };
  let value: Decimal128;
  try {
    value = Decimal128.fromStringWithRounding(text.replace(/^(-?)(\d*)\.?(\d*)$/, withExponent));
  } catch {
    value = Decimal128.fromString(String(double));
  }
  return { value, order: compareNumbers(numberText(value), text) };
}

/** Keeps the first 34 significant digits of a plain number. */
function withExponent(_: string, sign: string, whole: string, fraction: string): string {
  const digits = (whole + fraction).replace(/^0+/, '');
  return `${sign}${digits.slice(0, 34) || '0'}e${Math.max(digits.length - 34, 0) - fraction.length}`;
}

/** A day counts as its midnight in UTC. */
function nearestDay(time: number): Nearest {
  const day = new Date(Math.floor(time / DAY) * DAY).toISOString().slice(0, 10);
  if (fitsColumn({ type: 'date' }, day)) return { value: day, order: time % DAY === 0 ? 0 : -1 };
  return { value: time < 0 ? '0000' : '9999-99', order: -1 };
}

/** It gives `undefined` for an operand of a type that such a value never equals, and has no order with. */
function nearest({ type }: Typed, { view }: Test, operand: Scalar, isOrder: boolean): Nearest | undefined {
  const own = typeof operand;
  if (isNumberType(type)) {
    if (own === 'number' && type !== 'decimal' && view !== 'number' && (isOrder || type !== 'bigint'))
      return { value: operand, order: 0 };
    if (typeof operand === 'bigint' && type === 'bigint' && BigInt.asIntN(64, operand) === operand)
      return { value: operand, order: 0 };
    const isByValue = view === 'number' || (own === 'bigint' && (isOrder || type === 'bigint'));
    return isByValue
      ? nearestNumber(type, view === 'number' ? String(operand) : String(numberText(operand)))
      : undefined;
  }
  if (own === 'object') {
    if (type === 'date' && isOrder) return nearestDay(Number(operand));
    return type === 'datetime' ? { value: operand, order: 0 } : undefined;
  }
  if (type === 'datetime' || own !== (type === 'boolean' ? 'boolean' : 'string')) return undefined;
  return { value: view === 'folded' ? foldCase(String(operand)) : operand, order: 0 };
}

/** Other writers may have stored a UUID in capitals, or text in decomposed form, so those forms are looked for too. */
function storedForms({ type, normalize }: Typed, value: unknown): unknown[] {
  if (typeof value !== 'string' || (type !== 'uuid' && !normalize)) return [value];
  return [...new Set([value, type === 'uuid' ? value.toUpperCase() : value.normalize('NFD')])];
}

/** Returns the comparison that a present value of this type meets exactly where it meets the test. */
export function comparisonFor(typed: Typed, test: Exclude<Test, { kind: 'search' }>): Comparison {
  if (test.kind === 'in' || test.operator === 'eq') {
    const found = (test.kind === 'in' ? test.values : [test.value]).map((value) =>
      nearest(typed, test, value, false),
    );
    const values = found.flatMap((each) => (each?.order === 0 ? [each.value] : []));
    return {
      operator: '$in',
      operand: test.view === 'folded' ? values : values.flatMap((value) => storedForms(typed, value)),
    };
  }
  const bound = nearest(typed, test, test.value, true);
  if (!bound) return { operator: '$in', operand: [] };
  if (bound.order === 0) return { operator: `$${test.operator}`, operand: bound.value };
  const [below, above] = test.operator.startsWith('g')
    ? (['$gt', '$gte'] as const)
    : (['$lte', '$lt'] as const);
  return { operator: bound.order < 0 ? below : above, operand: bound.value };
}
