import { CompiledQuery, Kysely, MysqlDialect, PostgresDialect } from 'kysely';
import { createPool } from 'mysql2';
import pg from 'pg';
import { SET_UP_CHECKS } from '../../support/set-up-checks.js';
import { type Fixture, onEveryDatabase, onMysqlAndMariadb, onOnly } from '../../support/stores.js';

function checkWith(fixture: Fixture, statements: string[], poolOptions = {}) {
  const onCreateConnection = async (connection: any) => {
    for (const statement of statements) await connection.executeQuery(CompiledQuery.raw(statement));
  };
  test.each(Object.entries(SET_UP_CHECKS))('%s', async (_, check) => {
    const dialect =
      fixture.name === 'postgres'
        ? new PostgresDialect({ pool: new pg.Pool({ connectionString: fixture.url }), onCreateConnection })
        : new MysqlDialect({ pool: createPool({ uri: fixture.url, ...poolOptions }), onCreateConnection });
    const db = new Kysely<any>({ dialect });
    await expect(
      check({ db, dialect: fixture.dialect }).finally(() => db.destroy()),
    ).resolves.toBeUndefined();
  });
}

onOnly('postgres', (fixture) => {
  describe('a session with unusual settings', () =>
    checkWith(fixture, [
      'set extra_float_digits = 0',
      "set datestyle = 'German, DMY'",
      "set timezone = 'Pacific/Chatham'",
      'set bytea_output = escape',
      'set standard_conforming_strings = off',
      "set default_transaction_isolation = 'repeatable read'",
    ]));
});

onMysqlAndMariadb((fixture) => {
  describe.each(['utf8', 'latin1'])('a connection in %s', (charset) => checkWith(fixture, [], { charset }));
  describe('a session with unusual settings', () =>
    checkWith(fixture, [
      'set completion_type = CHAIN',
      "set sql_mode = concat(@@sql_mode, ',NO_BACKSLASH_ESCAPES,ANSI_QUOTES,PIPES_AS_CONCAT,ONLY_FULL_GROUP_BY' /*M! , ',EMPTY_STRING_IS_NULL' */)",
      "set time_zone = '+09:00'",
      'set div_precision_increment = 0',
      'set sql_select_limit = 20',
    ]));
});

onEveryDatabase((fixture) => {
  test.each(Object.entries(SET_UP_CHECKS))('a store with a lock table %s', async (_, check) => {
    await expect(
      check({ db: fixture.db, dialect: fixture.dialect, options: { lockTable: 'locks' } }),
    ).resolves.toBeUndefined();
  });
});
