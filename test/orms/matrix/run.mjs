// npm run test:orm-matrix [-- <versions> <ORM> <database>] [--share 0.1 --seed 1] [--only <pattern>] [--verbose]
// Runs the matrices of column types and of set-ups, for each end of each ORM's peer range. --share takes a seeded part.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs, promisify } from 'node:util';
import { bundle, prepare, VERSIONS } from '../versions.mjs';

const { values, positionals } = parseArgs({
  options: {
    share: { type: 'string', default: '1' },
    seed: { type: 'string', default: '1' },
    only: { type: 'string', default: '' },
    verbose: { type: 'boolean' },
  },
  allowPositionals: true,
});
const dialects = [
  'sqlite',
  ...['postgres', 'mariadb', 'mysql'].filter((name) => process.env[`${name.toUpperCase()}_URL`]),
];
const runs = Object.entries(VERSIONS)
  .flatMap(([versions, { orms }]) =>
    orms.flatMap((orm) => dialects.map((dialect) => [versions, orm, dialect])),
  )
  .filter((words) => positionals.every((word) => words.includes(word)));
if (runs.length === 0) throw new Error(`No run has all of: ${positionals.join(', ')}.`);

const programs = {};
for (const versions of new Set(runs.map(([name]) => name))) {
  await prepare(
    versions,
    runs.some(([name, orm]) => name === versions && orm === 'prisma'),
  );
  programs[versions] = await bundle(versions, join(import.meta.dirname, 'main.ts'), 'matrix');
}

const outcomes = [];
async function runOne([versions, orm, dialect]) {
  const label = `${versions} ${orm} ${dialect}`;
  const options = {
    orm,
    dialect,
    seed: `${values.seed} ${label}`,
    share: Number(values.share),
    only: values.only,
  };
  const started = Date.now();
  const env = { ...process.env, ORM_PACKAGE: VERSIONS[versions].folder };
  const result = await promisify(execFile)(process.execPath, [programs[versions], JSON.stringify(options)], {
    env,
    maxBuffer: 2 ** 28,
    timeout: 900_000,
  }).catch((error) => {
    process.exitCode = 1;
    console.log(`${label} stopped: ${error.stderr.slice(0, 2000)}`);
    return error;
  });
  const lines = result.stdout.split('\n').filter((line) => line.startsWith('{"matrix"'));
  const own = lines.map((line) => ({ ...JSON.parse(line), orm }));
  outcomes.push(...own);
  console.log(`${label}, in ${Math.round((Date.now() - started) / 1000)} s: ${tally(own)}`);
  for (const { subject, cell, status, detail } of own)
    if (status === 'wrong' || (values.verbose && status !== 'right'))
      console.log(`  ${status}: ${subject}, ${cell}: ${detail}`);
}
const waiting = [...runs];
const worker = async () => {
  while (waiting.length > 0) await runOne(waiting.shift());
};
await Promise.all([worker(), worker()]);

function tally(some) {
  const statuses = ['right', 'refused', 'excused', 'unavailable', 'wrong'];
  const counts = statuses.map(
    (status) => `${some.filter((each) => each.status === status).length} ${status}`,
  );
  return `${some.length} cells: ${counts.join(', ')}`;
}
for (const matrix of ['types', 'set-ups'])
  console.log(`${matrix}: ${tally(outcomes.filter((each) => each.matrix === matrix))}`);
if (outcomes.length === 0 || outcomes.some(({ status }) => status === 'wrong')) process.exitCode = 1;

// The manual has one row of refused types for each ORM. Only a whole run can show that a listed type is not refused.
const manual = readFileSync(join(import.meta.dirname, '../../../docs/orm-columns.md'), 'utf8');
const isWhole =
  values.share === '1' && values.only === '' && positionals.length === 0 && dialects.length === 4;
for (const orm of new Set(runs.map(([, name]) => name))) {
  const row = new RegExp(`^\\| ${orm} +\\|(.*)`, 'im').exec(manual)?.[1] ?? '';
  const listed = new Set(Array.from(row.matchAll(/`([^`]+)`/g), ([, name]) => name));
  const own = outcomes.filter(
    (each) => each.orm === orm && each.matrix === 'types' && each.status === 'refused',
  );
  const refused = new Set(own.map(({ subject }) => subject));
  const missing = [...refused].filter((name) => !listed.has(name));
  const stale = isWhole ? [...listed].filter((name) => !refused.has(name)) : [];
  if (missing.length > 0) console.log(`docs/orm-columns.md does not list for ${orm}: ${missing.join(', ')}`);
  if (stale.length > 0)
    console.log(`docs/orm-columns.md lists for ${orm} what is not refused: ${stale.join(', ')}`);
  if (missing.length + stale.length > 0) process.exitCode = 1;
}
