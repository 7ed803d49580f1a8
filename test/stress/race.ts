import { where } from 'specwise';
import { type DialectName, SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';
import { run, scratchDatabase } from '../support/databases.js';
import { Child } from '../support/processes.js';
import { tablesOf } from '../support/tables.js';
import { type Claim, CLAIM_TYPES, claimOf, type Contest, CONTESTS, type Edit, EDITS } from './contests.js';

const PROCESSES = 4;
const CALLERS = 16;

/** Describes the rounds that went wrong. Of the 64 callers in a contest, one must be saved and 63 refused. */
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
    const faults = {} as Record<Contest | Edit, string[]>;
    for (const contest of Object.keys(CONTESTS) as Contest[]) {
      const claims = store.repository(CONTESTS[contest]);
      const indexes = contest.endsWith('its index') ? claims.uniqueIndexes(claimOf(0, 0)) : [];
      const { table, create } = tablesOf(dialect, CONTESTS[contest], CLAIM_TYPES)[0]!;
      const rounding = `create trigger ${CONTESTS[contest].name}_rounding after insert on ${table}
        begin update ${table} set amount = round(amount, 2) where id = new.id; end`;
      for (const statement of [create, ...indexes, ...(dialect === 'sqlite' ? [rounding] : [])])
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
    for (const edit of locks ? (Object.keys(EDITS) as Edit[]) : []) {
      const { definition, right } = EDITS[edit];
      const pairs = store.repository<any>(definition);
      await run(db, tablesOf(dialect, definition)[0]!.create);
      faults[edit] = [];
      for (let round = 0; round < rounds; round++) {
        const loaded = await pairs.save({ a: 0, b: 0 });
        const outcomes = await Promise.all(
          ['a', 'b'].map((field, n) => racers[n]!.ask({ contest: edit, loaded, field })),
        );
        const { a, b } = await pairs.findByKey(loaded.id);
        const end = `${outcomes.join(' ')}: ${a} ${b}`;
        if (!(right as readonly string[]).includes(end)) faults[edit].push(end);
      }
    }
    return faults;
  } finally {
    await Promise.all(racers.map((racer) => racer.stop()));
    await db.destroy();
    await drop();
  }
}
