import { sql } from 'kysely';
import { ConcurrencyError, TransactionError } from 'specwise';
import { CODES, codesIn } from '../../support/codes.js';
import { run } from '../../support/databases.js';
import { Child } from '../../support/processes.js';
import { failure, gate, onEveryDatabase, onEveryServer, onOnly } from '../../support/stores.js';

onEveryDatabase((fixture) => {
  test('a client killed in mid-transaction leaves no write and no lock', async () => {
    const codes = await fixture.repository(CODES);
    await codes.save({ code: 'first' });
    const client = new Child('support/half-done.ts', fixture.url);
    await client.next();
    const waiting = codes.save({ code: 'a' });

    await client.kill();

    await waiting;
    await codes.save({ id: 1, code: 'changed' });
    expect(await codesIn(codes)).toEqual(['a', 'changed']);
  });

  test('a driver error reaches the caller as it is, and the transaction goes on', async () => {
    const codes = await fixture.repository(CODES, { [fixture.family]: { note: 'text not null' } });

    await fixture.store.transaction(async () => {
      const error = await failure(codes.save({ code: 'a' }));
      expect(error.code).toMatch(/^(23502|ER_BAD_NULL_ERROR|SQLITE_CONSTRAINT_NOTNULL)$/);
      await codes.save({ code: 'a', note: '' });
    });

    expect(await codesIn(codes)).toEqual(['a']);
  });

  test('a transaction that the work itself rolled back is not reported as committed', async () => {
    const codes = await fixture.repository(CODES);

    const error = await failure(
      fixture.store.transaction(async () => {
        await codes.save({ code: 'a' });
        await run(fixture.store.connection, 'rollback');
      }),
    );

    expect(error).toBeInstanceOf(TransactionError);
    expect(await codesIn(codes)).toEqual([]);
  });

  test('a wait for a lock that times out is a ConcurrencyError, and retries outlast it', async () => {
    const codes = await fixture.repository(CODES);
    const { db, store } = fixture.another(1);
    await run(
      db,
      {
        sqlite: 'pragma busy_timeout = 50',
        postgres: "set lock_timeout = '50ms'",
        mariadb: 'set innodb_lock_wait_timeout = 1',
      }[fixture.family],
    );
    const [holding, finish] = [gate(), gate()];
    const holder = failure(
      fixture.store.transaction(async () => {
        await codes.save({ code: 'a' });
        holding.open();
        await finish.opened;
        throw new Error('undo');
      }),
    );
    await holding.opened;
    const save = () => store.repository(CODES).save({ code: 'a' });

    expect(await failure(save())).toBeInstanceOf(ConcurrencyError);

    setTimeout(finish.open, 150);
    await store.transaction(save, { retries: 50 });
    await holder;
    expect(await codesIn(codes)).toEqual(['a']);
  });
});

onEveryServer((fixture) => {
  const postgres = fixture.name === 'postgres';

  test.each(['before a write', 'before the commit', 'and the work ignores the error'])(
    'when the server cuts the connection %s, nothing is kept and the pool goes on',
    async (moment) => {
      const codes = await fixture.repository(CODES);
      const { store } = fixture.another(1);
      const own = store.repository(CODES);

      await failure(
        store.transaction(async () => {
          await own.save({ code: 'a' });
          const [{ id }] = await run(
            store.connection,
            `select ${postgres ? 'pg_backend_pid' : 'connection_id'}() as id`,
          );
          await fixture.sql(postgres ? `select pg_terminate_backend(${id}, 5000)` : `kill ${id}`);
          if (moment === 'before a write') await own.save({ code: 'b' });
          if (moment.includes('ignores')) await own.save({ code: 'b' }).catch(() => undefined);
        }),
      );

      await codes.save({ code: 'a' });
      await own.save({ code: 'c' });
      expect(await codesIn(own)).toEqual(['a', 'c']);
    },
  );

  /** Two transactions that each take one thing, and then want the other's. */
  function crossing(take: (n: number, who: number) => Promise<unknown>, options = {}) {
    const gates = [gate(), gate()];
    return Promise.allSettled(
      [0, 1].map((who) =>
        fixture.store.transaction(async () => {
          await take(who, who);
          gates[who]!.open();
          await gates[1 - who]!.opened;
          await take(1 - who, who);
        }, options),
      ),
    );
  }

  async function twoRows() {
    const codes = await fixture.repository({ ...CODES, uniqueness: undefined });
    await codes.saveAll([{ code: 'a' }, { code: 'b' }]);
    return codes;
  }

  test('a deadlock is a ConcurrencyError for one side, and the other commits', async () => {
    const codes = await twoRows();

    const results = await crossing((n, who) => codes.save({ id: n + 1, code: `by ${who}` }));

    const winner = results.findIndex(({ status }) => status === 'fulfilled');
    expect(results[1 - winner]).toMatchObject({ reason: { code: 'CONCURRENCY', cause: expect.anything() } });
    expect(await codesIn(codes)).toEqual([`by ${winner}`, `by ${winner}`]);
  });

  test('with retries, both sides of a deadlock commit', async () => {
    const codes = await twoRows();

    const results = await crossing((n, who) => codes.save({ id: n + 1, code: `by ${who}` }), { retries: 5 });

    expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'fulfilled']);
    expect(new Set(await codesIn(codes)).size).toBe(1);
  });

  test('a deadlock between uniqueness locks is a ConcurrencyError too', async () => {
    const codes = await fixture.repository(CODES);

    const results = await crossing((n) => codes.save({ code: `code ${n}` }));

    expect(results.flatMap((result) => (result.status === 'rejected' ? result.reason.code : []))).toEqual([
      'CONCURRENCY',
    ]);
    expect(await codesIn(codes)).toEqual(['code 0', 'code 1']);
  });

  test('work that swallows a deadlock and goes on writing is rejected whole', async () => {
    const codes = await twoRows();
    const ignore = () => undefined;

    const results = await crossing(async (n, who) => {
      await sql`update codes set note = 'taken' where id = ${n + 1}`
        .execute(fixture.store.connection)
        .catch(ignore);
      await codes.save({ code: `by ${who}` }).catch(ignore);
    });

    const winner = results.findIndex(({ status }) => status === 'fulfilled');
    expect(results[1 - winner]).toMatchObject({ reason: { code: 'CONCURRENCY' } });
    expect(await codesIn(codes)).toEqual(['a', 'b', `by ${winner}`, `by ${winner}`]);
  });
});

onOnly('postgres', (fixture) => {
  test('a transaction that the server aborted rejects, though the work caught the error', async () => {
    const codes = await fixture.repository(CODES);

    const error = await failure(
      fixture.store.transaction(async () => {
        await codes.save({ code: 'a' });
        await run(fixture.store.connection, 'select 1 / 0').catch(() => undefined);
      }),
    );

    expect(error).toMatchObject({ code: 'TRANSACTION', cause: { code: '22012' } });
    expect(await codesIn(codes)).toEqual([]);
  });

  test('an error that a nested transaction swallowed costs only that one', async () => {
    const codes = await fixture.repository(CODES);
    const { store } = fixture;

    await store.transaction(async () => {
      await failure(
        store.transaction(() =>
          failure(run(store.connection, 'select 1 / 0')).then(() => codes.save({ code: 'a' })),
        ),
      );
      await codes.save({ code: 'b' });
    });

    expect(await codesIn(codes)).toEqual(['b']);
  });

  test('a deferred constraint that fails at the commit is a UniquenessError', async () => {
    const codes = await fixture.repository(CODES, {
      postgres: { note: 'text unique deferrable initially deferred' },
    });
    await codes.save({ code: 'a', note: 'same' });

    expect(await failure(codes.save({ code: 'b', note: 'same' }))).toMatchObject({ code: 'UNIQUENESS' });
    expect(await codesIn(codes)).toEqual(['a']);
  });
});

onOnly('sqlite', (fixture) => {
  test('nothing is written after SQLite has rolled back by itself', async () => {
    const codes = await fixture.repository(CODES, { sqlite: { note: 'text not null on conflict rollback' } });

    const error = await failure(
      fixture.store.transaction(async () => {
        await codes.save({ code: 'a', note: '' });
        await failure(codes.save({ code: 'b' }));
        await failure(codes.save({ code: 'c', note: '' }));
      }),
    );

    expect(error).toBeInstanceOf(TransactionError);
    expect(await codesIn(codes)).toEqual([]);
  });
});
