import type { Scalar } from '../expression/expression.js';
import { isDate } from '../expression/instants.js';
import { compareNumbers, digitsOf, floorTo, fromUnits, nextDouble } from '../expression/numbers.js';
import { compareScalars, type ScalarType } from '../expression/scalars.js';

/** One ordered type of value. A `count` is a length, and a `decimal` is the canonical text of an exact number. */
export type Scale = ScalarType | 'count' | 'decimal';

/** One end of a range of values, or `undefined` if the range has no end on that side. */
export type Bound = Scalar | undefined;

const DAY = 86_400_000;

export function isOnScale(scale: Scale, value: Scalar): boolean {
  if (scale === 'count') return Number.isSafeInteger(value) && Number(value) >= 0;
  return compareScalars(value, value) === 0;
}

/** Yields some values strictly between two bounds, the simplest first. It yields nothing only if no such value exists. */
export function* valuesBetween(scale: Scale, low: Bound, high: Bound): Generator<Scalar> {
  const compare = scale === 'decimal' ? compareNumbers : compareScalars;
  for (const value of guesses(scale, low, high)) {
    const above = low === undefined || compare(value, low) > 0;
    if (above && (high === undefined || compare(value, high) < 0) && isOnScale(scale, value)) yield value;
  }
}

/**
 * Values that may lie between the bounds. Proofs rely on one of them doing so whenever any value does, so each list has
 * the very next value after `low` or, if there is no `low`, a value below `high`.
 */
function guesses(scale: Scale, low: Bound, high: Bound): Scalar[] {
  switch (scale) {
    case 'number':
    case 'count':
      return [
        ...(typeof low === 'number' ? [1, 2, 3].map((step) => Math.floor(low) + step) : []),
        ...(typeof high === 'number' ? [1, 2, 3].map((step) => Math.ceil(high) - step) : []),
        ...[1, 2, 3, 0],
        ...(typeof low === 'number' ? [low / 2 + Number(high) / 2, nextDouble(low)] : []),
        ...(typeof high === 'number' ? [high * 2, -Infinity] : []),
      ];
    case 'decimal':
      return decimalsNear([low, high].filter((bound) => typeof bound === 'string'));
    case 'bigint':
      return [
        ...(typeof low === 'bigint' ? [low + 1n, low + 2n] : []),
        ...(typeof high === 'bigint' ? [high - 1n, high - 2n] : []),
        ...[1n, 2n],
      ];
    case 'date':
      return [
        ...(isDate(low) ? [DAY, 1000, 1].map((step) => new Date(low.getTime() + step)) : []),
        ...(isDate(high) ? [DAY, 1000, 1].map((step) => new Date(high.getTime() - step)) : []),
        ...[new Date(0), new Date(DAY)],
      ];
    case 'string': {
      const longer = typeof low === 'string' ? ['a', 'b', '0', ' ', '\0'].map((letter) => low + letter) : [];
      return ['a', 'b', 'A', '0', ...longer, ''];
    }
    case 'boolean':
      return [false, true];
  }
}

/** The whole numbers beside each bound, and then ever closer decimals, down to one more place than either bound has. */
function decimalsNear(bounds: readonly string[]): string[] {
  const finite = bounds.filter((bound) => !bound.endsWith('Infinity'));
  const finest = Math.max(0, ...finite.map(digitsOf).map(({ digits, point }) => digits.length - point)) + 1;
  const beside = (places: number): string[] =>
    finite.flatMap((bound) =>
      [1n, 2n, 0n, -1n, -2n].map((step) => fromUnits(floorTo(bound, places) + step, places)),
    );
  const whole = [...beside(0), '1', '2', '0'];
  return [...whole, ...beside(1), ...beside(2), ...beside(finest), '-Infinity', 'Infinity'];
}
