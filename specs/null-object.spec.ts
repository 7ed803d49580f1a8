import { where } from 'specwise';
import { MemoryStore } from 'specwise/memory';

class Customer {
  id?: number;
  constructor(
    readonly name: string,
    readonly discount: number,
  ) {}

  priceOf(listPrice: number) {
    return listPrice - this.discount;
  }
}

const guest = new Customer('Guest', 0);
const customers = new MemoryStore().repository<Customer>({ name: 'customers', key: 'id' });
const customerNamed = (name: string) =>
  customers.findOneOr(
    where((customer) => customer.name.eq(name)),
    guest,
  );

beforeAll(() => customers.save(new Customer('Ada', 15)));

test('a lookup returns the stored customer', async () => {
  expect((await customerNamed('Ada')).priceOf(100)).toBe(85);
});

test('a lookup returns the null object in place of nothing', async () => {
  const stranger = await customerNamed('Nobody');

  expect(stranger).toBe(guest);
  expect(stranger.priceOf(100)).toBe(100);
});
