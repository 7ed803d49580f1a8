import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';
import { run } from '../support/databases.js';
import { rule } from '../support/pages.js';
import { checkSetUp, expectCleanRace } from './checks.js';
import { startPostgres } from './servers.js';

/** conda-forge builds version 13 with no ICU. The library says so, and its remedy must work. */
async function withFolding(url: string) {
  const { db } = connect(url);
  await run(db, 'create table letters (id integer, letter text)');
  const letters = new SqlStore(db, 'postgres').repository<any>({
    name: 'letters',
    key: 'id',
    columns: { id: 'integer', letter: 'text' },
  });
  await letters.count(rule((row) => row.letter.ignoringCase().eq('a'))).catch((error: any) => {
    assert.equal(error.code, 'UNSUPPORTED');
    return run(db, error.message.replace(/.*or run: /, ''));
  });
  await db.destroy();
  return url;
}

for (const version of ['13', '18']) {
  let starting: Promise<string> | undefined;
  const url = () => (starting ??= startPostgres(version, 15_400 + Number(version)).then(withFolding));
  checkSetUp(`PostgreSQL ${version}`, async () => connect(await url()));
  test(`PostgreSQL ${version} has no wrong round in a race`, async () =>
    expectCleanRace('postgres', { urls: [await url()] }));
}
