// Runs both matrices for one ORM on one database, and prints each outcome as a line of JSON. run.mjs starts it.
import { createHash } from 'node:crypto';
import { scratchDatabase } from '../../support/databases.js';
import { setUpMatrix } from './set-ups.js';
import { typeMatrix } from './types.js';

const ORMS: Record<string, () => Promise<any[]>> = {
  typeorm: () => Promise.all([import('./typeorm.js'), import('../../support/rigs/typeorm.js')]),
  drizzle: () => Promise.all([import('./drizzle.js'), import('../../support/rigs/drizzle.js')]),
  prisma: () => Promise.all([import('./prisma.js'), import('../rig.js')]),
};

async function main({ orm, dialect, seed, share, only }: any) {
  const isChosen = (subject: string) =>
    new RegExp(only).test(subject) &&
    createHash('sha256').update(`${seed} ${subject}`).digest().readUInt16BE() < share * 2 ** 16;
  const [types, { open }] = await ORMS[orm]!();
  for (const [matrix, subject] of [
    [typeMatrix, types],
    [setUpMatrix, open],
  ]) {
    const { url, schema, drop } = await scratchDatabase(dialect);
    // The types of PostgreSQL's extensions are in the schema `public`.
    const place = { dialect, schema, url: url.replace(`%3D${schema}`, `%3D${schema},public`) };
    try {
      for await (const outcome of matrix(subject, place, isChosen)) console.log(JSON.stringify(outcome));
    } finally {
      await drop();
    }
  }
}

main(JSON.parse(process.argv[2]!)).catch((error: unknown) => {
  console.error(error);
  process.exit(1);
});
