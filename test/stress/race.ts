import { setTimeout } from 'node:timers/promises';
import { where } from 'specwise';
import type { DialectName } from 'specwise/sql';
import { Child } from '../support/processes.js';
import { mongoArena, sqlArena } from './arenas.js';
import { type Contest, CONTESTS, type Edit, EDITS } from './contests.js';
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
  /** Every fifth round, the primary steps down or one process is killed, at some moment while the callers are at work. */
  mishap?: 'step-down' | 'kill' | undefined;
}

/** Describes the rounds that went wrong. Of the 64 callers in a contest, one must be saved and 63 refused. */
export async function race(
  place: DialectName | 'mongodb',
  { rounds, poolSize = CALLERS, contests, urls, disturb, mishap, ...way }: Race,
) {
  const arena = await (place === 'mongodb' ? mongoArena(mishap === 'kill') : sqlArena(place, way, urls));
  const start = async (n: number) => {
    const own = {
      url: arena.urls[n % arena.urls.length],
      schema: arena.schema,
      poolSize,
      callers: CALLERS,
      first: n * CALLERS,
      way,
    };
    racers[n] = new Child('stress/racer.ts', JSON.stringify(own));
    await racers[n].next();
  };
  const racers: Child[] = [];
  const locks = way.locks !== false && !contests && !way.orm && !mishap;
  let isDisturbed = false;
  try {
    if (mishap === 'step-down' && !arena.stepDown)
      throw new Error('Only MongoDB has a primary that can step down.');
    await Promise.all(Array.from({ length: PROCESSES }, (_, n) => start(n)));
    const faults = {} as Record<Contest | Edit, string[]>;
    for (const contest of contests ?? arena.contests) {
      const claims = await arena.create(CONTESTS[contest], contest.endsWith('its index'));
      faults[contest] = [];
      for (let round = 0; round < rounds; round++) {
        const hasMishap = mishap !== undefined && round % 5 === 2;
        const victim = hasMishap && mishap === 'kill' ? round % PROCESSES : undefined;
        const asking = Promise.all(
          racers.map((racer, n) =>
            racer
              .ask({ contest, round })
              .catch((error: Error) => (n === victim ? [] : Promise.reject(error))),
          ),
        );
        isDisturbed = disturb?.(round) === true || isDisturbed;
        if (hasMishap) await setTimeout(5 + ((round * 7) % 60));
        if (hasMishap) await (victim === undefined ? arena.stepDown!() : racers[victim]!.kill());
        const outcomes = (await asking).flat();
        if (victim !== undefined) await start(victim);
        const rows = await claims.count(where((claim: any) => claim.round.eq(round)));
        const unrefused = outcomes.filter((outcome) => outcome !== 'refused');
        const saves = unrefused.filter((outcome) => outcome === 'saved').length;
        // The winner may have been in the process that was killed.
        const isRight =
          rows === 1 && (unrefused.join() === 'saved' || (victim !== undefined && unrefused.length === 0));
        if (isDisturbed ? rows > 1 || saves > rows : !isRight)
          faults[contest].push(`${rows} rows: ${[...new Set(unrefused)].join(', ')}`);
      }
    }
    for (const edit of locks ? (Object.keys(EDITS) as Edit[]) : []) {
      const { definition, right } = EDITS[edit];
      const pairs: any = await arena.create(definition, false);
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
    await arena.close();
  }
}
