// Runs the Chinook example on all four stores, and compares it with the answers that come with the data.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

const [folder] = process.argv.slice(2);
const answers = [...readFileSync(`${folder}/README.md`, 'utf8').matchAll(/\| ([\d,]+) \|$/gm)].map(
  ([, answer]) => answer.replace(',', ''),
);
assert.equal(answers.length, 14);

const { POSTGRES_URL, MARIADB_URL } = process.env;
const command = [
  'run',
  '--silent',
  'example:chinook',
  '--',
  `${folder}/ChinookData.json`,
  POSTGRES_URL,
  MARIADB_URL,
];
const output = execFileSync('npm', command, { encoding: 'utf8' });
console.log(output);
const [stores, ...rows] = output
  .trim()
  .split('\n')
  .map((line) => line.split(/\s+/).slice(-4));
assert.deepEqual(stores, ['memory', 'sqlite', 'postgres', 'mariadb']);
assert.deepEqual(
  rows,
  answers.map((answer) => stores.map(() => answer)),
);
