import { createMock } from '@golevelup/ts-jest';
import { mock, mockDeep } from 'jest-mock-extended';
import sinon from 'sinon';
import { everything, type Repository } from 'specwise';
import 'specwise/jest';
import { type Order, OrdersOver } from '../support/orders.js';
import { argumentSuite, assertionSuite } from './framework-suite.js';

argumentSuite({ test, expect, fn: jest.fn } as any);
assertionSuite({ test, expect, fn: jest.fn } as any);

test('toHaveBeenQueriedWith reads jest-mock-extended, Sinon and @golevelup/ts-jest', async () => {
  for (const orders of [
    mock<Repository<Order>>(),
    mockDeep<Repository<Order>>(),
    { count: sinon.stub() },
    createMock<Repository<Order>>(),
    createMock<Repository<Order>>({ count: () => Promise.resolve(1) }),
  ]) {
    expect(orders).not.toHaveBeenQueriedWith(new OrdersOver(5));
    await orders.count(new OrdersOver(5));
    await orders.count();

    expect(orders).toHaveBeenQueriedWith(new OrdersOver(5));
    expect(orders).toHaveBeenQueriedWith(everything());
    expect(orders).toHaveBeenQueriedWith(expect.any(OrdersOver));
    expect(orders).not.toHaveBeenQueriedWith(new OrdersOver(6));
  }
});
