import { setTimeout as sleep } from 'node:timers/promises';
import { unique, where } from 'specwise';
import { type Coded, CODES } from '../../support/codes.js';
import { failure, gate, onEveryServer } from '../../support/stores.js';

const many = (count: number, prefix = 'bulk') =>
  Array.from({ length: count }, (_, n) => ({ code: `${prefix} ${n}` }));

onEveryServer((fixture) => {
  /** Runs `work` in a transaction, and leaves that open until the returned function is called. */
  async function holding(work: () => Promise<unknown>) {
    const [held, finish] = [gate(), gate()];
    const transaction = fixture.store.transaction(() =>
      work()
        .then(held.open)
        .then(() => finish.opened),
    );
    await Promise.race([held.opened, transaction]);
    return () => (finish.open(), transaction);
  }

  async function expectToWaitAndLose(save: Promise<unknown>, commit: () => Promise<void>) {
    const error = failure(save);
    const early = await Promise.race([error, sleep(100, 'waiting')]).finally(commit);
    expect(early).toBe('waiting');
    expect(await error).toMatchObject({ code: 'UNIQUENESS' });
  }

  test.each([false, true])(
    'saves of other values do not queue behind an open transaction (index: %s)',
    async (indexed) => {
      const codes = await fixture.repository(CODES);
      if (indexed) await fixture.index(codes, { code: '' });
      const [stored] = await codes.saveAll(many(3));
      const commit = await holding(() => codes.saveAll([{ code: 'a' }, { ...stored, code: 'b' }]));

      await Promise.all(many(20, 'other').map((entity) => codes.save(entity)));
      await codes.save({ id: 2, code: 'changed' });
      await codes.saveAll([{ id: 3, code: 'changed too' }, ...many(20, 'batch')]);

      await expectToWaitAndLose(codes.save({ code: 'a' }), commit);
    },
  );

  test('a free rule locks its own table, and no other', async () => {
    const uniqueness = (own: Coded) => where<Coded>((other) => other.code.startsWith(own.code));
    const prefixes = await fixture.repository({ ...CODES, name: 'prefixes', uniqueness });
    const codes = await fixture.repository(CODES);
    const commit = await holding(() => prefixes.save({ code: 'abc' }));

    await codes.save({ code: 'abc' });
    expect(await prefixes.count()).toBe(0);

    await expectToWaitAndLose(prefixes.save({ code: 'a' }), commit);
  });

  test('a free rule that is joined to a key locks only that value', async () => {
    const uniqueness = (own: Coded) =>
      unique(own, 'note').and(where<Coded>((other) => other.code.startsWith(own.code)));
    const prefixes = await fixture.repository({ ...CODES, uniqueness });
    const commit = await holding(() => prefixes.save({ note: 'room 1', code: 'abc' }));

    await prefixes.save({ note: 'room 2', code: 'a' });

    await expectToWaitAndLose(prefixes.save({ note: 'room 1', code: 'a' }), commit);
  });

  test('a large saveAll holds few locks, and still keeps out a rival', async () => {
    const codes = await fixture.repository(CODES);
    const commit = await holding(() => codes.saveAll(many(5000)));

    if (fixture.name === 'postgres') {
      const held = await fixture.sql(
        "select 1 from pg_locks where locktype = 'advisory' and classid = 'codes'::regclass",
      );
      expect(held).toHaveLength(1);
    }
    await expectToWaitAndLose(codes.save({ code: 'bulk 4999' }), commit);
  });

  test('a large saveAll waits for the holder of one of its values', async () => {
    const codes = await fixture.repository(CODES);
    const commit = await holding(() => codes.save({ code: 'bulk 150' }));

    await expectToWaitAndLose(codes.saveAll(many(200)), commit);
  });

  test('a lock that an undone savepoint took is taken again', async () => {
    const codes = await fixture.repository(CODES);
    const commit = await holding(async () => {
      await failure(
        fixture.store.transaction(() =>
          codes.save({ code: 'a' }).then(() => Promise.reject(new Error('undo'))),
        ),
      );
      await codes.save({ code: 'a' });
    });

    await expectToWaitAndLose(codes.save({ code: 'a' }), commit);
  });

  test('batches with the same values in opposite orders never deadlock', async () => {
    const codes = await fixture.repository(CODES);

    for (let round = 0; round < 10; round++) {
      const batch = many(20, `round ${round}`);
      const results = await Promise.allSettled([codes.saveAll(batch), codes.saveAll(batch.toReversed())]);
      expect(results.flatMap((result) => (result.status === 'rejected' ? result.reason.code : []))).toEqual([
        'UNIQUENESS',
      ]);
    }
  });
});
