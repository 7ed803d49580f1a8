import { everything, unique, where } from 'specwise';
import { rule } from '../../support/pages.js';
import { failure, onOnly } from '../../support/stores.js';

const columns = {
  id: 'objectId',
  code: 'text',
  shop: 'integer',
  state: 'text',
  isLive: 'boolean',
  goneAt: 'datetime',
};
const among = (build: (item: any) => any) => (item: any) => unique(item, 'code').among(where(build));

const KEYS: Record<string, (item: any) => any> = {
  exact: (item) => unique(item, 'code'),
  composite: (item) => unique(item, 'shop', 'code'),
  'with nulls equal': (item) => unique(item, 'shop', 'code').nullsEqual(),
  'among live rows': among((item) => item.goneAt.isNull()),
  'among gone rows': among((item) => item.goneAt.isNotNull()),
  'among all but one state': among((item) => item.state.ne('old')),
  'among some states or shops': among((item) => item.state.in(['new', null]).or(item.shop.gt(1).not())),
  'among those not false': among((item) => item.isLive.ne(false)),
};

const ITEMS = ['a', null].flatMap((code) =>
  [1, 2, null].flatMap((shop) =>
    [
      ['new', true, null],
      ['old', false, new Date(0)],
      [null, null, null],
    ].map(([state, isLive, goneAt]) => ({ code, shop, state, isLive, goneAt })),
  ),
);

onOnly('mongodb', (fixture) => {
  const collection = () => fixture.mongo.db.collection('items');
  async function items(uniqueness?: (item: any) => any) {
    await collection().drop();
    return fixture.store.repository<any>({ name: 'items', key: 'id', columns, uniqueness } as any) as any;
  }
  /** How many keys and documents the server looks at for the last query of some work. */
  async function examinedBy(work: () => Promise<unknown>) {
    fixture.mongo.commands.length = 0;
    await work();
    const { pipeline, collation } = fixture.mongo.commands.findLast(({ aggregate }) => aggregate);
    const plan = JSON.stringify(
      await collection().aggregate(pipeline, { collation }).explain('executionStats'),
    );
    return Math.max(
      ...Array.from(plan.matchAll(/"total(?:Keys|Docs)Examined":(\d+)/g), ([, count]) => Number(count)),
    );
  }

  test.each(Object.entries(KEYS))(
    'the index of a key %s refuses exactly what the rule does',
    async (_, key) => {
      const outcomesOf = async (repository: any) => {
        const outcomes = [];
        for (const item of [...ITEMS, ...ITEMS])
          outcomes.push(
            await repository.save(item).then(
              () => 'saved',
              (error: any) => error.code,
            ),
          );
        return outcomes;
      };
      const ruled = await items(key);
      const expected = await outcomesOf(ruled);
      const unruled = await items();
      await collection().createIndexes(ruled.uniqueIndexes({}));

      expect(await outcomesOf(unruled)).toEqual(expected);
      expect(new Set(expected)).toEqual(new Set(['saved', 'UNIQUENESS']));
    },
  );

  test.each<[(item: any) => any, string]>([
    [(item) => unique(item, 'code').ignoringCase(), 'ignores case'],
    [(item) => unique(item, (own: any) => [own.code.orElse('')]), 'computes a value'],
    [among((item) => item.state.contains('x')), 'a partial index cannot say'],
  ])('a key that no index enforces exactly is named (%#)', async (key, reason) => {
    const repository = await items(key);

    expect(() => repository.uniqueIndexes({ code: 'a' })).toThrow(
      new RegExp(`the key on code.* exactly: .*${reason}`),
    );
  });

  test('an index of your own gives the usual error, with its fields', async () => {
    const repository = await items();
    await collection().createIndexes([
      { key: { state: 1 }, name: 'state', unique: true, sparse: true },
      { key: { shop: 1, code: 1 }, name: 'both', unique: true },
    ]);
    await repository.save({ shop: 1, code: ' index: state ' });

    expect((await failure(repository.save({ shop: 1, code: ' index: state ' }))).violations).toMatchObject([
      { fields: ['shop', 'code'] },
    ]);
  });

  test('checks, rules and later pages look at few documents', async () => {
    const repository = await items(KEYS['among live rows']);
    await collection().insertMany(
      Array.from({ length: 3000 }, (_, n) => ({
        code: `Code ${n}`,
        state: `State ${n}`,
        ...(n % 2 && { shop: n }),
      })),
    );
    await collection().createIndexes([
      ...repository.uniqueIndexes({}),
      { key: { state: 1 } },
      { key: { shop: 1, _id: 1 } },
    ]);
    const options = { size: 10, orderBy: { shop: 'asc' } };
    const pageAfter = async (size: number) =>
      (await repository.page(everything(), { ...options, size })).next;
    const [withValues, withNulls] = [await pageAfter(1000), await pageAfter(2500)];

    for (const work of [
      () => repository.check({ code: 'new' }),
      () => repository.find(rule((item) => item.state.ignoringCase().eq('STATE 2999'))),
      () => repository.find(rule((item) => item.state.startsWith('State 299'))),
      () => repository.page(everything(), options),
      () => repository.page(everything(), { ...options, after: withValues }),
      () => repository.page(everything(), { ...options, after: withNulls }),
    ])
      expect([String(work), (await examinedBy(work)) < 100]).toEqual([String(work), true]);
    expect(await examinedBy(() => repository.count(rule((item) => item.state.length().eq(1))))).toBe(3000);
  });
});
