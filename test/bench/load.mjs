// What a busy server feels: many callers, the lock table, long rules and long streams.
import assert from 'node:assert/strict';
import { anyOf, everything, unique, where } from 'specwise';
import { SqlStore } from 'specwise/sql';
import { NAMES, withDatabase } from './database.mjs';
import { alternate, once, range, reportRatio, requireSameAnswers } from './timing.mjs';

const [dialect] = process.argv.slice(2);
const on = NAMES[dialect];
let serial = 0;

await withDatabase(dialect, async ({ db, store, run, ordersTable, ownTable, analyze }) => {
  const table = await ordersTable(50_000);
  const definition = { ...table, uniqueness: (order) => unique(order, 'shop') };
  const orders = store.repository(definition);

  const values = range(10_000).map((n) => n * 3);
  const [listed, joined] = [
    where((order) => order.shop.in(values)),
    anyOf(...values.map((value) => where((order) => order.shop.eq(value)))),
  ];
  const rules = { listed: () => orders.count(listed), joined: () => orders.count(joined) };
  await requireSameAnswers(rules);
  const times = await alternate(rules, 18);
  reportRatio(`\`anyOf\` of 10,000 \`eq\` / \`in\`: ${on}`, times.joined, times.listed, { atMost: 3 });

  const streaming = (own, rows) =>
    once(async () => {
      let seen = 0;
      for await (const order of store.repository(own).stream(everything(), { orderBy: { total: 'desc' } }))
        seen += Math.sign(order.id);
      assert.equal(seen, rows);
    });
  const large = await ordersTable(500_000);
  for (const own of [table, large]) await analyze(own);
  await streaming(table, 50_000);
  reportRatio(
    `\`stream\` with no index, 500,000 rows / 50,000: ${on}`,
    await streaming(large, 500_000),
    await streaming(table, 50_000),
    { atMost: 20 },
  );

  for (const statement of orders.uniqueIndexes({})) await run(statement);
  const next = () => ({ shop: 1_000_000 + serial++ });
  const locking = new SqlStore(db, dialect, {
    lockTable: await ownTable('id bigint primary key, n bigint not null'),
  }).repository(definition);
  const locks = await alternate(
    { rows: () => locking.save(next()), server: () => orders.save(next()) },
    1500,
  );
  reportRatio(`\`save\` with a lock table / without: ${on}`, locks.rows, locks.server, { atMost: 1.5 });

  const byHand = (order) =>
    db.transaction().execute(async (trx) => {
      assert.ok(
        !(await trx.selectFrom(table.name).select('id').where('shop', '=', order.shop).executeTakeFirst()),
      );
      await trx.insertInto(table.name).values(order).execute();
    });
  const sixteen = (save) => () => Promise.all(range(16).map(() => save(next())));
  const busy = await alternate({ ours: sixteen(orders.save), byHand: sixteen(byHand) }, 150);
  reportRatio(`16 saves at once, on distinct keys / hand-written Kysely: ${on}`, busy.ours, busy.byHand);
});
