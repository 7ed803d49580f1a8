import { where } from 'specwise';
import { type DialectName, SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';
import { run, scratchDatabase } from '../support/databases.js';
import { Child } from '../support/processes.js';
import { tablesOf } from '../support/tables.js';
import { type Claim, claimOf, type Contest, CONTESTS } from './contests.js';

const PROCESSES = 4;
const CALLERS = 16;

/** Races 64 callers in each contest, and describes the rounds that did not end with one row and 63 refusals. */
export async function race(
  dialect: DialectName,
  { rounds, locks = true, poolSize = CALLERS }: { rounds: number; locks?: boolean; poolSize?: number },
) {
  const { url, drop } = await scratchDatabase(dialect);
  const { db } = connect(url);
  const store = new SqlStore(db, dialect);
  const racers = Array.from(
    { length: PROCESSES },
    (_, n) =>
      new Child(
        'stress/racer.ts',
        JSON.stringify({ url, poolSize, callers: CALLERS, first: n * CALLERS, locks }),
      ),
  );
  try {
    await Promise.all(racers.map((racer) => racer.next()));
    const faults = {} as Record<Contest, string[]>;
    for (const contest of Object.keys(CONTESTS) as Contest[]) {
      const claims = store.repository(CONTESTS[contest]);
      const indexes = contest === 'a key with its index' ? claims.uniqueIndexes(claimOf(0, 0)) : [];
      for (const statement of [tablesOf(dialect, CONTESTS[contest])[0]!.create, ...indexes])
        await run(db, statement);
      faults[contest] = [];
      for (let round = 0; round < rounds; round++) {
        const outcomes = (await Promise.all(racers.map((racer) => racer.ask({ contest, round })))).flat();
        const rows = await claims.count(where<Claim>((claim) => claim.round.eq(round)));
        const unrefused = outcomes.filter((outcome) => outcome !== 'refused');
        if (rows !== 1 || unrefused.join() !== 'saved')
          faults[contest].push(`${rows} rows: ${[...new Set(unrefused)].join(', ')}`);
      }
    }
    return faults;
  } finally {
    await Promise.all(racers.map((racer) => racer.stop()));
    await db.destroy();
    await drop();
  }
}
