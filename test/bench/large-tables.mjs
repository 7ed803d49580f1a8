// What must not slow down or grow with the table. Run with --expose-gc.
import assert from 'node:assert/strict';
import { everything, unique, where } from 'specwise';
import { NAMES, withDatabase } from './database.mjs';
import { reportStreamHeap } from './streaming.mjs';
import { alternate, reportRatio } from './timing.mjs';

const [dialect] = process.argv.slice(2);
const on = NAMES[dialect];
const MILLION = 1_000_000;

const KEYS = {
  exact: (order) => unique(order, 'code'),
  composite: (order) => unique(order, 'shop', 'code'),
  ignoringCase: (order) => unique(order, 'code').ignoringCase(),
  among: (order) => unique(order, 'code').among(where((other) => other.paid.eq(false))),
  nullsEqual: (order) => unique(order, 'shop', 'code').nullsEqual(),
};

let serial = 0;
// MySQL's indexes are MariaDB's but for the words that fold case, so two kinds stand for all.
for (const [kind, uniqueness] of Object.entries(KEYS).filter(
  ([name]) => dialect !== 'mysql' || /exact|Case/.test(name),
)) {
  await withDatabase(dialect, async ({ store, run, ordersTable, analyze }) => {
    const contenders = {};
    for (const rows of [1000, MILLION]) {
      const table = await ordersTable(rows);
      const orders = store.repository({ ...table, uniqueness });
      for (const statement of orders.uniqueIndexes({})) await run(statement);
      await analyze(table);
      await assert.rejects(orders.save({ code: 'Order-7', shop: 7, paid: false }), { code: 'UNIQUENESS' });
      // New values are spread over the whole index.
      contenders[rows] = async () => {
        const near = (serial++ * 7919) % rows;
        await orders.save({
          code: `Order-${near}-${serial}`,
          shop: kind === 'nullsEqual' ? null : near,
          paid: false,
        });
      };
    }
    const times = await alternate(contenders, 450);
    reportRatio(`\`save\` at 1,000,000 rows / 1,000: ${on}, ${kind}`, times[MILLION], times[1000], {
      atMost: 2,
    });
  });
}

await withDatabase(dialect, async ({ store, run, ordersTable, analyze }) => {
  const table = await ordersTable(MILLION);
  await run(`create index ${table.name}_total on ${table.name} (total, id)`);
  await analyze(table);
  const orders = store.repository(table);

  const options = { size: 50, orderBy: { total: 'asc' } };
  const highest = await orders.findFirst(everything(), { orderBy: { total: 'desc', id: 'desc' } });
  const top = where((order) => order.total.eq(highest.total));
  const { next: after } = await orders.page(top, { ...options, size: (await orders.count(top)) - 50 });
  const pages = {
    first: async () => orders.page(everything(), options),
    last: async () => orders.page(everything(), { ...options, after }),
  };
  const last = await pages.last();
  assert.deepEqual([last.items.length, last.items.at(-1), last.next], [50, highest, undefined]);
  const times = await alternate(pages, 1500);
  reportRatio(`The last page of 1,000,000 rows / the first: ${on}`, times.last, times.first, { atMost: 2 });

  await reportStreamHeap(orders, on);
});
