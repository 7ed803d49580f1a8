// Runs the Chinook example on every store, and compares it with the answers that come with the data.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { answersBySql } from './chinook-sql.mjs';

const [folder] = process.argv.slice(2);
const tableIn = (page) =>
  Array.from(
    readFileSync(`${folder}/${page}`, 'utf8').matchAll(/^\| (.*) \| ([\d,]+) \|$/gm),
    ([, question, answer]) => [question, answer.replace(',', '')],
  );
const [inOrder, byQuestion] = [
  tableIn('README.md').map(([, answer]) => answer),
  new Map(tableIn('WHOLE.md')),
];
assert.deepEqual([inOrder.length, byQuestion.size], [14, 8]);
byQuestion.set('Rows in the 11 tables', '15607').set('Changes from saving every row again', '0');
for (const [question, answer] of answersBySql(`${folder}/ChinookData.json`)) byQuestion.set(question, answer);

const SERVERS = ['postgres', 'mariadb', 'mysql', 'mongodb'];
const urls = SERVERS.map((name) => process.env[`${name.toUpperCase()}_URL`]);
const command = ['run', '--silent', 'example:chinook', '--', `${folder}/ChinookData.json`, ...urls];
const output = execFileSync('npm', command, { encoding: 'utf8' });
console.log(output);
const [[, stores], ...rows] = output
  .trim()
  .split('\n')
  .map((line) => [line.slice(0, -60).trim(), line.split(/\s+/).slice(-6)]);
assert.deepEqual(stores, ['memory', 'sqlite', ...SERVERS]);
assert.equal(rows.length, 32);
for (const [question, answers] of rows)
  assert.deepEqual(answers, Array(6).fill(byQuestion.get(question) ?? inOrder.shift()), question);
