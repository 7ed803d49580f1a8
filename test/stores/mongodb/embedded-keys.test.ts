// Keys of embedded children, which no index of the server keeps apart.
import { ObjectId } from 'mongodb';
import { unique } from 'specwise';
import { MONGODB_URL, scratchMongo } from '../../support/mongodb.js';
import { failure } from '../../support/stores.js';

const table = (name: string, id: string, more: object = {}): any => ({
  name,
  key: 'id',
  columns: { id, sku: 'text' },
  ...more,
});
const embedding = (many: object) => ({ many, embedded: true });

(MONGODB_URL ? describe : describe.skip)('on mongodb', () => {
  let mongo: ReturnType<typeof scratchMongo>;
  const open = (relations: object) =>
    mongo.newStore().repository<any>(table('orders', 'integer', { relations }));
  beforeEach(() => void (mongo = scratchMongo()));
  afterEach(() => mongo.drop());

  test('a save never changes a child of another owner that has the same key', async () => {
    const orders = open({ lines: embedding(table('lines', 'objectId')) });
    const lines = ['a', 'b'].map((sku) => ({ _id: new ObjectId(), sku }));
    await mongo.db.collection<any>('orders').insertMany([1, 2].map((_id) => ({ _id, lines })));
    const [first, second] = await orders.find();

    for (const changed of [[{ ...first, lines: [] }], [first, { ...second, lines: [] }]])
      expect((await failure(orders.saveAll(changed))).message).toContain('Give each its own _id');
    const edited = await orders.save({
      ...second,
      lines: second.lines.map((line: any) => ({ ...line, sku: 'z' })),
    });

    expect(await orders.find()).toEqual([first, edited]);
    await orders.remove(first);
    expect(await orders.find()).toEqual([edited]);
  });

  test('nor the children of such a child', async () => {
    const notes = embedding(table('notes', 'objectId'));
    const orders = open({ lines: embedding(table('lines', 'objectId', { relations: { notes } })) });
    const line = new ObjectId();
    await mongo.db
      .collection<any>('orders')
      .insertMany([1, 2].map((_id) => ({ _id, lines: [{ _id: line, notes: [{ _id: new ObjectId() }] }] })));
    const before = await orders.find();

    expect((await failure(orders.save({ ...before[0], sku: 'a' }))).code).toBe('MAPPING');
    expect(await orders.find()).toEqual(before);
  });

  test.each([{ embedded: true }, { foreignKey: 'order' }])(
    'a counted key is never one that the same save gives, with %j',
    async (where) => {
      const orders = open({ lines: { many: table('lines', 'integer'), ...where } });

      await orders.saveAll([
        { lines: [{ sku: 'new' }, { id: 1, sku: 'given' }] },
        { id: 1, lines: [{ id: 2 }] },
      ]);

      const found = await orders.find();
      expect(found.map(({ id, lines }) => [id, lines.map((line: any) => line.id)])).toEqual([
        [1, [2]],
        [2, [1, 3]],
      ]);
    },
  );

  test('uniqueness across two lists is refused, and not checked in one alone', async () => {
    const addresses = table('addresses', 'objectId', { uniqueness: (row: any) => unique(row, 'sku') });
    const orders = open({ home: embedding(addresses), work: embedding(addresses) });

    expect((await failure(orders.save({ home: [{ sku: 'a' }] }))).message).toContain('its own name');
    expect(await orders.count()).toBe(0);
  });
});
