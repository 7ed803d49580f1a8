import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { unique } from 'specwise';
import { MongoStore } from 'specwise/mongodb';
import { startCluster, startReplicaSet } from '../servers/mongodb.js';
import { scratchMongo } from '../support/mongodb.js';
import './servers.js';

const CODES: any = {
  name: 'codes',
  key: 'id',
  columns: { id: 'objectId', code: 'text' },
  uniqueness: (row: any) => unique(row, 'code'),
};

function runOn(url: string, ...args: string[]) {
  const others = { POSTGRES_URL: '', MARIADB_URL: '', MYSQL_URL: '' };
  execFileSync('npm', args, { env: { ...process.env, ...others, MONGODB_URL: url }, stdio: 'inherit' });
}

const stress = (url: string, ...args: string[]) =>
  runOn(url, 'run', '-s', 'stress', '--', '--on', 'mongodb', '--rounds', process.env.ROUNDS ?? '10', ...args);

test('a sharded cluster', async (t) => {
  const url = await startCluster(15_820);

  await t.test('passes the contract and the agreement property', () =>
    runOn(url, 'test', '--', 'store-contract', 'agreement', '-t', 'on mongodb|every store'),
  );
  await t.test('has no wrong round, also when a client is killed', () => {
    stress(url);
    stress(url, '--mishap', 'kill');
  });
  await t.test("refuses a user's transaction that reads no snapshot", async () => {
    const { client, db, drop } = scratchMongo(url);
    const store = new MongoStore(db);
    const save = (session: any) =>
      store.join(session, () => store.repository<any>(CODES).save({ code: 'a' }));
    const saving = client.withSession((session) => session.withTransaction(save));
    await assert.rejects(saving.finally(drop), { code: 'UNSUPPORTED', message: /level: 'snapshot'/ });
  });
});

test('a replica set of three has no wrong round when its primary steps down, or a client is killed', async () => {
  const url = await startReplicaSet(15_810, 3);

  stress(url, '--mishap', 'step-down');
  stress(url, '--mishap', 'kill');
});

test('MongoDB 7 is refused as too old, with nothing written', async (t) => {
  const { db, drop } = scratchMongo(await startReplicaSet(15_800, 1, '7.0'));
  t.after(drop);

  await assert.rejects(new MongoStore(db).repository<any>(CODES).save({ code: 'a' }), {
    code: 'UNSUPPORTED',
    message: /too old/,
  });
  assert.deepEqual(await db.collections(), []);
});
