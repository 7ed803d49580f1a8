import assert from 'node:assert/strict';
import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { unique } from 'specwise';
import { SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';
import { race } from '../stress/race.js';
import { run } from '../support/databases.js';
import { checkSetUp, expectCleanRace, ROUNDS } from './checks.js';
import { execute, folder, fromDebian, serve } from './servers.js';

const NODES = [0, 1, 2];
const address = (node: number, use: number) => `127.0.0.1:${15_700 + use * 10 + node}`;
const urlOf = (node: number, database = 'test') => `mariadb://root@${address(node, 0)}/${database}`;
const urls = NODES.map((node) => urlOf(node));
const servers: ChildProcess[] = [];
const lockTable = 'specwise_locks';
const contests = ['a key with no index', 'overlapping bookings'] as const;

before(async () => {
  fromDebian('mariadb-server', 'galera-4', 'rsync');
  for (const node of NODES) {
    const data = join(folder, `node-${node}`);
    const storage = ['--no-defaults', `--datadir=${data}`, '--innodb-log-file-size=16M'];
    execute('mariadb-install-db', ...storage, '--auth-root-authentication-method=normal', '--skip-test-db');
    const settings = {
      socket: `${data}.sock`,
      port: new URL(urlOf(node)).port,
      'bind-address': '127.0.0.1',
      'binlog-format': 'ROW',
      'innodb-autoinc-lock-mode': 2,
      'wsrep-on': 'ON',
      'wsrep-provider': '/usr/lib/galera/libgalera_smm.so',
      'wsrep-cluster-address': `gcomm://${node === 0 ? '' : address(0, 1)}`,
      'wsrep-node-address': address(node, 1),
      'wsrep-provider-options': `gmcast.listen_addr=tcp://${address(node, 1)};ist.recv_addr=${address(node, 2)};ist.recv_bind=${address(node, 2)};gcache.size=16M`,
      'wsrep-sst-receive-address': address(node, 3),
    };
    const flags = Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
    servers.push(await serve(urlOf(node, 'mysql'), '/usr/sbin/mariadbd', ...storage, ...flags));
  }
  const { db } = connect(urlOf(0, 'mysql'));
  await run(db, 'create database test character set utf8mb4');
  const [size] = await run(db, "show status like 'wsrep_cluster_size'").finally(() => db.destroy());
  assert.equal(size.Value, '3');
});

checkSetUp('Galera with a lock table', () => ({ ...connect<any>(urls[0]!), options: { lockTable } }));

test('a store with no lock table warns once, unless it is told that one node takes all writes', async () => {
  const warnings: unknown[] = [];
  process.on('warning', (warning: any) => warnings.push(warning.code));
  for (const options of [{ lockTable: false }, {}] as const) {
    const { db } = connect(urls[0]!);
    await run(db, 'create or replace table notes (id integer auto_increment primary key, n integer)');
    const notes = new SqlStore(db, 'mariadb', options).repository<any>({
      name: 'notes',
      key: 'id',
      columns: { id: 'integer', n: 'integer' },
      uniqueness: (note) => unique(note, 'n'),
    });
    for (const n of [1, 2]) await notes.save({ n });
    await db.destroy();
    assert.deepEqual(warnings, 'lockTable' in options ? [] : ['SPECWISE_GALERA']);
  }
});

test('callers on three nodes have no wrong round with a lock table', () =>
  expectCleanRace('mariadb', { urls, lockTable, contests }));

test('with no lock table they store duplicates', async () => {
  const faults = await race('mariadb', { urls, contests, rounds: 20, lockTable: false });
  const counts = contests.map(
    (contest) => faults[contest].filter((fault) => /^[2-9] rows/.test(fault)).length,
  );
  console.log(`Rounds of 20 with duplicates: ${counts.join(' and ')}`);
  assert.ok(counts.every((count) => count > 0));
});

test('a node that is killed costs no acknowledged save, and lets in no duplicate', async () => {
  const rounds = Math.min(ROUNDS, 60);
  const exit = once(servers[2]!, 'exit');
  // The round has just been handed out, so saves are under way by then.
  const disturb = (round: number) =>
    round === rounds >> 1 &&
    !servers[2]!.killed &&
    Boolean(setTimeout(() => servers[2]!.kill('SIGKILL'), 15));
  await expectCleanRace('mariadb', { urls, lockTable, contests, rounds, disturb });
  await exit;
});
