import { join } from 'node:path';
import { connect } from '../../docs/examples/connect.js';
import { run } from '../support/databases.js';
import { execute, folder, fromConda, serve } from './processes.js';

/** Starts MySQL with the character set that its makers' own builds have, and with no wait for the disk. */
export async function startMysql(version: string, port: number) {
  const mysqld = join(fromConda('mysql-server', version), 'mysqld');
  const common = [
    '--no-defaults',
    `--datadir=${join(folder, `mysql-${port}`)}`,
    '--character-set-server=utf8mb4',
    '--collation-server=utf8mb4_0900_ai_ci',
    '--skip-log-bin',
    '--innodb-flush-method=nosync',
    '--innodb-flush-log-at-trx-commit=0',
    '--innodb-doublewrite=off',
  ];
  const url = `mysql://root@127.0.0.1:${port}`;
  execute(mysqld, ...common, '--initialize-insecure');
  await serve(
    `${url}/sys`,
    mysqld,
    ...common,
    `--port=${port}`,
    '--bind-address=127.0.0.1',
    '--mysqlx=off',
    '--max-connections=400',
    // See "Foreign keys" in docs/mysql.md. An older server passes over this option.
    '--loose-innodb-native-foreign-keys=ON',
    `--socket=${join(folder, `mysql-${port}.sock`)}`,
  );
  const { db } = connect(`${url}/sys`);
  await run(db, 'create database test').finally(() => db.destroy());
  return `${url}/test`;
}
