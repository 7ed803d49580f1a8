import { registerSqliteFunctions } from 'specwise/sql';
import type { Fixture } from './stores.js';

/** The options of a data source that creates its tables in the fixture's database. */
export function typeormOptions(
  { dialect, url, schema }: Pick<Fixture, 'dialect' | 'url' | 'schema'>,
  entities: unknown[],
): any {
  const connection = {
    sqlite: { type: 'better-sqlite3', database: url, prepareDatabase: registerSqliteFunctions },
    postgres: { type: 'postgres', url, schema, installExtensions: false, uuidExtension: 'pgcrypto' },
    mariadb: { type: 'mariadb', url, charset: 'utf8mb4' },
    mysql: { type: 'mysql', url, charset: 'utf8mb4' },
  }[dialect];
  return { ...connection, entities, synchronize: true };
}
