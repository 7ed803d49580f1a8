import { mock } from 'jest-mock-extended';
import { type ReadRepository, Specification, where } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { captureSpec, sameSpec, specEqualTo, specOfType } from 'specwise/testing';

interface Order {
  id: number;
  status: 'draft' | 'confirmed';
  processed: boolean;
}

class UnprocessedConfirmedOrders extends Specification<Order> {
  protected rule(): Specification<Order> {
    return where((order) => order.status.eq('confirmed').and(order.processed.eq(false)));
  }
}

class OrderService {
  static readonly waiting = new UnprocessedConfirmedOrders();

  constructor(private readonly orders: ReadRepository<Order>) {}

  backlog() {
    return this.orders.find(OrderService.waiting);
  }
}

const waiting: Order = { id: 1, status: 'confirmed', processed: false };
const done: Order = { id: 2, status: 'confirmed', processed: true };
const draft: Order = { id: 3, status: 'draft', processed: false };

async function askedMock() {
  const orders = mock<ReadRepository<Order>>();
  await new OrderService(orders).backlog();
  return orders;
}

test('1. by the same instance', async () => {
  const { find } = await askedMock();

  expect(find).toHaveBeenCalledWith(sameSpec(OrderService.waiting));
  expect(find).not.toHaveBeenCalledWith(sameSpec(new UnprocessedConfirmedOrders()));
});

test('2. by the class', async () => {
  const { find } = await askedMock();

  expect(find).toHaveBeenCalledWith(specOfType(UnprocessedConfirmedOrders));
});

test('3. by capturing the argument and running it on samples', async () => {
  const { find } = await askedMock();
  const asked = captureSpec<Order>();

  expect(find).toHaveBeenCalledWith(asked);
  expect(asked.value.filter([waiting, done, draft])).toEqual([waiting]);
});

test('4. by structural equality, with a matcher or without', async () => {
  const { find } = await askedMock();

  expect(find).toHaveBeenCalledWith(specEqualTo(new UnprocessedConfirmedOrders()));
  expect(find).toHaveBeenCalledWith(new UnprocessedConfirmedOrders());
});

test('5. with a real repository, and no mock', async () => {
  const orders = new MemoryStore().repository<Order>({ name: 'orders', key: 'id' });
  await orders.saveAll([waiting, done, draft]);

  expect(await new OrderService(orders).backlog()).toEqual([waiting]);
});
