import { InvalidArgumentError } from './errors.js';
import { digitsOf, fromUnits } from './numbers.js';

// Exact arithmetic on numbers in canonical text.

/** The limit keeps a rule from an untrusted document from building ever longer numbers. */
const MOST_DIGITS = 1000;

/** Returns the whole number and the power of ten whose product is the number. */
function unitsOf(text: string): [units: bigint, exponent: number] {
  const { sign, digits, point } = digitsOf(text);
  if (Math.abs(point) + digits.length > MOST_DIGITS)
    throw new InvalidArgumentError(
      `The rule computes with a number of more than ${MOST_DIGITS} digits. Leave out such rows.`,
    );
  return [BigInt(sign) * BigInt(digits), point - digits.length];
}

export function add(left: string, right: string, sign = 1n): string {
  const [[a, x], [b, y]] = [unitsOf(left), unitsOf(right)];
  const least = Math.min(x, y);
  return fromUnits(a * 10n ** BigInt(x - least) + sign * b * 10n ** BigInt(y - least), -least);
}

export function multiply(left: string, right: string): string {
  const [[a, x], [b, y]] = [unitsOf(left), unitsOf(right)];
  return fromUnits(a * b, -x - y);
}
