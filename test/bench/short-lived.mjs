// Rules that are built, asked once and dropped. Run with --expose-gc.
import { guard } from '@ucast/mongo2js';
import { allOf, anyOf, Specification, where } from 'specwise';
import { someOrders } from './shapes.mjs';
import { race, report, reportRatio, requireSameAnswers } from './timing.mjs';

const orders = someOrders(1000);

const sixConditions = (least) =>
  where((o) =>
    allOf(
      o.status.eq('confirmed'),
      o.processed.eq(false),
      o.product.lt(300),
      anyOf(o.total.gte(least), o.customer.vip.eq(true), o.customer.country.in(['NO', 'SE'])),
    ),
  );

class Urgent extends Specification {
  constructor(least) {
    super();
    this.least = least;
  }
  rule() {
    return sixConditions(this.least);
  }
}

const query = (least) => ({
  status: 'confirmed',
  processed: false,
  product: { $lt: 300 },
  $or: [{ total: { $gte: least } }, { 'customer.vip': true }, { 'customer.country': { $in: ['NO', 'SE'] } }],
});

const contenders = {
  ucast: () => orders.filter((order, n) => guard(query(n))(order)),
  where: () => orders.filter((order, n) => sixConditions(n).isSatisfiedBy(order)),
  'a class': () => orders.filter((order, n) => new Urgent(n).isSatisfiedBy(order)),
};
await requireSameAnswers(contenders);
const times = await race(contenders, { rounds: 15 });
for (const form of ['where', 'a class']) {
  reportRatio(
    `Build six conditions and answer once / ucast: ${form}`,
    times[form] / 1000,
    times.ucast / 1000,
    { atMost: form === 'where' ? 1 : 0.8 },
  );
}

function heapAfter(count) {
  for (let n = 0; n < count; n++) {
    const rule = new Urgent(n).or(where((o) => o[`field${n % 100_000}`].eq(n)));
    // Some get hot, each with a shape of its own, which overfills the cache of generated code.
    if (n % 199 === 0) rule.filter(orders);
    else rule.isSatisfiedBy(orders[0]);
  }
  // The engine keeps source that it has compiled for a few collections.
  for (let n = 0; n < 12; n++) globalThis.gc();
  return process.memoryUsage().heapUsed / 2 ** 20;
}
const [before, after] = [heapAfter(200_000), heapAfter(1_000_000)];
report({
  work: 'Heap after a million more throw-away rules / before',
  value: after / before,
  detail: `${after.toFixed(1)} MB / ${before.toFixed(1)} MB`,
  atMost: 1.05,
});
