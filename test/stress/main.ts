// npm run stress [-- --rounds 200 --without-locks --lock-table --orm typeorm --through join --on postgres]
import { parseArgs } from 'node:util';
import { DIALECTS } from '../support/databases.js';
import { race } from './race.js';
import type { Way } from './ways.js';

async function main() {
  const { values } = parseArgs({
    options: {
      rounds: { type: 'string', default: '200' },
      'without-locks': { type: 'boolean' },
      'lock-table': { type: 'boolean' },
      orm: { type: 'string' },
      through: { type: 'string' },
      on: { type: 'string' },
    },
  });
  const rounds = Number(values.rounds);
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error('--rounds takes a whole number, 1 or more.');
  if (DIALECTS.length < 3)
    console.log(`Only ${DIALECTS.join(' and ')}: set POSTGRES_URL and MARIADB_URL for the others.`);
  const way = {
    locks: !values['without-locks'],
    lockTable: values['lock-table'] ? 'specwise_locks' : undefined,
    orm: values.orm,
    through: values.through,
  } as Way;
  for (const dialect of DIALECTS.filter((name) => values.on?.split(',').includes(name) ?? true)) {
    for (const [contest, faults] of Object.entries(await race(dialect, { rounds, ...way }))) {
      const example = faults[0] ? `, such as ${faults[0]}` : '';
      console.log(
        `${dialect.padEnd(9)} ${contest.padEnd(28)} ${faults.length} of ${rounds} rounds went wrong${example}`,
      );
      if (faults.length > 0) process.exitCode = 1;
    }
  }
}

void main();
