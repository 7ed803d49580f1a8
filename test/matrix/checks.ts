import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import type { DialectName } from 'specwise/sql';
import { race } from '../stress/race.js';
import { SET_UP_CHECKS, type SetUp } from '../support/set-up-checks.js';

export const ROUNDS = Number(process.env.ROUNDS ?? 20);

/** The contract, a short agreement property and a race, each on a Kysely of its own. */
export function checkSetUp(name: string, open: () => SetUp | Promise<SetUp>) {
  describe(name, () => {
    for (const [fact, check] of Object.entries(SET_UP_CHECKS))
      test(fact, async () => {
        const setUp = await open();
        await check(setUp).finally(() => setUp.db.destroy());
      });
  });
}

export async function expectCleanRace(dialect: DialectName, options: Partial<Parameters<typeof race>[1]>) {
  const faults = Object.entries(await race(dialect, { rounds: ROUNDS, ...options }));
  console.log(
    faults
      .map(
        ([contest, rounds]) =>
          `${contest}: ${rounds.length} of ${options.rounds ?? ROUNDS} rounds went wrong`,
      )
      .join('\n'),
  );
  assert.deepEqual(
    faults.flatMap(([, rounds]) => rounds),
    [],
  );
}
