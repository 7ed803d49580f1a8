import { setTimeout } from 'node:timers/promises';
import { where } from 'specwise';
import { type DialectName, SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';
import { run, scratchDatabase } from '../support/databases.js';
import { Child } from '../support/processes.js';
import { createTables } from '../support/rigs/rig.js';
import { tablesOf } from '../support/tables.js';
import {
  type Claim,
  CLAIM_TYPES,
  claimOf,
  type Contest,
  CONTESTS,
  type Edit,
  EDITS,
  ORM_CONTESTS,
} from './contests.js';
import type { Way } from './ways.js';

const PROCESSES = 4;
const CALLERS = 16;

interface Race extends Way {
  rounds: number;
  poolSize?: number;
  contests?: readonly Contest[];
  /** The nodes of one database, in place of a scratch one. Processes take them in turn, and the first is the judge. */
  urls?: readonly string[];
  /** Called as each round starts. After it has returned true, callers may fail, but must not store a duplicate or lose a save. */
  disturb?: (round: number) => boolean;
}

/** Describes the rounds that went wrong. Of the 64 callers in a contest, one must be saved and 63 refused. */
export async function race(
  dialect: DialectName,
  { rounds, poolSize = CALLERS, contests, urls, disturb, ...way }: Race,
) {
  const { url, schema, drop } = urls
    ? { url: urls[0]!, schema: 'public', drop: () => undefined }
    : await scratchDatabase(dialect);
  const { db } = connect(url, { poolSize: 1 });
  const store = new SqlStore(db, dialect, { lockTable: way.lockTable });
  const racers = Array.from({ length: PROCESSES }, (_, n) => {
    const own = {
      url: urls?.[n % urls.length] ?? url,
      schema,
      poolSize,
      callers: CALLERS,
      first: n * CALLERS,
      way,
    };
    return new Child('stress/racer.ts', JSON.stringify(own));
  });
  const locks = way.locks !== false && !contests && !way.orm;
  let isDisturbed = false;
  try {
    for (const statement of way.lockTable ? store.lockTableStatements() : []) await run(db, statement);
    // The judge waits for what other nodes have committed.
    if (urls && dialect === 'mariadb') await run(db, 'set wsrep_sync_wait = 1');
    await Promise.all(racers.map((racer) => racer.next()));
    const faults = {} as Record<Contest | Edit, string[]>;
    for (const contest of contests ?? (way.orm ? ORM_CONTESTS : (Object.keys(CONTESTS) as Contest[]))) {
      const ofOrm = { name: 'claims', columns: { id: 'integer', round: 'integer', code: 'text' } } as const;
      const claims = store.repository<Claim>({ ...CONTESTS[contest], ...(way.orm && ofOrm) });
      const indexes = contest.endsWith('its index') ? claims.uniqueIndexes(claimOf(0, 0)) : [];
      const { table, create } = tablesOf(dialect, CONTESTS[contest], CLAIM_TYPES)[0]!;
      const rounding = `create trigger ${CONTESTS[contest].name}_rounding after insert on ${table}
        begin update ${table} set amount = round(amount, 2) where id = new.id; end`;
      const own = [`drop table if exists ${table}`, create, ...(dialect === 'sqlite' ? [rounding] : [])];
      if (way.orm) await createTables(db, dialect, 'claims');
      for (const statement of [...(way.orm ? [] : own), ...indexes]) await run(db, statement);
      // Other nodes apply that a moment later.
      if (urls) await setTimeout(500);
      faults[contest] = [];
      for (let round = 0; round < rounds; round++) {
        const asking = Promise.all(racers.map((racer) => racer.ask({ contest, round })));
        isDisturbed = disturb?.(round) === true || isDisturbed;
        const outcomes = (await asking).flat();
        const rows = await claims.count(where<Claim>((claim) => claim.round.eq(round)));
        const unrefused = outcomes.filter((outcome) => outcome !== 'refused');
        const saves = unrefused.filter((outcome) => outcome === 'saved').length;
        if (isDisturbed ? rows > 1 || saves > rows : rows !== 1 || unrefused.join() !== 'saved')
          faults[contest].push(`${rows} rows: ${[...new Set(unrefused)].join(', ')}`);
      }
    }
    for (const edit of locks ? (Object.keys(EDITS) as Edit[]) : []) {
      const { definition, right } = EDITS[edit];
      const pairs = store.repository<any>(definition);
      for (const statement of [
        `drop table if exists ${definition.name}`,
        tablesOf(dialect, definition)[0]!.create,
      ])
        await run(db, statement);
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
