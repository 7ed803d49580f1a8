import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CompiledQuery, type Kysely } from 'kysely';
import type { DialectName } from 'specwise/sql';
import { connect } from '../../docs/examples/connect.js';

const URLS = {
  postgres: process.env.POSTGRES_URL,
  mariadb: process.env.MARIADB_URL,
  mysql: process.env.MYSQL_URL,
};

export const SERVERS = (['postgres', 'mariadb', 'mysql'] as const).filter((dialect) => URLS[dialect]);
export const DIALECTS: DialectName[] = ['sqlite', ...SERVERS];

/** A test writes MariaDB's SQL for MySQL too, unless it says otherwise. */
export type Family = Exclude<DialectName, 'mysql'>;
export const familyOf = (dialect: DialectName): Family => (dialect === 'mysql' ? 'mariadb' : dialect);

export async function run(db: Kysely<any>, sql: string, parameters: readonly unknown[] = []) {
  return (await db.executeQuery<any>(CompiledQuery.raw(sql, [...parameters]))).rows;
}

/** A schema, database or file that nothing else uses. `url` leads straight into it. */
export async function scratchDatabase(dialect: DialectName) {
  if (dialect === 'sqlite') {
    const folder = await mkdtemp(join(tmpdir(), 'specwise-'));
    const url = join(folder, 'test.db');
    await once(url, 'pragma journal_mode = wal');
    return { url, schema: 'main', drop: () => rm(folder, { recursive: true }) };
  }
  const base = URLS[dialect]!;
  const schema = `specwise_${randomBytes(6).toString('hex')}`;
  await once(base, `create schema ${schema}`);
  const url = new URL(base);
  if (dialect === 'postgres') url.searchParams.set('options', `-c search_path=${schema}`);
  else url.pathname = `/${schema}`;
  return {
    url: url.href,
    schema,
    drop: () => once(base, `drop schema ${schema}${dialect === 'postgres' ? ' cascade' : ''}`),
  };
}

async function once(url: string, sql: string) {
  const { db } = connect(url);
  await run(db, sql).finally(() => db.destroy());
}
