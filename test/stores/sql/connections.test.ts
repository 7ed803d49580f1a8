import { Migrator, sql } from 'kysely';
import { unique } from 'specwise';
import { SqlStore } from 'specwise/sql';
import {
  failure,
  type Fixture,
  onEveryDatabase,
  onEveryServer,
  onMysqlAndMariadb,
  onOnly,
} from '../../support/stores.js';

const USERS: any = {
  name: 'users',
  key: 'id',
  columns: { id: 'integer', email: 'text' },
  uniqueness: (user: any) => unique(user, 'email'),
};
const LOCKED = { lockTable: 'locks' };

async function withLockTable(fixture: Fixture) {
  const users = await fixture.repository<any>(USERS);
  for (const statement of new SqlStore(fixture.db, fixture.dialect, LOCKED).lockTableStatements())
    await fixture.sql(statement);
  const joined = <R>(
    work: (own: any, trx: any) => Promise<R>,
    level = 'read committed',
    options: object = LOCKED,
  ) => {
    const builder = fixture.db.transaction();
    return (fixture.name === 'sqlite' ? builder : builder.setIsolationLevel(level as any)).execute((trx) =>
      work(new SqlStore(trx, fixture.dialect, options).repository(USERS), trx),
    );
  };
  return { users, joined };
}

onEveryDatabase((fixture) => {
  test("a store made in a migration does not capture the application's", async () => {
    await fixture.repository(USERS);
    const { db } = fixture.another();
    const fresh = db.withoutPlugins();
    const up = async (own: any) => {
      for (const statement of new SqlStore(own, fixture.dialect).repository(USERS).uniqueIndexes({}))
        await sql.raw(statement).execute(own);
    };
    const schema = fixture.name === 'postgres' ? { migrationTableSchema: fixture.schema } : {};
    const { error } = await new Migrator({
      db,
      ...schema,
      provider: { getMigrations: () => Promise.resolve({ first: { up } }) },
    }).migrateToLatest();
    const users = new SqlStore(fresh, fixture.dialect).repository<any>(USERS);
    await Promise.all(['a', 'b', 'c'].map((email) => users.save({ email })));
    expect([error, await users.count()]).toEqual([undefined, 3]);
  });

  test("a store on the user's transaction commits and rolls back with it, and survives a refusal", async () => {
    const { users, joined } = await withLockTable(fixture);
    await joined(async (own) => {
      const results = await Promise.allSettled(['a', 'a', 'b'].map((email) => own.save({ email })));
      expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
    });
    await failure(joined((own) => own.save({ email: 'c' }).then(() => Promise.reject(new Error('no')))));
    expect((await users.find()).map(({ email }) => email)).toEqual(['a', 'b']);
  });

  test("the user's transaction stays usable inside a store's own", async () => {
    const { joined } = await withLockTable(fixture);
    const rows = await joined((_, trx) =>
      new SqlStore(trx, fixture.dialect, LOCKED).transaction(() =>
        trx.selectFrom('users').selectAll().execute(),
      ),
    );
    expect(rows).toEqual([]);
  });

  test('the lock table does not grow with the data, and a missing one is named', async () => {
    await withLockTable(fixture);
    const users = new SqlStore(fixture.db, fixture.dialect, LOCKED).repository<any>(USERS);
    for (const from of [0, 2000])
      await users.saveAll(Array.from({ length: 2000 }, (_, n) => ({ email: `u${from + n}` })));
    await users.save({ email: 'one more' });
    expect(Number((await fixture.sql('select count(*) as n from locks'))[0].n)).toBe(1024);
    const lost = new SqlStore(fixture.db, fixture.dialect, { lockTable: 'nowhere' }).repository<any>(USERS);
    await expect(lost.save({ email: 'x' })).rejects.toThrow('Run store.lockTableStatements()');
  });
});

onEveryServer((fixture) => {
  test('of sixteen transactions that are joined, one saves', async () => {
    const { users, joined } = await withLockTable(fixture);
    const results = await Promise.allSettled(
      Array.from({ length: 16 }, () => joined((own) => own.count().then(() => own.save({ email: 'a' })))),
    );
    expect(results.flatMap((result: any) => result.reason?.code ?? [])).toEqual(Array(15).fill('UNIQUENESS'));
    expect(await users.count()).toBe(1);
  });

  test.each(['repeatable read', 'serializable'])(
    'joining at %s is refused before anything is written',
    async (level) => {
      const { users, joined } = await withLockTable(fixture);
      const error = await failure(joined((own) => own.save({ email: 'a' }), level));
      expect([error.code, error.message, await users.count()]).toEqual([
        'UNSUPPORTED',
        expect.stringContaining(level.toUpperCase()),
        0,
      ]);
    },
  );
});

onMysqlAndMariadb((fixture) => {
  test('joining with no lock table is refused, with the remedy', async () => {
    const { joined } = await withLockTable(fixture);
    await expect(joined((own) => own.save({ email: 'a' }), 'read committed', {})).rejects.toThrow(
      'Give the store a lockTable',
    );
  });

  test('a stale snapshot is refused even where the store no longer waits to learn the level', async () => {
    const { joined } = await withLockTable(fixture);
    for (let n = 0; n < 20; n++) await joined((own) => own.save({ email: `u${n}` }));
    const rival = new SqlStore(fixture.db, fixture.dialect, LOCKED).repository<any>(USERS);
    const late = joined(async (own) => {
      await own.count();
      await rival.save({ email: 'a' });
      await own.save({ email: 'a' });
    }, 'repeatable read');
    await expect(late).rejects.toThrow('REPEATABLE READ');
  });
});

onOnly('postgres', (fixture) => {
  test("a store on a pinned connection uses that connection's search path", async () => {
    const users = await fixture.repository<any>(USERS);
    const tenant = `${fixture.schema}_tenant`;
    await fixture.sql(`create schema ${tenant}; create table ${tenant}.users (like users including all)`);
    await users.count();
    const inTenant = await fixture.db.connection().execute(async (pinned) => {
      await sql.raw(`set search_path = ${tenant}`).execute(pinned);
      const [store, sibling] = [
        new SqlStore(pinned, 'postgres'),
        new SqlStore(pinned.withoutPlugins(), 'postgres'),
      ];
      await store.transaction(() =>
        Promise.all([
          sibling.repository<any>(USERS).save({ email: 'a' }),
          users.save({ email: 'in the pool' }),
        ]),
      );
      const found = await store.repository<any>(USERS).find();
      await sql.raw(`reset search_path; drop schema ${tenant} cascade`).execute(pinned);
      return found;
    });
    expect([inTenant, await users.find()]).toMatchObject([[{ email: 'a' }], [{ email: 'in the pool' }]]);
  });
});
