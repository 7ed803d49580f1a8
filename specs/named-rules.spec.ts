import { PredicateSpecification, Specification, where } from 'specwise';

interface Order {
  status: 'draft' | 'confirmed';
  processed: boolean;
  total: number;
}

class UnprocessedConfirmedOrders extends Specification<Order> {
  protected rule(): Specification<Order> {
    return where((order) => order.status.eq('confirmed').and(order.processed.eq(false)));
  }
}

class OrdersOver extends Specification<Order> {
  constructor(readonly minimum: number) {
    super();
  }
  protected rule(): Specification<Order> {
    return where((order) => order.total.gt(this.minimum));
  }
}

const small: Order = { status: 'confirmed', processed: false, total: 120 };
const large: Order = { status: 'confirmed', processed: false, total: 900 };
const urgent = new UnprocessedConfirmedOrders().and(new OrdersOver(500));

test('a rule checks one entity, or filters many', () => {
  expect(urgent.isSatisfiedBy(large)).toBe(true);
  expect(urgent.filter([small, large])).toEqual([large]);
  expect(urgent.not().filter([small, large])).toEqual([small]);
});

test('a rule says why an entity fails it', () => {
  expect(urgent.violations(small)).toEqual([
    { rule: 'OrdersOver', fields: ['total'], message: 'total must be greater than 500' },
  ]);
});

test('a rule prints with its class names and values', () => {
  expect(String(urgent)).toBe(
    'UnprocessedConfirmedOrders(status = "confirmed" and processed = false) and OrdersOver(total > 500)',
  );
});

test('a rule written as any code composes with the rest', () => {
  class RoundTotal extends PredicateSpecification<Order> {
    isSatisfiedBy(order: Order) {
      return order.total % 100 === 0;
    }
  }

  expect(new UnprocessedConfirmedOrders().and(new RoundTotal()).filter([small, large])).toEqual([large]);
});
