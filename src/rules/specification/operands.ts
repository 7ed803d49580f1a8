import { InvalidSpecificationError, kindOf } from '../expression/errors.js';
import type { Scalar } from '../expression/expression.js';
import { isDate } from '../expression/instants.js';
import { hasLoneSurrogate } from '../expression/text.js';

/** Checks an operand and returns a copy that later changes cannot reach. `place` names it in an error. */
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
  if (isDate(value) && !Number.isNaN(value.getTime())) return Object.freeze(new Date(value.getTime()));
  throw new InvalidSpecificationError(`${String(place)} got ${kindOf(value)}. ${remedyFor(value)}`);
}

function remedyFor(value: unknown): string {
  if (value === undefined) return 'Check where the value comes from, or pass null to match an absent field.';
  if (typeof value === 'number' || isDate(value)) return 'Check the calculation or parsing that produced it.';
  return 'Use text, a number, a bigint, a boolean or a Date; for an object, name one of its fields.';
}
