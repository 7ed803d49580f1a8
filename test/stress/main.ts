// npm run stress [-- --rounds 200 --without-locks --lock-table --orm typeorm --through join --on postgres --mishap kill]
import { parseArgs } from 'node:util';
import { DIALECTS } from '../support/databases.js';
import { MONGODB_URL } from '../support/mongodb.js';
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
      mishap: { type: 'string' },
    },
  });
  const rounds = Number(values.rounds);
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error('--rounds takes a whole number, 1 or more.');
  const places = [...DIALECTS, ...(MONGODB_URL && !values.orm ? (['mongodb'] as const) : [])];
  if (places.length < 5 && !values.on)
    console.log(
      `Only ${places.join(', ')}: POSTGRES_URL, MARIADB_URL, MYSQL_URL and MONGODB_URL add the others.`,
    );
  const { mishap } = values;
  if (mishap !== undefined && mishap !== 'kill' && mishap !== 'step-down')
    throw new Error('--mishap takes kill or step-down.');
  const way = {
    locks: !values['without-locks'],
    lockTable: values['lock-table'] ? 'specwise_locks' : undefined,
    orm: values.orm,
    through: values.through,
  } as Way;
  for (const dialect of places.filter((name) => values.on?.split(',').includes(name) ?? true)) {
    for (const [contest, faults] of Object.entries(await race(dialect, { rounds, mishap, ...way }))) {
      const example = faults[0] ? `, such as ${faults[0]}` : '';
      console.log(
        `${dialect.padEnd(9)} ${contest.padEnd(28)} ${faults.length} of ${rounds} rounds went wrong${example}`,
      );
      if (faults.length > 0) process.exitCode = 1;
    }
  }
}

void main();
