// A standalone server has no transactions. MONGODB_STANDALONE_URL adds these tests.
import { everything, unique, where } from 'specwise';
import { MongoStore } from 'specwise/mongodb';
import { MONGODB_STANDALONE_URL, scratchMongo } from '../../support/mongodb.js';
import { rule } from '../../support/pages.js';
import { failure } from '../../support/stores.js';

const LINES = { name: 'lines', key: 'id', columns: { id: 'objectId', sku: 'text' } };
const ORDERS: any = {
  name: 'orders',
  key: 'id',
  columns: { id: 'integer', code: 'text', low: 'integer', high: 'integer', version: 'integer' },
  relations: { lines: { many: LINES, embedded: true } },
};
const byCode = (order: any) => unique(order, 'code');

(MONGODB_STANDALONE_URL ? describe : describe.skip)('on a standalone mongodb', () => {
  let mongo: ReturnType<typeof scratchMongo>;
  const open = (more: object = {}) => new MongoStore(mongo.db).repository<any>({ ...ORDERS, ...more });
  const codesOf = (results: PromiseSettledResult<unknown>[]) =>
    results.map((result: any) => result.reason?.code ?? 'saved').sort();
  beforeEach(() => void (mongo = scratchMongo(MONGODB_STANDALONE_URL)));
  afterEach(() => mongo.drop());

  test('one document is saved, changed, found and removed, with its embedded list', async () => {
    const orders = open();
    const first = await orders.save({ code: 'a', lines: [{ sku: 'x' }, { sku: 'y' }] });
    const second = await orders.save({
      ...first,
      code: 'b',
      lines: [{ ...first.lines[1], sku: 'z' }, { sku: 'new' }],
    });

    expect(second).toMatchObject({ code: 'b', lines: [{ sku: 'z' }, { sku: 'new' }] });
    expect(await orders.find(rule((order) => order.lines.count().eq(2)))).toEqual([second]);
    await orders.remove(second);
    expect(await orders.count()).toBe(0);
  });

  test('within() judges a document as it will be stored', async () => {
    const withLines = open().within(rule((order) => order.code.eq('a').and(order.lines.count().eq(1))));

    const saved = await withLines.save({ code: 'a', lines: [{ sku: '$x' }] });

    expect((await failure(withLines.save({ code: 'a', lines: [] }))).code).toBe('VALIDATION');
    expect((await failure(withLines.save({ ...saved, lines: [] }))).code).toBe('VALIDATION');
    expect(await open().find()).toEqual([saved]);
  });

  test('a key is saved only while an index enforces it, and then a race has one winner', async () => {
    const orders = open({ uniqueness: byCode });
    await expect(orders.save({ code: 'a' })).rejects.toThrow('Create the indexes that uniqueIndexes() gives');
    await mongo.db.collection('orders').createIndexes(orders.uniqueIndexes({}));

    const results = await Promise.allSettled(Array.from({ length: 16 }, () => orders.save({ code: 'a' })));

    expect(codesOf(results)).toEqual([...Array(15).fill('UNIQUENESS'), 'saved']);
    await mongo.db.collection('orders').dropIndexes();
    await expect(orders.save({ code: 'b' })).rejects.toThrow('no index enforces the key on code');
    await mongo.db.collection('orders').createIndex({ code: 1 }, { unique: true });
    await orders.save({ code: 'b' });
    expect((await failure(open().save({ code: 'b' }))).violations).toMatchObject([{ fields: ['code'] }]);
  });

  test('what needs a transaction is refused with the remedy, and nothing is written', async () => {
    const orders = open();
    const before = [await orders.save({ code: 'a' }), await orders.save({ code: 'b' })];
    const apart = { relations: { lines: { many: LINES, foreignKey: 'order' } } };

    for (const call of [
      () => orders.saveAll([{ code: 'c' }, { code: 'd' }]),
      () => orders.removeWhere(everything()),
      () => open(apart).save({ lines: [{ sku: 'x' }] }),
      () => open({ uniqueness: (order: any) => byCode(order).ignoringCase() }).save({ code: 'c' }),
      () => open({ uniqueness: () => where((other: any) => other.low.gt(5)) }).save({}),
      () => new MongoStore(mongo.db).transaction(() => orders.save({})),
    ])
      expect(await failure(call())).toMatchObject({
        code: 'UNSUPPORTED',
        message: expect.stringContaining('--replSet'),
      });
    expect([await orders.find(), await mongo.db.collection('lines').countDocuments()]).toEqual([before, 0]);
  });

  test('a save that is refused on its stored values writes nothing', async () => {
    const orders = open({ invariants: () => where((order: any) => order.id.isNull().or(order.id.gt(5))) });

    expect((await failure(orders.save({}))).code).toBe('VALIDATION');
    expect(await orders.count()).toBe(0);
  });

  test('saves at once never mix their values, and with a version only one wins', async () => {
    const [orders, versioned] = [open(), open({ version: 'version' })];
    for (let round = 0; round < 10; round++) {
      const order = await orders.save({ low: 0, high: 9, lines: [] });
      await Promise.all(
        [
          { low: 8, lines: [{ sku: 'a' }] },
          { high: 1, lines: [{ sku: 'b' }] },
        ].map((own) => orders.save({ ...order, ...own })),
      );
      const { low, high, lines } = await orders.findByKey(order.id);
      expect(['8,9,1', '0,1,1']).toContain([low, high, lines.length].join());
    }
    const loaded = await versioned.save({});

    expect(
      codesOf(await Promise.allSettled([1, 2, 3].map((low) => versioned.save({ ...loaded, low })))),
    ).toEqual(['CONCURRENCY', 'CONCURRENCY', 'saved']);
  });
});
