// What the shop does on any store of its rows. The tests of each ORM run this too.
import type { Repository } from 'specwise';
import { Basket, BasketId, Email, Money } from './domain.js';
import { Shop } from './service.js';

const [ada, bo] = [new Email('ada@example.com'), new Email('bo@example.com')];
const [cheap, dear] = [new Money(250, 'EUR'), new Money(900, 'EUR')];
const skusOf = (baskets: Basket[]) => baskets.map((basket) => basket.getState().items.map(({ sku }) => sku));

/** `open` gives the mapped repository on empty tables. */
export function shopBehaviour(open: () => Promise<Repository<Basket, string>>) {
  test('a basket is stored with its items, and found by its value objects', async () => {
    const shop = new Shop(await open());
    await shop.add(ada, 'tea', cheap, 1);
    await shop.add(new Email(' ADA@example.com'), 'pot', dear, 1);
    await shop.add(bo, 'cup', cheap, 2);
    await shop.add(bo, 'cup', new Money(250, 'USD'), 3);

    expect(skusOf(await shop.search({}))).toEqual([['tea', 'pot'], ['cup']]);
    expect(skusOf(await shop.search({ price: cheap }))).toEqual([['tea', 'pot']]);
    expect(await shop.search({ owner: bo, price: dear })).toEqual([]);
  });

  test('pending events are published once, and never come back from the store', async () => {
    const shop = new Shop(await open());
    await shop.add(ada, 'tea', cheap, 1);

    expect((await shop.pay(ada)).takeEvents()).toEqual([]);
    expect(shop.published).toEqual(['opened', 'paid']);
  });

  test("the class's own uniqueness holds, and its violation speaks of the class", async () => {
    const baskets = await open();
    const shop = new Shop(baskets);
    await shop.add(ada, 'tea', cheap, 1);
    const second = Basket.open(new BasketId('second'), ada);

    await expect(baskets.save(second)).rejects.toMatchObject({
      code: 'UNIQUENESS',
      violations: [{ fields: ['getState().owner.value'] }],
    });
    await shop.pay(ada);
    await baskets.save(second);
    expect(await baskets.count()).toBe(2);
  });

  test("an item's invariant refuses the whole basket", async () => {
    const shop = new Shop(await open());
    await shop.add(ada, 'tea', cheap, 1);

    await expect(shop.add(ada, 'pot', dear, 100)).rejects.toMatchObject({
      violations: [{ fields: ['getState().items.1.quantity'] }],
    });
    expect(skusOf(await shop.search({}))).toEqual([['tea']]);
  });

  test('a removed basket takes its items with it', async () => {
    const baskets = await open();
    await baskets.remove(await new Shop(baskets).add(ada, 'tea', cheap, 1));

    // A new shop gives the same ids again, which a leftover item would refuse.
    expect(skusOf([await new Shop(baskets).add(bo, 'cup', cheap, 1)])).toEqual([['cup']]);
    expect(await baskets.count()).toBe(1);
  });
}
