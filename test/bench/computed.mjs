// Sums and counts against a loop over doubles, and against hand-written SQL.
import { sql } from 'kysely';
import { where } from 'specwise';
import { NAMES, withDatabase } from './database.mjs';
import { alternate, race, range, reportRatio, requireSameAnswers, seeded } from './timing.mjs';

const [place] = process.argv.slice(2);
const LIMIT = 100.005;
const large = where((order) => order.lines.sum((line) => line.price.times(line.quantity)).gte(LIMIT));
const busy = where((order) => order.lines.count((line) => line.quantity.gt(2)).gte(3));

async function inMemory() {
  const random = seeded(1);
  const line = () => ({ price: Math.round(random() * 2000) / 100, quantity: 1 + Math.floor(random() * 4) });
  const orders = range(100_000).map((id) => ({ id, lines: range(4).map(line) }));
  const filters = {
    byHand: () =>
      orders.filter(({ lines }) => {
        let sum = 0;
        for (const { price, quantity } of lines) sum += price * quantity;
        return sum >= LIMIT;
      }),
    ours: () => large.filter(orders),
  };
  await requireSameAnswers(filters);
  const { ours, byHand } = await race(filters);
  reportRatio('`filter` with an exact sum over four lines / a loop over doubles', ours, byHand, {
    atMost: 1.5,
  });
}

async function inDatabase({ db, store, run, ordersTable, ownTable, analyze }) {
  async function shop(size) {
    const orders = await ordersTable(size);
    const name = await ownTable(
      `id integer primary key, order_id integer, price decimal(10, 2), quantity integer`,
    );
    await run(`create index ${name}_order on ${name} (order_id)`);
    for (const n of range(4))
      await run(
        `insert into ${name} select id * 4 + ${n}, id, (id * ${37 + n * 12} % 2000) / 100.0, 1 + (id * ${n + 1} + id % 7) % 4 from ${orders.name}`,
      );
    const lines = {
      name,
      key: 'id',
      columns: { id: 'integer', price: { type: 'decimal', scale: 2 }, quantity: 'integer' },
    };
    await Promise.all([orders, lines].map(analyze));
    const repository = store.repository({
      ...orders,
      relations: { lines: { many: lines, foreignKey: 'order_id' } },
    });
    const byHand = async (value, test) => {
      const text = `select count(*) as total from ${orders.name} o where (select ${value} from ${name} l where l.order_id = o.id${test}`;
      return Number((await sql.raw(text).execute(db)).rows[0].total);
    };
    return { repository, byHand };
  }
  const [small, big] = [await shop(2000), await shop(20_000)];
  for (const [name, rule, value, test] of [
    ['sum', large, 'sum(l.price * l.quantity)', `) >= ${LIMIT}`],
    ['count', busy, 'count(*)', ' and l.quantity > 2) >= 3'],
  ]) {
    const counts = { byHand: () => big.byHand(value, test), ours: () => big.repository.count(rule) };
    await requireSameAnswers(counts);
    const { ours, byHand, tenth } = await alternate(
      { ...counts, tenth: () => small.repository.count(rule) },
      24,
    );
    reportRatio(`A query with a ${name} / hand-written SQL: ${NAMES[place]}`, ours, byHand, { atMost: 1.2 });
    reportRatio(`A query with a ${name}, 20,000 orders / 2,000: ${NAMES[place]}`, ours, tenth, {
      atMost: 15,
    });
  }
}

await (place === 'memory' ? inMemory() : withDatabase(place, inDatabase));
