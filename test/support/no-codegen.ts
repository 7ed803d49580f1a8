// Makes a rule and a store hot, and prints what they find.
import { MemoryStore } from 'specwise/memory';
import { type Order, order, OrdersOver } from './orders.js';

async function main() {
  const refusal = await Promise.resolve('1')
    .then(eval)
    .catch((error: unknown) => (error as Error).name);
  const many = Array.from({ length: 2000 }, (_, total) => order({ total }));
  const orders = new MemoryStore().repository<Order>({
    name: 'orders',
    key: 'id',
    columns: { id: 'integer', total: 'number' },
  });
  await orders.saveAll(many);
  console.log(
    [refusal, new OrdersOver(5).filter(many).length, (await orders.find(new OrdersOver(5))).length].join(' '),
  );
}

void main();
