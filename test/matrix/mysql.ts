import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';
import { startMysql } from '../servers/mysql.js';
import { run } from '../support/databases.js';
import './servers.js';

test('MySQL 9 passes the tests of a database', async () => {
  const env = {
    ...process.env,
    MYSQL_URL: await startMysql('9', 15_600),
    POSTGRES_URL: '',
    MARIADB_URL: '',
    MONGODB_URL: '',
  };
  execFileSync('npx', ['jest', '-t', 'on mysql|every store'], { env, stdio: 'inherit' });
});

test('MySQL 8.0 is refused as too old, with nothing written', async (t) => {
  const { db } = connect(await startMysql('8.0', 15_601));
  t.after(() => db.destroy());
  await run(db, 'create table notes (id integer auto_increment primary key, text varchar(20))');
  const notes = new SqlStore(db, 'mysql').repository<any>({
    name: 'notes',
    key: 'id',
    columns: { id: 'integer', text: 'text' },
  });

  await assert.rejects(notes.save({ text: 'a' }), { code: 'UNSUPPORTED', message: /too old. Use MySQL 8.4/ });
  assert.deepEqual(await run(db, 'select * from notes'), []);
});
