import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { unique, where } from 'specwise';
import { SqlStore } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';
import { run } from '../support/databases.js';
import { execute, folder, fromConda, serve } from './servers.js';

test('MySQL is refused by name, with nothing written', async (t) => {
  const [mysqld, url] = [join(fromConda('mysql-server', '9'), 'mysqld'), 'mysql://root@127.0.0.1:15600/sys'];
  const common = ['--no-defaults', `--datadir=${join(folder, 'mysql')}`];
  execute(mysqld, ...common, '--initialize-insecure');
  await serve(
    url,
    mysqld,
    ...common,
    '--port=15600',
    '--bind-address=127.0.0.1',
    '--mysqlx=off',
    `--socket=${join(folder, 'mysql.sock')}`,
  );
  const { db } = connect(url);
  t.after(() => db.destroy());
  await run(db, 'create table notes (id integer auto_increment primary key, text varchar(20))');
  const definition: any = { name: 'notes', key: 'id', columns: { id: 'integer', text: 'text' } };
  const store = new SqlStore(db, 'mariadb');
  const [plain, guarded] = [
    definition,
    { ...definition, uniqueness: (note: any) => unique(note, 'text') },
  ].map((own) => store.repository<any>(own));
  for (const attempt of [
    () => plain!.save({ text: 'a' }),
    () => guarded!.save({ text: 'a' }),
    () => plain!.find(where((note: any) => note.text.eq('a'))),
  ])
    await assert.rejects(attempt(), { code: 'UNSUPPORTED', message: /The server is MySQL .* Use MariaDB/ });
  assert.deepEqual(await run(db, 'select * from notes'), []);
});
