import fc from 'fast-check';
import type { Specification } from 'specwise';
import { runs } from './arbitraries.js';

/** Checks that `find` gives the keys of the rows that `isSatisfiedBy` selects, for random rules. */
export async function expectAgreement(
  rows: any[],
  anyRule: fc.Arbitrary<Specification<any>>,
  find: (rule: Specification<any>) => Promise<{ id: number }[]>,
) {
  const keys = (found: { id: number }[]) => found.map(({ id }) => id).sort((a, b) => a - b);
  let selective = 0;
  const property = fc.asyncProperty(anyRule, async (rule) => {
    const expected = keys(rule.filter(rows));
    if (expected.length > 0 && expected.length < rows.length) selective++;
    expect(keys(await find(rule))).toEqual(expected);
  });

  await fc.assert(property, runs(400));
  expect(selective / runs(400).numRuns).toBeGreaterThan(0.4);
}

const NOON = Date.UTC(2024, 2, 10, 12);

/** Values that the ORMs and their drivers write and load unchanged. */
export const ORM_VALUES = {
  integer: fc.constantFrom(0, 1, 2, 3, -1, 2 ** 31 - 1),
  number: fc.constantFrom(0, 1, 2, -1.5, 0.1, 0.3, 0.1 + 0.2, 1e21),
  datetime: fc
    .constantFrom(NOON, NOON + 1, NOON - 1, NOON + 1000, NOON - 43_200_000, NOON + 43_200_000, 86_400_000)
    .map((time) => new Date(time)),
};
