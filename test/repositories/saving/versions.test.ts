import { ConcurrencyError, type RepositoryDefinition } from 'specwise';
import { failure, onEveryStore } from '../../support/stores.js';

interface Counter {
  id?: number;
  version?: number;
  value: number;
}

const COUNTERS: RepositoryDefinition<Counter> = {
  name: 'counters',
  key: 'id',
  version: 'version',
  columns: { id: 'integer', version: 'integer', value: 'integer' },
};

onEveryStore((fixture) => {
  test("of two callers that loaded one version, the second is refused and the first's change stays", async () => {
    const counters = await fixture.repository(COUNTERS);
    const loaded = await counters.save({ value: 0 });
    await counters.save({ ...loaded, value: 1 });

    const error = await failure(counters.save({ ...loaded, value: 2 }));

    expect(error).toBeInstanceOf(ConcurrencyError);
    expect(error.message).toContain('Load it again');
    expect([loaded, ...(await counters.find())]).toEqual([
      { id: 1, version: 1, value: 0 },
      { id: 1, version: 2, value: 1 },
    ]);
  });

  test('a stale copy cannot remove, overwrite without a version, or bring back a row', async () => {
    const counters = await fixture.repository(COUNTERS);
    const stale = await counters.save({ value: 0 });
    const fresh = await counters.save(stale);

    expect(await counters.check(stale)).toMatchObject([{ rule: 'version', fields: ['version'] }]);
    expect(await failure(counters.remove(stale))).toBeInstanceOf(ConcurrencyError);
    expect(await failure(counters.save({ id: 1, value: 5 }))).toBeInstanceOf(ConcurrencyError);
    await counters.remove(fresh);
    expect(await failure(counters.save(fresh))).toBeInstanceOf(ConcurrencyError);
    expect(await counters.count()).toBe(0);
  });

  test('one stale entity stops a whole saveAll', async () => {
    const counters = await fixture.repository(COUNTERS);
    const loaded = await counters.saveAll(Array.from({ length: 10 }, () => ({ value: 0 })));
    await counters.save(loaded[7]!);

    const error = await failure(counters.saveAll(loaded.map((counter) => ({ ...counter, value: 1 }))));

    expect(error).toBeInstanceOf(ConcurrencyError);
    expect((await counters.find()).map(({ value }) => value)).toEqual(Array(10).fill(0));
  });

  test('with retries, no increment of eight callers at once is lost', async () => {
    const counters = await fixture.repository(COUNTERS);
    await counters.save({ value: 0 });
    const increment = async () => {
      const counter = (await counters.findByKey(1))!;
      await counters.save({ ...counter, value: counter.value + 1 });
    };

    await Promise.all(Array.from({ length: 8 }, () => fixture.store.transaction(increment, { retries: 8 })));

    expect(await counters.find()).toEqual([{ id: 1, version: 9, value: 8 }]);
  });
});
