// Compiled, never run. Each @ts-expect-error is a test: it fails if the line below it compiles.
import { mock } from 'jest-mock-extended';
import {
  allOf,
  anyOf,
  everything,
  nothing,
  PredicateSpecification,
  type Repository,
  Specification,
  unique,
  type Uniqueness,
  uniquenessOf,
  where,
} from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { captureSpec, specEqualTo, specIncluding, specOfType, specThat } from 'specwise/testing';
import type { IsEqual } from 'type-fest' with { 'resolution-mode': 'import' };

interface Named {
  name: string;
}

interface Customer extends Named {
  id: string;
  referrer?: Customer;
}

interface Order extends Named {
  id?: number;
  status: 'draft' | 'confirmed';
  total: number;
  serial: bigint;
  paid: boolean;
  placedAt: Date;
  shippedAt?: Date;
  tags: readonly string[];
  lines: { price: number }[];
  customer: Customer | null;
  size: { length: number; eq: string };
  payment: { kind: 'card'; last4: string } | { kind: 'cash' };
}

class HasName extends Specification<Named> {
  protected rule(): Specification<Named> {
    return where((named) => named.name.ne(''));
  }
}

class Paid extends Specification<Order> {
  protected rule(): Specification<Order> {
    return where((order) => order.paid.eq(true));
  }
}

class Lucky extends PredicateSpecification<Order> {
  isSatisfiedBy(order: Order) {
    return order.total === 7;
  }
}

const forOrders = (rule: Specification<Order>) => rule;
const forNamed = (rule: Specification<Named>) => rule;

// A rule for a base type works on a subtype, and not the reverse.
forOrders(new HasName());
forOrders(new HasName().and(new Paid()).or(new Lucky()).not());
forOrders(allOf(new HasName(), new Paid(), anyOf(), everything(), nothing()));
// @ts-expect-error An order's rule does not fit every named thing.
forNamed(new Paid());
// @ts-expect-error Nor does one written as code.
forNamed(new Lucky());
// @ts-expect-error Nor does a composition that holds one.
forNamed(new HasName().and(new Paid()));

// @ts-expect-error Nor does a list that holds one.
forNamed(allOf(new HasName(), new Paid()));

// `and` and `or` infer the parameter, and `filter` keeps the subtype.
new Paid().and(where((order) => order.total.gt(1))).or(where((order) => order.serial.lt(1n)));
new HasName().filter([] as Order[]) satisfies Order[];

where<Order>((order) =>
  allOf(
    order.status.in(['draft']),
    order.status.ignoringCase().eq('DRAFT'),
    order.shippedAt.eq(null),
    order.shippedAt.gt(order.placedAt),
    order.customer.name.eq(null),
    order.customer.referrer.referrer.name.length().between(1, 2),
    order.customer.matches(new HasName()),
    order.tags.includes('a'),
    order.tags.some((tag) => tag.startsWith('a')),
    order.lines.every((line) => line.price.gt(0).and(line.price.lt(9))),
    order.lines.length().gt(order.total),
    order.size.length.gt(1),
    order.size.eq.eq('a'),
    order.payment.kind.eq('cash'),
    order.total.satisfies((total, step) => total % step === 0, 5),
  ),
);

where<Order>((order) => {
  // @ts-expect-error There is no such field.
  order.totl.gt(1);
  // @ts-expect-error Numbers have no text operators.
  order.total.contains('1');
  // @ts-expect-error Booleans have no order.
  order.paid.gt(false);
  // @ts-expect-error The value has another type.
  order.total.eq('1');
  // @ts-expect-error A number is no bigint.
  order.serial.eq(1);
  order.serial
    .gt(1)
    .and(order.total.between(1n, 2))
    .and(order.name.asNumber().in([1, '2', 3n]));
  // @ts-expect-error A Date is no number.
  order.placedAt.asNumber();
  // @ts-expect-error The value is not in the union.
  order.status.eq('sent');
  // @ts-expect-error A required field is never null.
  order.total.eq(null);
  // @ts-expect-error `undefined` is never an operand.
  order.shippedAt.eq(undefined);
  // @ts-expect-error The other field has another type.
  order.total.lt(order.placedAt);
  // @ts-expect-error Folded text has no order.
  order.name.ignoringCase().gt('a');
  // @ts-expect-error Not every member of the union has this field.
  order.payment.last4.eq('1');
  // @ts-expect-error The rule is for another type.
  order.lines.some(new Paid());
  // @ts-expect-error An item is compared with one of its own type.
  order.lines.includes({ price: 'one' });
  // @ts-expect-error The argument has another type.
  order.total.satisfies((total, step: number) => total > step, '5');
  return everything();
});
// @ts-expect-error A boolean is no rule.
where<Order>(() => true);

// A subclass may narrow its uniqueness, and still be its base.
class Entity {
  name = '';
  uniqueness(): Uniqueness {
    return unique(this, 'name');
  }
}

class Account extends Entity {
  email = { value: '' };
  override uniqueness(): Uniqueness {
    return super.uniqueness().or(unique(this, 'email.value').among(new HasName()));
  }
}

new Account() satisfies Entity;
uniquenessOf(new Account()) satisfies Specification<Account>;
// @ts-expect-error There is no such field.
unique(new Account(), 'code');
// @ts-expect-error The scope is for another type.
unique(new Account(), 'name').among(new Paid());

const store = new MemoryStore();
const orders = store.repository<Order>({
  name: 'orders',
  key: 'id',
  columns: { id: 'integer', 'size.length': { name: 'length', type: 'number' } },
  relations: { customer: { one: { name: 'customers', key: 'id' }, foreignKey: 'customer_id' } },
  uniqueness: (own) => where((other) => other.name.eq(own.name)),
});
void orders.find(new HasName(), { orderBy: { total: 'desc', 'customer.name': 'asc' } });
// @ts-expect-error There is no such field.
void orders.find(undefined, { orderBy: { 'customer.nmae': 'asc' } });
// @ts-expect-error The key is a number.
void orders.findByKey('1');
// @ts-expect-error The rule is for another entity.
void store.repository<Customer>({ name: 'customers', key: 'id' }).find(new Paid());
// @ts-expect-error There is no such field.
store.repository<Order>({ name: 'orders', key: 'id', columns: { totl: 'number' } });
store.repository<Order>({
  name: 'orders',
  key: 'id',
  // @ts-expect-error A list is a many relation.
  relations: { lines: { one: { name: 'l', key: 'price' }, foreignKey: 'o' } },
});

// A matcher fits a typed mock, unless it is for another entity.
const [orderMock, customerMock] = [mock<Repository<Order>>(), mock<Repository<Customer>>()];
orderMock.find.calledWith(specOfType(Paid));
orderMock.exists.calledWith(specIncluding(HasName));
orderMock.count.calledWith(specThat({ accepts: [] as Order[] }));
orderMock.findOne.calledWith(captureSpec());
// @ts-expect-error The class is for another entity.
customerMock.exists.calledWith(specOfType(Paid));
// @ts-expect-error The rule is for another entity.
customerMock.exists.calledWith(specEqualTo(new Paid()));

// check takes a mode, and still fits wherever a function of one entity did.
declare const anOrder: Order;
void orders.check(anOrder, { mode: 'add' });
// @ts-expect-error There is no such mode.
void orders.check(anOrder, { mode: 'insert' });
orderMock.check.calledWith(anOrder).mockResolvedValue([]);
export const checking: Pick<Repository<Order>, 'check'> = {
  check: (order) => Promise.resolve(order.total > 0 ? [] : [{ rule: 'Free', fields: [], message: 'free' }]),
};

where<{ roles: Set<string>; byName: Map<string, string> }>((user) => {
  // @ts-expect-error A Map is no list.
  user.byName.isEmpty();
  return user.roles.none((role) => role.eq('banned'));
});

async function storeRepositories() {
  const orders = new MemoryStore().repository<Order>({ name: 'orders', key: 'id' });
  const chained = orders
    .within(everything())
    .including('customer.referrer.referrer', 'lines')
    .within(everything());
  const rows = await chained.pick(everything(), [
    'id',
    'shippedAt',
    'size.eq',
    'customer.name',
    'customer.referrer.id',
  ]);
  type Row = {
    id: number;
    shippedAt: Date | null;
    size: { eq: string };
    customer: { name: string; referrer: { id: string } | null } | null;
  };
  const isExact: IsEqual<typeof rows, Row[]> = true;
  // @ts-expect-error The path is misspelt.
  await orders.pick(everything(), ['id', 'customer.nmae']);
  // @ts-expect-error A list's items cannot be picked.
  await orders.pick(everything(), ['lines.price']);
  // @ts-expect-error The relation is misspelt.
  orders.including('customer.referer');
  // @ts-expect-error A value is no relation.
  orders.including('total');
  // @ts-expect-error There is no such order.
  await orders.find(undefined, { orderBy: { name: { direction: 'asc', text: 'natural' } } });
  const pairs = new MemoryStore().repository<{ a: number; b: string }>({ name: 'pairs', key: ['a', 'b'] });
  return [isExact, rows, await pairs.findByKey({ a: 1, b: 'x' })];
}
export { storeRepositories };
