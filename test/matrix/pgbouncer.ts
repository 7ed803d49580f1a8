import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { connect } from '../../docs/examples/connect.js';
import { checkSetUp, expectCleanRace } from './checks.js';
import { folder, fromDebian, serve, startPostgres } from './servers.js';

const url = 'postgres://tester@127.0.0.1:15500/postgres';

before(async () => {
  fromDebian('pgbouncer');
  const { port } = new URL(await startPostgres('18', 15_501));
  const [users, config] = [join(folder, 'users'), join(folder, 'pgbouncer.ini')];
  // With few server connections, handed out in turn, a client rarely gets the same one twice.
  const settings = {
    listen_addr: '127.0.0.1',
    listen_port: 15_500,
    unix_socket_dir: '',
    auth_type: 'trust',
    auth_file: users,
    pool_mode: 'transaction',
    default_pool_size: 8,
    server_round_robin: 1,
  };
  writeFileSync(users, '"tester" ""\n');
  writeFileSync(
    config,
    [
      '[databases]',
      `postgres = host=127.0.0.1 port=${port}`,
      '[pgbouncer]',
      ...Object.entries(settings).map((setting) => setting.join(' = ')),
      '',
    ].join('\n'),
  );
  await serve(url, '/usr/sbin/pgbouncer', config);
});

checkSetUp('PgBouncer in transaction mode', () => connect(url));
test('PgBouncer has no wrong round in a race', () => expectCleanRace('postgres', { urls: [url] }));
