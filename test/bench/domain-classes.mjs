// A find through mapRepository against the same find and then the mapper by hand.
import { mapRepository, where } from 'specwise';
import { NAMES, withDatabase } from './database.mjs';
import { alternate, reportRatio, requireSameAnswers } from './timing.mjs';

const [dialect] = process.argv.slice(2);

class Code {
  constructor(value) {
    this.value = value;
  }
}
class Order {
  constructor(props) {
    this.props = props;
  }
  getProps() {
    return this.props;
  }
}
const toDomain = ({ id, code, shop, total, paid, placedAt }) =>
  new Order({ id, code: new Code(code), shop, total, paid, placedAt });

await withDatabase(dialect, async ({ store, ordersTable }) => {
  const rows = store.repository(await ordersTable(10_000));
  const orders = mapRepository(rows, {
    toDomain,
    toRecord: ({ props }) => ({ ...props, code: props.code.value }),
    fields: { 'getProps()': '', 'getProps().code.value': 'code' },
  });
  const finds = {
    byHand: async () =>
      (await rows.find(where((row) => row.id.lte(1000).and(row.code.startsWith('Order'))))).map(toDomain),
    ours: () =>
      orders.find(
        where((order) => order.getProps().id.lte(1000).and(order.getProps().code.value.startsWith('Order'))),
      ),
  };
  await requireSameAnswers(finds);
  const { ours, byHand } = await alternate(finds, 900);
  reportRatio(
    `\`find\` of 1,000 through \`mapRepository\` / the mapper by hand: ${NAMES[dialect]}`,
    ours,
    byHand,
    { atMost: 1.15 },
  );
});
