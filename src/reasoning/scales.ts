import type { Scalar } from '../expression/expression.js';
import { compareScalars, type ScalarType } from '../expression/scalars.js';

/** An ordered range of values. A `count` is a length. */
export type Scale = ScalarType | 'count';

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
  for (const value of guesses(scale, low, high)) {
    const above = low === undefined || compareScalars(value, low) > 0;
    if (above && (high === undefined || compareScalars(value, high) < 0) && isOnScale(scale, value))
      yield value;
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

const bits = new DataView(new ArrayBuffer(8));

function nextDouble(value: number): number {
  if (value === 0) return Number.MIN_VALUE;
  bits.setFloat64(0, value);
  bits.setBigInt64(0, bits.getBigInt64(0) + (value > 0 ? 1n : -1n));
  return bits.getFloat64(0) + 0;
}
