// Runs once with each Kysely, which the tsconfig chooses for the library too.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import * as kysely from 'kysely';
import { SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';
import { DIALECTS, run, scratchDatabase } from '../support/databases.js';
import { checkSetUp } from './checks.js';

const version = 'PGliteDialect' in kysely ? '0.29' : '0.28';

test(`Kysely is ${version}, and every database is there`, () => {
  assert.deepEqual(
    [version === '0.29', DIALECTS.length],
    [String(process.env.TSX_TSCONFIG_PATH).includes('29'), process.env.MYSQL_URL ? 4 : 3],
  );
});

for (const dialect of DIALECTS) {
  const scratch = scratchDatabase(dialect);
  checkSetUp(`Kysely ${version} on ${dialect}`, async () => connect((await scratch).url));
  after(async () => (await scratch).drop());
}

test('store.connection answers while a stream from it is open', { timeout: 10_000 }, async () => {
  const { db } = connect<any>(':memory:');
  await run(db, 'create table notes as select 1 as id union select 2');
  const store = new SqlStore(db, 'sqlite');
  const seen: unknown[] = [];
  await store.transaction(async () => {
    const { connection } = store;
    for await (const { id } of connection.selectFrom('notes').select('id').stream())
      seen.push([id, (await connection.selectFrom('notes').selectAll().execute()).length]);
  });
  assert.deepEqual(seen, [
    [1, 2],
    [2, 2],
  ]);
});
