import { BIGINT_RANGE, LARGEST_UNSIGNED, TIME_RANGE } from '../../../repositories/mapping/column-values.js';
import type { ColumnType } from '../../../rules/expression/column-types.js';
import type { Comparison, Scalar } from '../../../rules/expression/expression.js';
import { isDate } from '../../../rules/expression/instants.js';

export type Order = Exclude<Comparison, 'eq'>;

/** A comparison with an operand that the column can hold, or else the answer that every non-null value gives. */
export type Bound = { readonly operator: Order; readonly value: Scalar } | boolean;

/**
 * Restates a comparison with an operand that the column can hold, so that the driver has nothing to refuse
 * or round. The operand is of the type that the column loads as.
 */
export function toBound(
  type: ColumnType,
  operator: Order,
  value: Scalar,
  unit = 1,
  isUnsigned = false,
): Bound {
  const upward = operator === 'gt' || operator === 'gte';
  const clamped = (
    limit: number | bigint,
    [least, most]: readonly [number | bigint, number | bigint],
    bound: Bound,
  ): Bound => (limit < least || limit > most ? limit < least === upward : bound);
  switch (type) {
    case 'integer': {
      const whole = (operator === 'gt' || operator === 'lte' ? Math.floor : Math.ceil)(Number(value)) + 0;
      return clamped(whole, [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER], { operator, value: whole });
    }
    case 'bigint':
      return clamped(value as bigint, isUnsigned ? [BIGINT_RANGE[0], LARGEST_UNSIGNED] : BIGINT_RANGE, {
        operator,
        value,
      });
    case 'number':
      return clamped(Number(value), [-Number.MAX_VALUE, Number.MAX_VALUE], { operator, value });
    case 'datetime': {
      // A finer column loads as the start of its millisecond, so "after t" is "from t + 1".
      const time = Number(value) + (operator === 'gt' || operator === 'lte' ? 1 : 0);
      const from = Math.ceil(time / unit) * unit;
      return clamped(from, TIME_RANGE, { operator: upward ? 'gte' : 'lt', value: new Date(from) });
    }
    case 'text':
    case 'uuid': {
      // Stored text has no NUL, and nothing sorts between "a" and "a\0…".
      const end = String(value).indexOf('\0');
      return end < 0
        ? { operator, value }
        : { operator: upward ? 'gt' : 'lte', value: String(value).slice(0, end) };
    }
    case 'date': {
      if (!isDate(value)) return { operator, value };
      // A day counts as its midnight in UTC.
      const bound = toBound('datetime', operator, value, 86_400_000);
      return typeof bound === 'boolean'
        ? bound
        : { ...bound, value: new Date(Number(bound.value)).toISOString().slice(0, 10) };
    }
    default:
      return false;
  }
}
