import { setTimeout as sleep } from 'node:timers/promises';
import { ConcurrencyError, TransactionError } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { SqlStore } from 'specwise/sql';
import { CODES, codesIn } from '../support/codes.js';
import { run } from '../support/databases.js';
import { failure, gate, onEveryDatabase, onEveryStore } from '../support/stores.js';

const undo = () => Promise.reject(new Error('undo'));

onEveryStore((fixture) => {
  // test/stores/mongodb/transactions.test.ts has what MongoDB does in their place.
  const withSavepoints = fixture.name === 'mongodb' ? test.skip : test;
  const transaction = <R>(work: () => Promise<R>, options?: object) =>
    fixture.store.transaction(work, options);

  test('a transaction sees its own work, and returns its result', async () => {
    const codes = await fixture.repository(CODES);

    expect(await transaction(() => codes.save({ code: 'a' }).then(() => codesIn(codes)))).toEqual(['a']);
  });

  test('a failure undoes inserts, updates and removals, and is passed on', async () => {
    const codes = await fixture.repository(CODES);
    const [a, b] = await codes.saveAll([{ code: 'a' }, { code: 'b' }]);

    const error = await failure(
      transaction(async () => {
        await codes.save({ ...a!, code: 'x' });
        await codes.remove(b!);
        await codes.save({ code: 'b' });
        await undo();
      }),
    );

    expect(error.message).toBe('undo');
    expect(await codes.find()).toEqual([a, b]);
    await codes.save({ code: 'x' });
    expect(await failure(codes.save({ code: 'a' }))).toMatchObject({ code: 'UNIQUENESS' });
  });

  withSavepoints('a nested transaction is a savepoint', async () => {
    const codes = await fixture.repository(CODES);

    await transaction(async () => {
      await codes.save({ code: 'before' });
      await failure(transaction(() => transaction(() => codes.save({ code: 'undone' })).then(undo)));
      await transaction(() => codes.save({ code: 'kept' }));
    });

    expect(await codesIn(codes)).toEqual(['before', 'kept']);
  });

  withSavepoints(
    "of siblings started at once, one's failure leaves the work of the others and of their parent",
    async () => {
      const codes = await fixture.repository(CODES);
      const sibling = (name: string, fails: boolean) =>
        transaction(async () => {
          await codes.save({ code: `${name}1` });
          await sleep(5);
          await codes.save({ code: `${name}2` });
          if (fails) await undo();
        });

      await transaction(() =>
        Promise.allSettled([
          sibling('a', false),
          sibling('b', true),
          codes.save({ code: 'parent' }),
          sibling('c', false),
        ]),
      );

      expect(await codesIn(codes)).toEqual(['a1', 'a2', 'c1', 'c2', 'parent']);
    },
  );

  test('saves started at once inside one transaction still clash', async () => {
    const codes = await fixture.repository(CODES);

    await transaction(() => Promise.allSettled([1, 2, 3].map(() => codes.save({ code: 'a' }))));

    expect(await codesIn(codes)).toEqual(['a']);
  });

  test('of two transactions at once on one connection, each sees only its own work', async () => {
    await fixture.repository(CODES);
    const store = !fixture.isSql ? fixture.store : fixture.another(1).store;
    const codes = store.repository(CODES);
    const seen: string[][] = [];
    const work = (code: string, fails: boolean) =>
      store.transaction(async () => {
        await codes.save({ code });
        await sleep(10);
        seen.push(await codesIn(codes));
        if (fails) await undo();
      });

    await Promise.allSettled([work('undone', true), work('kept', false)]);

    expect(seen.toSorted()).toEqual([['kept'], ['undone']]);
    expect(await codesIn(codes)).toEqual(['kept']);
  });

  test('far more transactions than connections all finish', async () => {
    const codes = await fixture.repository(CODES);

    await Promise.allSettled(
      Array.from({ length: 60 }, (_, n) =>
        transaction(async () => {
          await codes.save({ code: `outer ${n}` });
          await transaction(() => codes.save({ code: `inner ${n}` }));
          if (n % 3 === 0) await undo();
        }),
      ),
    );

    expect(await codes.count()).toBe(80);
  });

  test('nobody outside sees uncommitted work', async () => {
    const codes = await fixture.repository(CODES);
    const stored = await codes.saveAll([{ code: 'a' }, { code: 'b' }]);
    const outside = !fixture.isSql ? codes : fixture.another().store.repository(CODES);
    const [written, finish] = [gate(), gate()];
    const work = transaction(async () => {
      await codes.saveAll([{ ...stored[0], code: 'x' }, { code: 'y' }]);
      await codes.remove(stored[1]!);
      written.open();
      await finish.opened;
    });

    await written.opened;
    const seen = [
      await codesIn(outside),
      await outside.check({ code: 'y' }),
      (await outside.check({ code: 'a' })).length,
    ];
    finish.open();
    await work;

    expect(seen).toEqual([['a', 'b'], [], 1]);
    expect(await codesIn(outside)).toEqual(['x', 'y']);
  });

  test.each(['commits', 'fails'])('work that outlives a transaction that %s is refused', async (ending) => {
    const codes = await fixture.repository(CODES);
    const ended = gate();
    const late = [
      () => codes.save({ code: 'late' }),
      () => codes.count(),
      () => transaction(() => codes.count()),
    ];
    let errors: Promise<any>[] = [];

    await transaction(async () => {
      errors = late.map((work) => failure(ended.opened.then<unknown>(work)));
      if (ending === 'fails') await undo();
    }).catch(() => undefined);
    ended.open();

    for (const error of await Promise.all(errors)) {
      expect(error).toBeInstanceOf(TransactionError);
      expect(error.message).toContain('outlived its transaction');
    }
    expect(await codes.count()).toBe(0);
  });

  withSavepoints('a nested transaction that nobody awaited is never committed half done', async () => {
    const codes = await fixture.repository(CODES);
    const [half, ended] = [gate(), gate()];
    let forgotten!: Promise<unknown>;

    await transaction(async () => {
      await codes.save({ code: 'outer' });
      forgotten = failure(
        transaction(async () => {
          await codes.save({ code: 'first half' });
          half.open();
          await ended.opened;
          await codes.save({ code: 'second half' });
        }),
      );
      await half.opened;
    });
    ended.open();

    expect(await forgotten).toBeInstanceOf(TransactionError);
    expect(await codesIn(codes)).toEqual(['outer']);
  });

  test('retries repeat the work after a ConcurrencyError, and after nothing else', async () => {
    const codes = await fixture.repository(CODES);
    const attempts = async (error: Error, failing: number, retries?: number) => {
      let count = 0;
      const work = async () => {
        await codes.save({ code: `${error.message} ${failing} ${String(retries)}` });
        if (count++ < failing) throw error;
      };
      return [
        await transaction(work, { retries }).then(
          () => 'committed',
          () => 'rejected',
        ),
        count,
      ];
    };

    expect(await attempts(new ConcurrencyError('stale'), 2, 2)).toEqual(['committed', 3]);
    expect(await attempts(new ConcurrencyError('stale'), 3, 2)).toEqual(['rejected', 3]);
    expect(await attempts(new ConcurrencyError('stale'), 1)).toEqual(['rejected', 1]);
    expect(await attempts(new Error('other'), 1, 2)).toEqual(['rejected', 1]);
    expect(await codesIn(codes)).toEqual(['stale 2 2']);
  });

  test("another store's transaction is not joined", async () => {
    const codes = await fixture.repository(CODES);

    await failure(new MemoryStore().transaction(() => codes.save({ code: 'a' }).then(undo)));

    expect(await codesIn(codes)).toEqual(['a']);
  });

  test('bad arguments are named', async () => {
    await expect(transaction(Promise.resolve() as any)).rejects.toThrow('got a promise. Pass a function');
    await expect(transaction(undo, { retries: -1 })).rejects.toThrow('retries is -1');
    await expect(transaction(undo, { retry: 1 })).rejects.toThrow('no option retry');
  });
});

onEveryDatabase((fixture) => {
  const insert = (code: string) => fixture.store.connection.insertInto('codes').values({ code }).execute();

  test("store.connection puts the user's own queries in the current transaction", async () => {
    const codes = await fixture.repository(CODES);
    const { store } = fixture;

    await store.transaction(async () => {
      await insert('kept');
      await failure(store.transaction(() => insert('undone').then(undo)));
      expect(await failure(codes.save({ code: 'kept' }))).toMatchObject({ code: 'UNIQUENESS' });
      expect(await store.connection.selectFrom('codes').select('code').execute()).toEqual([{ code: 'kept' }]);
    });
    await failure(store.transaction(() => insert('undone').then(undo)));

    expect(store.connection).toBe(fixture.db);
    expect(await codesIn(codes)).toEqual(['kept']);
  });

  test('a connection that was kept past its transaction is refused', async () => {
    const kept = await fixture.store.transaction(() =>
      Promise.resolve({ connection: fixture.store.connection }),
    );

    expect(await failure(run(kept.connection, 'select 1'))).toBeInstanceOf(TransactionError);
  });

  test('a failed query in a nested transaction leaves the outer one usable', async () => {
    const codes = await fixture.repository(CODES);

    await fixture.store.transaction(async () => {
      await failure(fixture.store.transaction(() => run(fixture.store.connection, 'select * from missing')));
      await insert('a');
    });

    expect(await codesIn(codes)).toEqual(['a']);
  });

  test('two stores over one Kysely share their transactions', async () => {
    await fixture.repository(CODES);
    const { db, store } = fixture.another(1);
    const codes = new SqlStore(db, fixture.dialect).repository(CODES);

    await failure(store.transaction(() => codes.save({ code: 'a' }).then(undo)));

    expect(await codes.count()).toBe(0);
  });
});
