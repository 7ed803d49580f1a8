import { InvalidSpecificationError, kindOf } from '../expression/errors.js';
import type { Expression, Scalar, Subject, Viewed } from '../expression/expression.js';
import { isDate, timeIn, withInstantAsDate } from '../expression/instants.js';
import { numberText } from '../expression/numbers.js';
import { hasLoneSurrogate } from '../expression/text.js';

/** One use of an operator on a field. It prints as the call, such as `total.gt()`, for error messages. */
export interface Call extends Subject {
  /** True if the call follows `asNumber()`. */
  readonly isNumeric: boolean;
  /** Returns the other field if the operand is one, as in `order.paid.gte(order.total)`. */
  fieldOf(operand: unknown): Viewed | undefined;
  /** Returns the rule that `some`, `every`, `none` or `matches` was given, as a specification or as a callback. */
  innerRule(operand: unknown): Expression;
  toString(): string;
}

/** Checks an operand and returns a copy that later changes cannot reach. An error message starts with `place`. */
export function toOperand(value: unknown, place: { toString(): string }): Scalar | null {
  if (typeof value === 'string') {
    if (!hasLoneSurrogate(value)) return value;
    throw new InvalidSpecificationError(
      `${String(place)} got text with a lone surrogate, which no database can hold. Repair it with toWellFormed().`,
    );
  }
  // Adding zero turns -0 into 0, which mock libraries would tell apart.
  if (typeof value === 'number' && !Number.isNaN(value)) return value + 0;
  if (value === null || typeof value === 'boolean' || typeof value === 'bigint') return value;
  const time = timeIn(value);
  if (time !== undefined && !Number.isNaN(time)) return Object.freeze(new Date(time));
  const given = withInstantAsDate(value);
  throw new InvalidSpecificationError(`${String(place)} got ${kindOf(given)}. ${remedyFor(given)}`);
}

function remedyFor(value: unknown): string {
  if (value === undefined) return 'Check where the value comes from, or pass null to match an absent field.';
  if (typeof value === 'number' || isDate(value)) return 'Check the calculation or parsing that produced it.';
  return 'Use text, a number, a bigint, a boolean or a Date; for an object, name one of its fields.';
}

export function refuse(call: Pick<Call, 'toString'>, value: unknown, wanted: string): never {
  throw new InvalidSpecificationError(`${String(call)} got ${kindOf(value)}. Pass ${wanted}.`);
}

export function operand(call: Call, value: unknown): Scalar | null {
  if (call.isNumeric && value !== null) {
    const text = value === 'Infinity' || value === '-Infinity' ? value : numberText(value);
    return text ?? refuse(call, value, 'a number, a bigint, numeric text or a decimal object');
  }
  const checked = toOperand(value, call);
  if (checked === null) return null;
  if (call.view === 'folded' && typeof checked !== 'string') refuse(call, value, 'text');
  if (call.view === 'length' && typeof checked !== 'number') refuse(call, value, 'a number');
  return checked;
}

/** Checks an operand of `gt`, `between` and the like, which cannot be a boolean. */
export function bound(call: Call, value: unknown): Scalar | null {
  if (typeof value === 'boolean') refuse(call, value, 'text, a number, a bigint or a Date');
  return operand(call, value);
}
