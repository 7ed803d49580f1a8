import { DIALECTS } from '../support/databases.js';
import { MONGODB_URL } from '../support/mongodb.js';
import { race } from './race.js';

describe.each(DIALECTS)('on %s, four processes of sixteen callers', (dialect) => {
  test('leave one row, and every loser has a UniquenessError', async () => {
    expect(Object.values(await race(dialect, { rounds: 10, poolSize: 8 }))).toEqual(Array(9).fill([]));
  }, 120_000);

  test('store duplicates once the locks are taken out, unless there is an index', async () => {
    const faults = await race(dialect, { rounds: 5, poolSize: 8, locks: false });

    expect(faults['a key with no index']).toContainEqual(expect.stringMatching(/^\d+ rows: saved$/));
    expect(faults['a key that is rounded']).toContainEqual(expect.stringMatching(/^([2-9]|\d\d) rows/));
    expect(faults['overlapping bookings']).toContainEqual(expect.stringMatching(/^\d+ rows: saved$/));
    expect(faults['a key with its index'].filter((fault) => !fault.startsWith('1 rows'))).toEqual([]);
  }, 120_000);
});

(MONGODB_URL ? describe : describe.skip)('on mongodb, four processes of sixteen callers', () => {
  test('leave one document, and every loser has a UniquenessError', async () => {
    expect(Object.values(await race('mongodb', { rounds: 3, poolSize: 8 }))).toEqual(Array(6).fill([]));
  }, 120_000);

  test('store duplicates once the locks are taken out, though each save is in a transaction', async () => {
    const contests = ['a key with no index', 'overlapping bookings'] as const;
    const faults = await race('mongodb', { rounds: 2, poolSize: 8, locks: false, contests });

    for (const contest of contests)
      expect(faults[contest]).toContainEqual(expect.stringMatching(/^\d+ rows: saved$/));
  }, 120_000);
});
