// A repository against the Kysely that one would write for the same job.
import assert from 'node:assert/strict';
import { unique, where } from 'specwise';
import { isMysqlLike, NAMES, withDatabase } from './database.mjs';
import { alternate, median, once, range, reportRatio, requireSameAnswers } from './timing.mjs';

const [dialect] = process.argv.slice(2);
const on = NAMES[dialect];
/** MySQL has no RETURNING and no compound statements, so a save needs more round trips there. */
const MOST_FOR_A_SAVE = dialect === 'mysql' ? 2 : 1.5;

const toOrder = (row) => ({
  id: row.id,
  code: row.code,
  shop: row.shop,
  total: row.total,
  paid: Boolean(row.paid),
  placedAt: dialect === 'sqlite' ? new Date(row.placed_at) : row.placed_at,
});
const toRow = ({ code, shop, total, paid, placedAt }) =>
  dialect === 'sqlite'
    ? { code, shop, total, paid: Number(paid), placed_at: placedAt.toISOString() }
    : { code, shop, total, paid, placed_at: placedAt };
let serial = 0;
const newOrder = () => ({ code: `New-${serial++}`, shop: 1, total: 9.5, paid: false, placedAt: new Date() });

await withDatabase(dialect, async ({ db, store, run, ordersTable, ownTable, analyze }) => {
  const table = await ordersTable(10_000);
  const orders = store.repository({ ...table, uniqueness: (order) => unique(order, 'code') });
  await run(`create index ${table.name}_code on ${table.name} (code)`);
  for (const statement of orders.uniqueIndexes({})) await run(statement);
  await analyze(table);

  async function compare(work, atMost, calls, contenders) {
    const times = await alternate(contenders, calls);
    reportRatio(`${work} / hand-written Kysely: ${on}`, times.ours, times.byHand, { atMost });
  }

  const thousand = {
    byHand: async () =>
      (await db.selectFrom(table.name).selectAll().where('id', '<=', 1000).orderBy('id').execute()).map(
        toOrder,
      ),
    ours: async () => orders.find(where((order) => order.id.lte(1000))),
  };
  const single = {
    byHand: async () =>
      (
        await db.selectFrom(table.name).selectAll().where('code', '=', 'Order-77').orderBy('id').execute()
      ).map(toOrder),
    ours: async () => orders.find(where((order) => order.code.eq('Order-77'))),
  };
  await requireSameAnswers(thousand);
  await requireSameAnswers(single);
  await compare('`find` of 1,000 rows', 1.15, 900, thousand);
  await compare('`find` of one row by an index', 1.3, 9000, single);

  const early = where((order) => order.id.lte(1000));
  const picks = {
    byHand: async () =>
      db
        .selectFrom(table.name)
        .select(['id', 'code', 'total'])
        .where('id', '<=', 1000)
        .orderBy('id')
        .execute(),
    ours: async () => orders.pick(early, ['id', 'code', 'total']),
  };
  await requireSameAnswers(picks);
  await compare('`pick` of 1,000 rows', 1.15, 900, picks);

  const ofShop = where((order) => order.shop.gt(0));
  const limited = {
    inRule: async () => orders.find(ofShop.and(where((order) => order.code.eq('Order-77')))),
    within: async () => shop.find(where((order) => order.code.eq('Order-77'))),
  };
  const shop = orders.within(ofShop);
  await requireSameAnswers(limited);
  const { within, inRule } = await alternate(limited, 6000);
  reportRatio(`\`within\` / the same condition in the rule: ${on}`, within, inRule, { atMost: 1.1 });

  const links = await ownTable('a integer, b integer, primary key (a, b)');
  await db
    .insertInto(links)
    .values(range(1000).map((n) => ({ a: (n % 100) + 1, b: n * 7 + 1 })))
    .execute();
  await analyze({ name: links });
  const linked = store.repository({
    ...table,
    relations: { others: { many: table, through: { name: links, foreignKey: 'a', otherKey: 'b' } } },
  });
  const manyToMany = {
    async byHand() {
      const roots = (
        await db.selectFrom(table.name).selectAll().where('id', '<=', 100).orderBy('id').execute()
      ).map((row) => ({ ...toOrder(row), others: [] }));
      const byId = new Map(roots.map((root) => [root.id, root]));
      const rows = await db
        .selectFrom(links)
        .innerJoin(table.name, 'id', 'b')
        .selectAll(table.name)
        .select('a')
        .where('a', 'in', [...byId.keys()])
        .orderBy('id')
        .execute();
      for (const row of rows) byId.get(row.a).others.push(toOrder(row));
      return roots;
    },
    ours: async () => linked.find(where((order) => order.id.lte(100))),
  };
  await requireSameAnswers(manyToMany);
  await compare('100 rows with 1,000 many-to-many', 1.15, 600, manyToMany);

  const saveByHand = (order) =>
    db.transaction().execute(async (trx) => {
      if (
        await trx
          .selectFrom(table.name)
          .select('id')
          .where('code', '=', order.code)
          .limit(1)
          .executeTakeFirst()
      )
        throw new Error('taken');
      const insert = trx.insertInto(table.name).values(toRow(order));
      // Kysely's MySQL driver gives the new key, and the others the new row.
      if (isMysqlLike(dialect)) return { id: Number((await insert.executeTakeFirst()).insertId), ...order };
      return toOrder(await insert.returningAll().executeTakeFirst());
    });
  for (const save of [saveByHand, orders.save]) {
    const saved = await save(newOrder());
    assert.deepEqual(await orders.findByKey(saved.id), saved);
    await assert.rejects(save({ ...saved, id: undefined }));
  }
  await compare('`save` with an indexed key', MOST_FOR_A_SAVE, 3600, {
    byHand: async () => saveByHand(newOrder()),
    ours: async () => orders.save(newOrder()),
  });

  const updateByHand = (order) =>
    db.transaction().execute(async (trx) => {
      const read = trx.selectFrom(table.name).selectAll().where('id', '=', order.id);
      // SQLite has no row locks.
      const stored = toOrder(
        await (dialect === 'sqlite' ? read : read.forUpdate()).executeTakeFirstOrThrow(),
      );
      const rivals = trx
        .selectFrom(table.name)
        .select('id')
        .where('code', '=', order.code)
        .where('id', '<>', order.id);
      if (await rivals.limit(1).executeTakeFirst()) throw new Error('taken');
      const update = trx.updateTable(table.name).set({ total: order.total }).where('id', '=', order.id);
      if (!isMysqlLike(dialect)) return toOrder(await update.returningAll().executeTakeFirst());
      await update.execute();
      return { ...stored, total: order.total };
    });
  const loaded = await orders.find(where((order) => order.id.lte(1000)));
  const changedOrder = () => ({ ...loaded[serial++ % loaded.length], total: serial + 0.5 });
  for (const update of [updateByHand, orders.save]) {
    const changed = changedOrder();
    assert.deepEqual([await update(changed), await orders.findByKey(changed.id)], [changed, changed]);
    await assert.rejects(update({ ...changed, code: 'Order-2000' }));
  }
  await compare('`save` of one changed field', MOST_FOR_A_SAVE, 3600, {
    byHand: async () => updateByHand(changedOrder()),
    ours: async () => orders.save(changedOrder()),
  });

  if (dialect !== 'postgres') return;
  const times = [[], []];
  for (let round = 0; round < 3; round++) {
    const [singly, together] = [range(10_000).map(newOrder), range(10_000).map(newOrder)];
    times[0].push(
      await once(async () => {
        for (const order of singly) await orders.save(order);
      }),
    );
    times[1].push(await once(async () => assert.equal((await orders.saveAll(together)).length, 10_000)));
  }
  reportRatio(`10,000 saves one by one / \`saveAll\`: ${on}`, ...times.map(median), { atLeast: 10 });
});
