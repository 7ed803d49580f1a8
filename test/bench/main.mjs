// npm run bench [-- --write] [-- <part of a case's name>]
// Each case has a process of its own. With --write, a whole run replaces the figures in docs/performance.md.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { chartOf } from './chart.mjs';
import { SHAPES } from './shapes.mjs';

const { values, positionals } = parseArgs({
  options: { write: { type: 'boolean' } },
  allowPositionals: true,
});
const dialects = [
  'sqlite',
  ...['postgres', 'mariadb'].filter((name) => process.env[`${name.toUpperCase()}_URL`]),
];
const [hasMysql, hasMongo] = [process.env.MYSQL_URL, process.env.MONGODB_URL];
const isWhole = dialects.length === 3 && hasMysql && hasMongo;
if (values.write && (positionals.length > 0 || !isWhole))
  throw new Error(
    '--write needs a whole run, with POSTGRES_URL, MARIADB_URL, MYSQL_URL and MONGODB_URL set.',
  );
if (!isWhole)
  console.log('Some servers are left out: POSTGRES_URL, MARIADB_URL, MYSQL_URL and MONGODB_URL add them.');

const cases = [
  ...[...Object.keys(SHAPES), '20 random rules', '50 rules live'].map((shape) => ['rules', shape]),
  ['computed', 'memory'],
  ['no-codegen'],
  ['short-lived'],
  ['proofs'],
  ['types'],
  ['memory-store'],
  ...['kysely', 'domain-classes', 'computed', 'load', 'large-tables'].flatMap((name) =>
    dialects.map((dialect) => [name, dialect]),
  ),
  ...(hasMysql ? ['kysely', 'computed', 'large-tables'].map((name) => [name, 'mysql']) : []),
  ...(hasMongo ? [['mongodb']] : []),
  ...['typeorm', 'drizzle', 'prisma'].flatMap((orm) => dialects.map((dialect) => ['orms', orm, dialect])),
].filter((words) => positionals.every((word) => words.join(' ').includes(word)));
const FLAGS = {
  'no-codegen': ['--disallow-code-generation-from-strings'],
  types: ['--import', 'tsx'],
  orms: ['--import', 'tsx'],
};
if (cases.some((words) => words.includes('prisma')))
  execFileSync(process.execPath, ['test/orms/set-up.mjs'], { stdio: 'pipe' });

const figures = [];
for (const [name, ...args] of cases) {
  const file = fileURLToPath(new URL(`${name}.mjs`, import.meta.url));
  const output = execFileSync(process.execPath, ['--expose-gc', ...(FLAGS[name] ?? []), file, ...args], {
    encoding: 'utf8',
    // The models are TypeScript, but the library is still the built one.
    env: name === 'orms' ? { ...process.env, TSX_TSCONFIG_PATH: 'test/bench/tsconfig.json' } : process.env,
  });
  for (const figure of output
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))) {
    const { work, value, unit = '×', detail, atMost, atLeast } = figure;
    const target = (atMost && `≤ ${atMost}${unit}`) || (atLeast && `≥ ${atLeast}${unit}`) || '';
    const missed = value > atMost || value < atLeast;
    figures.push({
      ...figure,
      row: `| ${work} | ${value.toPrecision(3)}${unit} | ${target}${missed ? ' **missed**' : ''} | ${detail} |`,
    });
    console.log(figures.at(-1).row);
    if (missed) process.exitCode = 1;
  }
}

if (values.write) {
  const machine = `Node ${process.versions.node} on ${cpus().length} cores of an ${cpus()[0].model.trim()}, with ${Math.round(totalmem() / 2 ** 30)} GiB.`;
  const kinds = [...new Set(figures.map(({ work }) => work.split(':')[0]))];
  const rows = kinds.flatMap((kind) =>
    figures.filter(({ work }) => work.split(':')[0] === kind).map(({ row }) => row),
  );
  const table = [machine, '', '| Work | Result | Target | Measured |', '|-|-|-|-|', ...rows].join('\n');
  const page = readFileSync('docs/performance.md', 'utf8');
  writeFileSync(
    'docs/performance.md',
    page.replace(/(<!-- figures -->)[^]*(<!-- end -->)/, `$1\n\n${table}\n\n$2`),
  );
  writeFileSync('docs/performance.svg', chartOf(figures.flatMap(({ chart }) => chart ?? [])));
  execFileSync('npx', ['prettier', '--write', 'docs/performance.md']);
}
