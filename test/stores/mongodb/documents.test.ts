// How entities are kept as documents, beside other writers.
import { Binary, Decimal128, Double, Int32, Long, MongoClient, ObjectId } from 'mongodb';
import { everything, unique } from 'specwise';
import { MongoStore } from 'specwise/mongodb';
import { MONGODB_URL } from '../../support/mongodb.js';
import { ids, pagesOf, rule } from '../../support/pages.js';
import { failure, onEveryStore, onOnly } from '../../support/stores.js';

const LINES = { name: 'lines', key: 'id', columns: { id: 'objectId', sku: 'text', quantity: 'integer' } };
const ORDERS: any = {
  name: 'orders',
  key: 'id',
  columns: {
    id: 'objectId',
    note: 'text',
    'address.city': 'text',
    'address.floor': 'integer',
    extra: 'json',
  },
  relations: { lines: { many: LINES, embedded: true, foreignKey: 'order_id' } },
};
const cells = (type: any): any => ({ name: 'cells', key: 'id', columns: { id: 'integer', x: type } });

onEveryStore((fixture) => {
  test('an objectId key is made, loads as text, and takes no other text', async () => {
    const orders: any = await fixture.repository(ORDERS);
    const saved = await orders.save({ lines: [{ sku: 'a' }, { sku: 'b' }] });

    expect([saved.id, ...ids(saved.lines)]).toEqual(Array(3).fill(expect.stringMatching(/^[0-9a-f]{24}$/)));
    expect(saved.lines.map(({ sku }: any) => sku)).toEqual(['a', 'b']);
    expect(await orders.findByKey(saved.id.toUpperCase())).toEqual(saved);
    expect(await orders.findByKey('no id')).toBeUndefined();
    await expect(orders.count(rule((order) => order.id.eq({ i0: 1 })))).rejects.toThrow('hexadecimal text');
    expect(
      await orders.count(rule((order) => order.id.startsWith(saved.id.slice(0, 5)).and(order.id.gt('1')))),
    ).toBe(1);
    expect((await failure(orders.save({ id: 'twelve bytes' }))).message).toContain('24 hexadecimal digits');
  });
});

onOnly('mongodb', (fixture) => {
  const collection = (name: string) => fixture.mongo.db.collection<any>(name);
  const stored = (name: string) => collection(name).find({}, { promoteValues: false }).toArray();
  const sentBy = async (work: () => Promise<unknown>) => {
    fixture.mongo.commands.length = 0;
    await work();
    return [...fixture.mongo.commands];
  };

  test('the key is _id, paths nest, children are inside, and an absent value is left out', async () => {
    const orders: any = await fixture.repository(ORDERS);
    const { id, lines } = await orders.save({ note: null, address: { city: 'Lima' }, lines: [{ sku: 'a' }] });

    expect(await stored('orders')).toEqual([
      {
        _id: ObjectId.createFromHexString(id),
        address: { city: 'Lima' },
        lines: [{ _id: ObjectId.createFromHexString(lines[0].id), sku: 'a' }],
      },
    ]);
    expect(
      await sentBy(() => orders.find(rule((order) => order.lines.some((line: any) => line.sku.eq('a'))))),
    ).toHaveLength(1);
  });

  test('a save sends only what changed, in one operation, and keeps what is not declared with its type', async () => {
    const orders: any = await fixture.repository(ORDERS);
    const [a, b, c] = [1, 2, 3].map(() => new ObjectId());
    const odd = { weight: new Double(1), big: Long.fromBigInt(2n ** 60n), '9': 'x' };
    const lines = [a, b, c].map((_id) => ({ _id, sku: 'kept sku', quantity: 1, ...odd }));
    await collection('orders').insertOne({ note: 'kept note', address: { floor: 2, ...odd }, lines, ...odd });
    const [order] = await orders.find();
    const changed = {
      ...order,
      address: { city: 'Lima' },
      lines: [{ ...order.lines[0], quantity: null }, order.lines[2], { sku: 'new' }],
    };

    expect((await sentBy(() => orders.save(order))).filter(({ update }) => update)).toEqual([]);
    const updates = (await sentBy(() => orders.save(changed))).flatMap((command) =>
      command.update === 'orders' ? command.updates : [],
    );

    expect(updates).toHaveLength(1);
    expect(JSON.stringify(updates)).not.toContain('kept');
    expect(await stored('orders')).toEqual([
      {
        ...{
          _id: ObjectId.createFromHexString(order.id),
          note: 'kept note',
          address: { city: 'Lima', ...odd },
          ...odd,
        },
        lines: [
          { _id: a, sku: 'kept sku', ...odd },
          { ...lines[2], quantity: new Int32(1) },
          { _id: expect.anything(), sku: 'new' },
        ],
      },
    ]);
  });

  test('a child that moves to another document takes its undeclared fields along', async () => {
    const orders: any = await fixture.repository(ORDERS);
    const line = { _id: new ObjectId(), sku: 'a', weight: new Double(1) };
    await collection('orders').insertMany([{ lines: [line] }, {}]);
    const [from, to] = await orders.find();

    await orders.saveAll([
      { ...from, lines: [] },
      { ...to, lines: from.lines },
    ]);

    expect((await stored('orders')).map(({ lines }) => lines)).toEqual([[], [line]]);
  });

  test('text that begins with $ stays text, and an object never becomes an operator', async () => {
    const orders: any = await fixture.repository({
      ...ORDERS,
      uniqueness: (order: any) => unique(order, 'note'),
    });
    const extra = { $gt: '', 'a.b': '$note', $where: { $literal: '$$ROOT' }, ['__proto__']: 1 };
    const first = await orders.save({ note: 'plain', lines: [{ sku: 'plain' }] });
    const saved = await orders.save({
      ...first,
      note: '$note',
      address: { city: '$$REMOVE' },
      extra,
      lines: [{ ...first.lines[0], sku: '$sku' }, { sku: '$$NOW' }],
    });
    await orders.save({ note: 'other', extra: { $set: 1 } });

    expect(await orders.findByKey(first.id)).toEqual(saved);
    expect([saved.note, saved.address.city, saved.lines[0].sku, saved.lines[1].sku]).toEqual([
      '$note',
      '$$REMOVE',
      '$sku',
      '$$NOW',
    ]);
    expect(JSON.stringify(saved.extra)).toBe(JSON.stringify(extra));
    for (const build of [
      (order: any) => order.note.eq('$note'),
      (order: any) => order.note.orElse('$x').in(['$note']),
      (order: any) => order.note.orElse('').startsWith('$'),
      (order: any) => order.note.like('$%'),
      (order: any) => order.extra.at('a.b').eq('$note'),
      (order: any) => order.extra.at('$gt').isNotNull(),
    ])
      expect(ids(await orders.find(rule(build)))).toEqual([first.id]);
    expect((await failure(orders.save({ note: { $ne: null } }))).code).toMatch(/VALIDATION|INVALID/);
    await expect(orders.findByKey({ $ne: null })).rejects.toThrow('findByKey');
    await expect(orders.find(rule((order) => order.note.eq({ $ne: 'x' })))).rejects.toThrow('note.$ne');
    await expect(orders.save({ extra: [{ $ref: 'a.b', $id: 1 }] })).rejects.toThrow('Rename them');
    expect(() => fixture.store.repository<any>(cells({ type: 'text', name: '$where' }))).toThrow(
      'has the field $where',
    );
  });

  test.each<[any, unknown]>([
    ['text', 5],
    ['text', ['a']],
    ['integer', '5'],
    ['integer', 1.5],
    ['integer', Long.fromBigInt(2n ** 60n)],
    ['number', NaN],
    ['number', Decimal128.fromString('1.5')],
    ['bigint', 0.5],
    ['decimal', 0.1],
    ['boolean', 1],
    ['datetime', '2024-01-31T00:00:00Z'],
    ['date', '31/01/2024'],
    ['objectId', '0'.repeat(24)],
    ['uuid', new Binary(new Uint8Array(16), 4)],
    ['binary', 'a'],
    ['json', { at: new Date() }],
    [{ type: 'text', list: true }, 'a'],
    [{ type: 'text', list: true }, [1]],
  ])('a %j field that holds %p is an error that names it, until a save corrects it', async (type, x) => {
    const rows: any = await fixture.repository(cells(type));
    await collection('cells').insertOne({ _id: 1, x });

    for (const read of [() => rows.find(), () => rows.pick(everything(), ['x'])])
      expect(await failure(read())).toMatchObject({
        code: 'MAPPING',
        message: expect.stringContaining('The field x of cells'),
      });
    expect(await rows.save({ id: 1, x: null })).toEqual({ id: 1, x: null });
  });

  test('a value of another type is never removed as a match, nor computed with', async () => {
    const rows: any = await fixture.repository(cells('integer'));
    await collection('cells').insertMany([[1, 2], '1', 1].map((x, _id) => ({ _id, x })));

    await expect(rows.count(rule((row) => row.x.plus(1).gt(0)))).rejects.toThrow(
      'The field x of cells holds a value of the type array',
    );
    expect(await rows.removeWhere(rule((row) => row.x.eq(1)))).toBe(1);
  });

  test('a document past 16 MB, or a decimal past 34 digits, is refused with nothing written', async () => {
    const orders: any = await fixture.repository(ORDERS);
    const large = 'x'.repeat(9_000_000);
    const saved = await orders.save({ note: large });

    for (const entities of [
      [{ note: 'first' }, { note: large + large }],
      [{ note: 'first' }, { ...saved, lines: [{ sku: large }] }],
      [{ ...saved, extra: large }],
    ])
      expect(await failure(orders.saveAll(entities))).toMatchObject({
        code: 'UNSUPPORTED',
        message: expect.stringContaining('16 MB'),
      });
    expect(await orders.pick(everything(), ['id', 'extra'])).toEqual([{ id: saved.id, extra: null }]);
    await expect(
      (await fixture.repository<any>(cells('decimal'))).save({ x: `0.${'3'.repeat(35)}` }),
    ).rejects.toThrow('34 digits');
  });

  test('a counted key is above every stored one, whoever wrote it', async () => {
    const rows: any = await fixture.repository(cells('text'));
    await rows.save({});
    await collection('cells').insertOne({ _id: 40 });

    expect(ids(await rows.saveAll([{}, { id: 50 }, {}]))).toEqual([51, 50, 52]);
    expect(new Set(ids(await Promise.all(Array.from({ length: 20 }, () => rows.save({}))))).size).toBe(20);
  });

  test('a composite key finds its document in any order of its fields, through the index on _id', async () => {
    const seats: any = await fixture.repository<any>({
      name: 'seats',
      key: ['hall', 'seat'],
      columns: { hall: 'text', seat: 'integer', holder: 'text' },
    });
    await collection('seats').insertOne({ _id: { seat: 1, hall: 'a' } });

    await seats.saveAll([1, 2].map((seat) => ({ hall: 'a', seat, holder: 'ann' })));

    expect(await collection('seats').find().toArray()).toEqual([
      { _id: { seat: 1, hall: 'a' }, holder: 'ann' },
      { _id: { hall: 'a', seat: 2 }, hall: 'a', seat: 2, holder: 'ann' },
    ]);
    const plan = await collection('seats')
      .find(seats.condition(rule((own) => own.hall.eq('a').and(own.seat.in([1, 2])))))
      .explain();
    expect(JSON.stringify(plan.queryPlanner.winningPlan)).toContain('IXSCAN');
  });

  test("neither a collection's collation nor the client's settings change an answer", async () => {
    const client = new MongoClient(MONGODB_URL!, {
      useBigInt64: true,
      ignoreUndefined: true,
      promoteBuffers: true,
      writeConcern: { w: 0 },
    });
    const db = client.db(fixture.mongo.db.databaseName);
    await db.createCollection('loose', { collation: { locale: 'en', strength: 1 }, writeConcern: { w: 1 } });
    const rows = new MongoStore(db).repository<any>({
      name: 'loose',
      key: 'id',
      columns: { id: 'integer', name: 'text', big: 'bigint', bytes: 'binary' },
      uniqueness: (row) => unique(row, 'name'),
    });
    try {
      const saved = await rows.saveAll(
        ['b', 'a', 'A'].map((name) => ({ name, big: 2n ** 62n, bytes: new Uint8Array([1]) })),
      );

      expect(await rows.find(rule((row) => row.name.eq('a')))).toEqual([saved[1]]);
      expect(await pagesOf(rows, 2, { name: 'asc' })).toEqual([[3, 2], [1]]);
      expect(await rows.removeWhere(rule((row) => row.name.eq('A')))).toBe(1);
    } finally {
      await client.close();
    }
  });

  test('a table is never both embedded and a collection', async () => {
    const lines = fixture.store.repository<any>(LINES as any);
    await lines.count();
    expect(() => fixture.store.repository(ORDERS)).toThrow('Open the repository of orders first');

    const other = new MongoStore(fixture.mongo.db);
    const [early, orders] = [other.repository<any>(LINES as any), other.repository<any>(ORDERS)];
    await orders.removeWhere(everything());
    await orders.save({ lines: [{ sku: 'a' }] });
    await early.save({ ...(await early.getOne(everything())), sku: 'b' });
    expect((await orders.getOne(everything())).lines).toMatchObject([{ sku: 'b' }]);
    await expect(early.save({ sku: 'c' })).rejects.toThrow('names no owner');
  });

  test('condition() is a filter for a query of your own, with the scope', async () => {
    const orders: any = await fixture.repository({
      ...ORDERS,
      relations: { ...ORDERS.relations, cell: { one: cells('text'), foreignKey: 'cell_id' } },
    });
    await orders.saveAll(
      ['A', 'a', 'b'].map((note, n) => ({ note, lines: [{ quantity: n }, { quantity: 1 }] })),
    );
    const large = orders.within(rule((order) => order.lines.sum((line: any) => line.quantity).gt(1)));

    await collection('orders').updateMany(
      large.condition(rule((order) => order.note.ignoringCase().eq('A'))),
      { $set: { note: 'hit' } },
    );

    expect((await orders.find()).map(({ note }: any) => note)).toEqual(['A', 'hit', 'b']);
    expect(() => orders.condition(rule((order) => order.cell.x.eq('a')))).toThrow('Get the keys with pick()');
  });
});
