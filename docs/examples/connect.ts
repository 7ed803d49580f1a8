import Database from 'better-sqlite3';
import { Kysely, type LogConfig, MysqlDialect, PostgresDialect, SqliteDialect } from 'kysely';
import { createPool } from 'mysql2';
import pg from 'pg';
import { type DialectName, registerSqliteFunctions } from 'specwise/sql';

export interface Connection<DB> {
  db: Kysely<DB>;
  dialect: DialectName;
}

/** Opens `postgres://…`, `mariadb://…` or `mysql://…`. Anything else is an SQLite file, or `:memory:`. */
export function connect<DB = unknown>(
  url: string,
  { poolSize = 10, log = [] as LogConfig } = {},
): Connection<DB> {
  if (/^postgres(ql)?:/.test(url)) {
    const pool = new pg.Pool({ connectionString: url, max: poolSize });
    // pg ends the process when it loses a connection that has no listener. The query's own promise reports it.
    pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
    return { db: new Kysely({ dialect: new PostgresDialect({ pool }), log }), dialect: 'postgres' };
  }
  if (/^(mariadb|mysql):/.test(url)) {
    const pool = createPool({ uri: url, connectionLimit: poolSize });
    return {
      db: new Kysely({ dialect: new MysqlDialect({ pool }), log }),
      dialect: url.startsWith('mysql:') ? 'mysql' : 'mariadb',
    };
  }
  const database = new Database(url.replace(/^sqlite:(\/\/)?/, ''));
  registerSqliteFunctions(database);
  return { db: new Kysely({ dialect: new SqliteDialect({ database }), log }), dialect: 'sqlite' };
}
