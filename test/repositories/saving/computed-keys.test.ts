import { unique } from 'specwise';
import { ownTable } from '../../support/own-tables.js';
import { rule } from '../../support/pages.js';
import { analyze, indexesSearched } from '../../support/plans.js';
import { failure, type Fixture, onEveryDatabase, onEveryStore } from '../../support/stores.js';

const COLUMNS = {
  ticker: 'text',
  exchange: 'text',
  series: 'text',
  fee: { type: 'decimal', scale: 2 },
  extra: 'json',
  expires: 'datetime',
};
const sql = (json: string, time: string) =>
  `ticker varchar(9), exchange varchar(9), series varchar(9), fee decimal(6, 2), extra ${json}, expires ${time}`;
const SQL = {
  sqlite: sql('text', 'text'),
  postgres: sql('jsonb', 'timestamptz'),
  mariadb: sql('json', 'datetime(3)'),
};
const shares = (fixture: Fixture, uniqueness: (share: any) => any) =>
  ownTable(fixture, SQL, COLUMNS, { uniqueness });

/** Each key, two entities that clash under it, and one that clashes with neither. */
const KEYS: [string, (share: any) => any, object, object, object][] = [
  [
    'a callback',
    (share) =>
      unique<any>(share, (own: any) => [own.ticker.ignoringCase(), own.exchange, own.series.orElse("'")]),
    { ticker: 'É', exchange: 'x' },
    { ticker: 'é', exchange: 'x', series: "'" },
    { ticker: 'é', exchange: 'X' },
  ],
  [
    'a fallback to a field',
    (share) => unique<any>(share, (own: any) => own.series.orElse(own.ticker).ignoringCase()),
    { ticker: 'a' },
    { series: 'A' },
    { ticker: 'a', series: 'b' },
  ],
  [
    'a decimal with a fallback',
    (share) => unique<any>(share, (own: any) => own.fee.orElse(0)),
    {},
    { fee: '0.00' },
    { fee: 1 },
  ],
  [
    'keys that are joined with and',
    (share) => unique<any>(share, 'ticker').ignoringCase().and(unique<any>(share, 'exchange').nullsEqual()),
    { ticker: 'a' },
    { ticker: 'A' },
    { ticker: 'a', exchange: 'x' },
  ],
];
const UNINDEXED: typeof KEYS = [
  [
    'a path into JSON',
    (share) => unique<any>(share, 'extra.code'),
    { extra: { code: 1 } },
    { extra: { code: 1, more: 2 } },
    { extra: { code: '1' } },
  ],
  [
    'arithmetic',
    (share) => unique<any>(share, (own: any) => own.fee.times(own.fee)),
    { fee: 0.1 },
    { fee: '-0.10' },
    { fee: 1 },
  ],
];

onEveryStore((fixture) => {
  test.each([...KEYS, ...UNINDEXED])(
    'a key of %s refuses a duplicate, in a batch and in a race too',
    async (_, key, one, same, other) => {
      const { rows } = await shares(fixture, key);

      expect((await failure(rows.saveAll([one, other, same]))).code).toBe('UNIQUENESS');
      const outcomes = await Promise.allSettled(
        [one, same, one, same, one, same].map((share) => rows.save(share)),
      );
      expect(outcomes.map((outcome: any) => outcome.reason?.code ?? 'saved').sort()).toEqual([
        ...Array(5).fill('UNIQUENESS'),
        'saved',
      ]);
      await rows.saveAll([...(await rows.find()), other]);
      expect(await rows.count()).toBe(2);
    },
  );

  test('onlyWhenChanged passes an update of an old duplicate, and refuses a new one', async () => {
    const { rows, definition } = await shares(fixture, (share) =>
      unique<any>(share, 'ticker').ignoringCase().onlyWhenChanged(),
    );
    const unchecked = fixture.store.repository<any>({ ...definition, uniqueness: undefined });
    const [first, second, third] = await unchecked.saveAll([
      { ticker: 'a' },
      { ticker: 'A' },
      { ticker: 'b' },
    ]);

    expect(await rows.check({ ...first, series: 'x' })).toEqual([]);
    await rows.saveAll([
      { ...first, series: 'x' },
      { ...second, series: 'y' },
    ]);
    for (const shares of [[{ ticker: 'a' }], [{ ...third, ticker: 'a' }], [{ ...third, ticker: 'a' }, first]])
      expect((await failure(rows.saveAll(shares))).code).toBe('UNIQUENESS');
  });
});

onEveryDatabase((fixture) => {
  test.each(KEYS)(
    'the index for a key of %s refuses the same duplicates',
    async (_, key, one, same, other) => {
      const { rows, definition } = await shares(fixture, key);
      await fixture.index(rows, one);
      const unchecked = fixture.store.repository<any>({ ...definition, uniqueness: undefined });
      await rows.saveAll([one, other]);

      for (const repository of [rows, unchecked])
        expect((await failure(repository.save(same))).code).toBe('UNIQUENESS');
    },
  );

  test.each([KEYS[1]!, KEYS[3]!])('the check for a key of %s searches its index', async (_, key, one) => {
    const { rows, name } = await shares(fixture, key);
    await fixture.index(rows, one);
    await rows.saveAll(Array.from({ length: 2000 }, (_, n) => ({ ticker: `t${n}` })));
    await analyze(fixture, name);

    expect(await rows.check({ ticker: 'T5' })).toHaveLength(1);
    expect(await indexesSearched(fixture, /from .own_\d+. where/)).toMatch(/^[ui]q_own_/);
  });

  test('keys that are joined with and free a row as each does', async () => {
    const { rows } = await shares(fixture, KEYS[3]![1]);
    await fixture.index(rows, {});

    expect(await rows.saveAll([{ exchange: 'x' }, { exchange: 'x' }])).toHaveLength(2);
  });

  test.each(UNINDEXED)('an index for %s is refused', async (_, key, one) => {
    const { rows } = await shares(fixture, key);

    expect(() => rows.uniqueIndexes(one)).toThrow('Give that value a generated column');
  });

  test('an index that would freeze the current time is refused, and one on a fixed time is not', async () => {
    const after = async (time: () => Date) =>
      (
        await shares(fixture, (share) =>
          unique<any>(share, 'ticker').among(rule((own) => own.expires.gt(time()))),
        )
      ).rows;
    const [moving, fixed] = [await after(() => new Date()), await after(() => new Date(0))];

    expect(() => moving.uniqueIndexes({})).toThrow('among() on expires differs each time');
    expect(fixed.uniqueIndexes({})).toHaveLength(1);
  });
});
