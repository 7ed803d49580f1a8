// The store beside Mongoose 9, and so on version 7 of the driver. The root's tests have version 6.
import { randomBytes } from 'node:crypto';
import os from 'node:os';
import mongoose, { Schema } from 'mongoose';
import { unique } from 'specwise';
import { MongoStore } from 'specwise/mongodb';
import { storeContract } from 'specwise/testing';
import { MONGODB_URL } from '../support/mongodb.js';
import { rule } from '../support/pages.js';
import { failure } from '../support/stores.js';

const CUSTOMERS = { name: 'customers', key: 'id', columns: { id: 'objectId', name: 'text' } };
const LINES = {
  name: 'lines',
  key: 'id',
  columns: { id: 'objectId', price: 'decimal', quantity: 'integer' },
};
const ORDERS: any = {
  name: 'orders',
  key: 'id',
  columns: {
    id: 'objectId',
    code: 'text',
    'address.city': 'text',
    tags: { type: 'text', list: true },
    createdAt: 'datetime',
  },
  relations: { customer: { one: CUSTOMERS, foreignKey: 'customer' }, lines: { many: LINES, embedded: true } },
  uniqueness: (order: any) => unique(order, 'code').ignoringCase(),
};

(MONGODB_URL ? describe : describe.skip)('on mongodb, beside Mongoose', () => {
  let connection: any, Customer: any, Order: any, store: MongoStore, orders: any;
  beforeAll(async () => {
    mongoose.set('transactionAsyncLocalStorage', true);
    // Under Jest, the driver cannot import this module by itself.
    connection = await mongoose
      .createConnection(MONGODB_URL!, {
        runtimeAdapters: { os },
        dbName: `specwise_${randomBytes(6).toString('hex')}`,
      })
      .asPromise();
    Customer = connection.model('Customer', new Schema({ name: String }));
    const line = new Schema({ price: Schema.Types.Decimal128, quantity: Number, gift: Boolean });
    const fields = { code: String, address: { city: String, zip: String }, tags: [String], lines: [line] };
    Order = connection.model(
      'Order',
      new Schema(
        { ...fields, customer: { type: Schema.Types.ObjectId, ref: 'Customer' } },
        { timestamps: true },
      ),
    );
    await Promise.all([Customer.init(), Order.init()]);
    store = new MongoStore(connection.db, {
      current: () => (mongoose as any).transactionAsyncLocalStorage.getStore()?.session,
    });
    orders = store.repository(ORDERS);
  });
  beforeEach(() => Order.deleteMany({}));
  afterAll(() => connection.dropDatabase().finally(() => connection.close()));

  test('each reads, queries and changes what the other wrote', async () => {
    const customer = await Customer.create({ name: 'Ann' });
    const lines = [{ price: '0.1', quantity: 3, gift: true }];
    const { id } = await Order.create({
      code: 'A',
      address: { city: 'Lima', zip: '01' },
      tags: ['x'],
      customer,
      lines,
    });
    await Order.create({ code: 'B' });
    const costs = rule((order) => order.lines.sum((own: any) => own.price.times(own.quantity)).eq(0.3));

    const order = await orders.getOne(costs.and(rule((own) => own.customer.name.eq('Ann'))));
    await orders.save({
      ...order,
      address: { city: 'Cusco' },
      lines: [
        { ...order.lines[0], quantity: 1 },
        { price: '0.2', quantity: 1 },
      ],
    });

    const document = await Order.findById(id).populate('customer');
    expect(document.toObject()).toMatchObject({
      ...{ address: { city: 'Cusco', zip: '01' }, customer: { name: 'Ann' }, tags: ['x'], __v: 0 },
      lines: [{ quantity: 1, gift: true }, { quantity: 1 }],
    });
    await document.validate();
    const named = rule((own) =>
      own.code
        .ignoringCase()
        .eq('a')
        .and(own.tags.includes('x'))
        .and(own.id.ne('0'.repeat(24))),
    );
    for (const each of [costs, named])
      expect((await Order.find(orders.condition(each))).map(({ code }: any) => code)).toEqual(['A']);
    expect((await failure(orders.save({ code: 'b' }))).code).toBe('UNIQUENESS');
  });

  test("a save is part of Mongoose's transaction, and of rivals there one wins with all that it wrote", async () => {
    const place = (code: string, name: string) =>
      connection.transaction(async () => {
        const customer = await Customer.create({ name });
        await orders.save({ code, customer: { id: customer.id } });
        expect(await Order.countDocuments({ code })).toBe(1);
        if (name === 'undone') throw new Error(name);
      });
    await failure(place('undone', 'undone'));

    const results = await Promise.allSettled(['ab', 'aB', 'Ab', 'AB'].map((code) => place(code, 'rival')));

    expect(results.map((result: any) => result.reason?.code).sort()).toEqual([
      ...Array(3).fill('UNIQUENESS'),
      undefined,
    ]);
    expect([
      await Order.countDocuments(),
      await Customer.countDocuments({ name: ['rival', 'undone'] }),
    ]).toEqual([1, 1]);
  });

  test('a model takes part in the transaction of the store', async () => {
    await failure(
      store.transaction(async () => {
        await Order.create([{ code: 'a' }], { session: store.session });
        await orders.save({ code: 'A' });
      }),
    );

    expect(await Order.countDocuments()).toBe(0);
  });

  const empty = async () => {
    const { db } = connection;
    for (const { collectionName } of await db.collections())
      if (/^(contract|specwise)_/.test(collectionName)) await db.collection(collectionName).deleteMany({});
    return new MongoStore(db);
  };
  for (const { name, run } of storeContract(empty, { lacks: ['savepoints'] }))
    test(name, () => expect(run()).resolves.toBeUndefined());
});
