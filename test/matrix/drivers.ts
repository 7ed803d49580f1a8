import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import { PGlite } from '@electric-sql/pglite';
import { LibsqlDialect } from '@libsql/kysely-libsql';
import { Kysely, sql } from 'kysely';
import { PGliteDialect } from 'kysely-pglite-dialect';
import { PostgresJSDialect } from 'kysely-postgres-js';
import postgres3 from 'postgres';
import postgres4 from 'postgres4';
import { SqlStore } from 'specwise/sql';
import { scratchDatabase } from '../support/databases.js';
import { checkSetUp } from './checks.js';

let scratch: Awaited<ReturnType<typeof scratchDatabase>>;
before(async () => {
  assert.ok(process.env.POSTGRES_URL, 'postgres.js needs a server. Set POSTGRES_URL.');
  scratch = await scratchDatabase('postgres');
});
after(() => scratch.drop());

const postgresJs =
  (postgres: any, more = {}) =>
  () => {
    const client = postgres(process.env.POSTGRES_URL, {
      connection: { search_path: scratch.schema },
      onnotice() {},
      ...more,
    });
    return {
      db: new Kysely<any>({ dialect: new PostgresJSDialect({ postgres: client }) }),
      dialect: 'postgres',
    } as any;
  };
checkSetUp('postgres.js 3.4', postgresJs(postgres3));
checkSetUp('postgres.js 3.4 with camel case', postgresJs(postgres3, { transform: postgres3.camel }));
checkSetUp('postgres.js 4', postgresJs(postgres4));
checkSetUp(
  'PGlite',
  () => ({ db: new Kysely<any>({ dialect: new PGliteDialect(new PGlite()) }), dialect: 'postgres' }) as any,
);

test('libsql reads, and is refused by name before it writes', async () => {
  const db = new Kysely<any>({ dialect: new LibsqlDialect({ url: ':memory:' }) as any });
  await sql`create table notes (id integer primary key)`.execute(db);
  await sql`insert into notes values (1)`.execute(db);
  const notes = new SqlStore(db as any, 'sqlite').repository<any>({
    name: 'notes',
    key: 'id',
    columns: { id: 'integer' },
  });
  await assert.rejects(notes.save({ id: 2 }), { code: 'UNSUPPORTED', message: /libsql/ });
  assert.deepEqual(await notes.find(), [{ id: 1 }]);
});
