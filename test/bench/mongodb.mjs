// A repository against the driver's calls that one would write for the same job. Run with --expose-gc.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { MongoClient } from 'mongodb';
import { unique, where } from 'specwise';
import { MongoStore } from 'specwise/mongodb';
import { reportStreamHeap } from './streaming.mjs';
import { alternate, range, reportRatio, requireSameAnswers } from './timing.mjs';

const client = new MongoClient(process.env.MONGODB_URL);
const db = client.db(`bench_${randomBytes(4).toString('hex')}`);
const columns = { code: 'text', shop: 'integer', total: 'number', paid: 'boolean', placedAt: 'datetime' };
const orderOf = (code, n) => ({
  code,
  shop: n,
  total: (n % 9973) * 0.25,
  paid: n % 2 === 0,
  placedAt: new Date(n),
});

async function ordersOf(rows, id) {
  const collection = db.collection(`orders_${rows}_${id}`);
  const definition = { name: collection.collectionName, key: 'id', columns: { id, ...columns } };
  const orders = new MongoStore(db).repository({
    ...definition,
    uniqueness: (order) => unique(order, 'code'),
  });
  for (let start = 1; start <= rows; start += 50_000) {
    const numbers = range(Math.min(50_000, rows - start + 1)).map((n) => start + n);
    await collection.insertMany(
      numbers.map((n) => ({ ...(id === 'integer' && { _id: n }), ...orderOf(`Order-${n}`, n) })),
    );
  }
  await collection.createIndexes(orders.uniqueIndexes({}));
  return { collection, orders };
}

try {
  const { collection, orders } = await ordersOf(10_000, 'objectId');
  const toOrder = ({ _id, code, shop, total, paid, placedAt }) => ({
    id: _id.toHexString(),
    code,
    shop,
    total,
    paid,
    placedAt,
  });
  const [{ _id: last }] = await collection.find().sort({ _id: 1 }).skip(999).limit(1).toArray();
  const thousand = {
    byHand: async () =>
      (
        await collection
          .find({ _id: { $lte: last } })
          .sort({ _id: 1 })
          .toArray()
      ).map(toOrder),
    ours: async () => orders.find(where((order) => order.id.lte(last.toHexString()))),
  };
  await requireSameAnswers(thousand);
  const found = await alternate(thousand, 600);
  reportRatio("`find` of 1,000 documents / the driver's own: MongoDB", found.ours, found.byHand, {
    atMost: 1.15,
  });

  let serial = 0;
  const saveByHand = (order) =>
    client.withSession((session) =>
      session.withTransaction(async () => {
        if (await collection.findOne({ code: order.code }, { session, projection: { _id: 1 } }))
          throw new Error('taken');
        const { insertedId } = await collection.insertOne({ ...order }, { session });
        return { id: insertedId.toHexString(), ...order };
      }),
    );
  for (const save of [saveByHand, orders.save]) {
    const order = orderOf(`New-${serial++}`, 1);
    const saved = await save(order);
    assert.deepEqual(await orders.findByKey(saved.id), saved);
    await assert.rejects(save(order));
  }
  const [small, large] = [await ordersOf(1000, 'integer'), await ordersOf(1_000_000, 'integer')];
  // New values are spread over the whole index.
  const saving = (save, rows) => () => save(orderOf(`Order-${(serial++ * 7919) % rows}-${serial}`, 1));
  const times = await alternate(
    {
      byHand: saving(saveByHand, 10_000),
      ours: saving(orders.save, 10_000),
      small: saving(small.orders.save, 1000),
      large: saving(large.orders.save, 1_000_000),
    },
    900,
  );
  const against = 'a check and an insert in a transaction: MongoDB';
  reportRatio(`\`save\` / ${against}, with an ObjectId`, times.ours, times.byHand, { atMost: 2 });
  reportRatio(`\`save\` / ${against}, with a counted key`, times.small, times.byHand, { atMost: 2 });
  reportRatio('`save` at 1,000,000 rows / 1,000: MongoDB, exact', times.large, times.small, { atMost: 2 });
  await reportStreamHeap(large.orders, 'MongoDB');
} finally {
  await db.dropDatabase();
  await client.close();
}
