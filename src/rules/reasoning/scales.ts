import type { Scalar } from '../expression/expression.js';
import { compareNumbers, digitsOf, floorTo, fromUnits, nextDouble } from '../expression/numbers.js';
import { compareScalars, type ScalarType } from '../expression/scalars.js';

/** An ordered range of values. A `count` is a length, and a `decimal` the canonical text of an exact number. */
export type Scale = ScalarType | 'count' | 'decimal';

const DAY = 86_400_000;

export function isOnScale(scale: Scale, value: Scalar): boolean {
  if (scale === 'count') return Number.isSafeInteger(value) && (value as number) >= 0;
  return compareScalars(value, value) === 0;
}

/** Some values strictly between two bounds, the plainest first. There are none only if the scale has none. */
export function* valuesBetween(
  scale: Scale,
  low: Scalar | undefined,
  high: Scalar | undefined,
): Generator<Scalar> {
  const compare = scale === 'decimal' ? compareNumbers : compareScalars;
  for (const value of guesses(scale, low, high)) {
    const above = low === undefined || compare(value, low) > 0;
    if (above && (high === undefined || compare(value, high) < 0) && isOnScale(scale, value)) yield value;
  }
}

/** Each list holds the value that comes right after `low`, or with no `low` one that is before `high` if any is. */
function guesses(scale: Scale, low: Scalar | undefined, high: Scalar | undefined): Scalar[] {
  const near = (bound: unknown, make: (bound: never) => Scalar[]): Scalar[] =>
    bound === undefined ? [] : make(bound as never);
  switch (scale) {
    case 'number':
    case 'count':
      return [
        ...near(low, (from: number) => [1, 2, 3].map((step) => Math.floor(from) + step)),
        ...near(high, (to: number) => [1, 2, 3].map((step) => Math.ceil(to) - step)),
        ...[1, 2, 3, 0],
        ...near(low, (from: number) => [from / 2 + Number(high) / 2, nextDouble(from)]),
        ...near(high, (to: number) => [to * 2, -Infinity]),
      ];
    case 'decimal':
      return decimalsNear(
        [low, high].filter((bound) => bound !== undefined && !String(bound).endsWith('Infinity')) as string[],
      );
    case 'bigint':
      return [
        ...near(low, (from: bigint) => [from + 1n, from + 2n]),
        ...near(high, (to: bigint) => [to - 1n, to - 2n]),
        ...[1n, 2n],
      ];
    case 'date':
      return [
        ...near(low, (from: Date) => [DAY, 1000, 1].map((step) => new Date(from.getTime() + step))),
        ...near(high, (to: Date) => [DAY, 1000, 1].map((step) => new Date(to.getTime() - step))),
        ...[new Date(0), new Date(DAY)],
      ];
    case 'string':
      return [
        ...['a', 'b', 'A', '0'],
        ...near(low, (from: string) => ['a', 'b', '0', ' ', '\0'].map((letter) => from + letter)),
        '',
      ];
    case 'boolean':
      return [false, true];
  }
}

/** Whole numbers beside each bound, and then ever closer ones, down to a place finer than either bound has. */
function decimalsNear(bounds: readonly string[]): string[] {
  const finest = Math.max(0, ...bounds.map(digitsOf).map(({ digits, point }) => digits.length - point)) + 1;
  const beside = (places: number): string[] =>
    bounds.flatMap((bound) =>
      [1n, 2n, 0n, -1n, -2n].map((step) => fromUnits(floorTo(bound, places) + step, places)),
    );
  return [
    ...beside(0),
    '1',
    '2',
    '0',
    ...beside(1),
    ...beside(2),
    ...beside(finest),
    '-Infinity',
    'Infinity',
  ];
}
