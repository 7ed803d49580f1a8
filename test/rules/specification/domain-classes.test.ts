import { transformSync } from 'esbuild';
import * as specwise from 'specwise';
import {
  deserialize,
  ensure,
  equivalent,
  everything,
  exampleOf,
  ifGiven,
  implies,
  serialize,
  unique,
  ValidationError,
} from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { recordQueries } from 'specwise/testing';
import { rule } from '../../support/pages.js';

class Money {
  constructor(
    readonly cents: number,
    readonly currency: { code: string },
  ) {}
}
class Account {
  readonly #balance: Money | null;
  constructor(balance: Money | null) {
    this.#balance = balance;
  }
  getBalance() {
    return this.#balance;
  }
}
const euros = (cents: number) => new Money(cents, { code: 'EUR' });
const accounts = [new Account(euros(5)), new Account(new Money(5, { code: 'USD' })), new Account(null)];
const FIELDS = { 'getBalance().cents': 'integer', 'getBalance().currency.code': 'text' } as const;

/** Loads a module as a bundler would compile it for ES2020, which has no private members. */
function compiled(source: string, minify: boolean) {
  const module: any = {};
  const { code } = transformSync(source, { target: 'es2020', format: 'cjs', minify });
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- The compiled source is the test's input.
  new Function('module', 'require', code)(module, () => specwise);
  return module.exports;
}

describe('getters and value objects', () => {
  const isFive = rule((account) => account.getBalance().eq(euros(5)));

  test.each([
    [isFive, [0]],
    [isFive.not(), [1, 2]],
    [rule((account) => account.getBalance().in([euros(5), null])), [0, 2]],
    [rule((account) => account.getBalance().notIn([euros(5), euros(6)])), [1, 2]],
    [rule((account) => account.getBalance().cents.gt(4)), [0, 1]],
    [rule((account) => account.getBalance().isNull()), [2]],
  ])('%s gives one answer when interpreted, compiled and deserialized', (own, expected) => {
    const restored = deserialize(JSON.stringify(serialize(own)), { fields: FIELDS });

    for (const found of [own.filter(accounts), accounts.filter(own.toPredicate()), restored.filter(accounts)])
      expect(found.map((account) => accounts.indexOf(account))).toEqual(expected);
    expect(restored.equals(own)).toBe(true);
  });

  test('they print, compare and prove like any other field', () => {
    const isPositive = rule((account) => account.getBalance().cents.gt(0));

    expect(String(isFive)).toBe('getBalance().cents = 5 and getBalance().currency.code = "EUR"');
    expect(
      [euros(5), euros(6)].map((own) => rule((account) => account.getBalance().eq(own)).equals(isFive)),
    ).toEqual([true, false]);
    expect([implies(isFive, isPositive).result, equivalent(isFive, isPositive).result]).toEqual([
      'proved',
      'refuted',
    ]);
    expect(isFive.isSatisfiedBy(exampleOf(isFive))).toBe(true);
    expect(isPositive.violations(accounts[2])).toMatchObject([{ fields: ['getBalance().cents'] }]);
  });

  test('a list includes a value object, and a key may be one', () => {
    expect(
      rule((wallet) => wallet.coins.includes(euros(5))).filter([
        { coins: [euros(5)] },
        { coins: [euros(1)] },
      ]),
    ).toHaveLength(1);
    expect(unique(new Account(euros(5)), 'getBalance()').filter(accounts)).toEqual([accounts[0]]);
    expect(unique(new Account(null), 'getBalance()').filter(accounts)).toEqual([]);
  });

  test.each([
    [
      (account: any) => account.owner.eq(new Account(null)),
      'an instance of Account, whose state is not in visible fields',
    ],
    [(account: any) => account.token.eq({ length: 32 }), 'would equal values of any kind'],
    [(account: any) => account.getBalance('EUR').eq(1), 'a rule reads only a getter that takes none'],
  ])('%s is refused with a remedy', (build, message) => expect(() => rule(build)).toThrow(message));
});

test.each([
  (user: any) => user.seen.gt(new Date(Date.now() - 5000)) || user.role.eq('admin'),
  (user: any) => user.name.eq(String(Math.random())) || user.role.eq('admin'),
  (user: any) => user.age.gt(Math.max(1, 2)).not() || user.role.eq('admin'),
])('%s is an error, however its first condition is spelt', (build) =>
  expect(() => rule(build)).toThrow('Join conditions with .or()'),
);

test.each([
  (order: any) => order.lines.length((line: any) => line.paid.eq(true)).gt(1),
  (order: any) => order.name.ignoringCase(false).eq('a'),
  (order: any) => order.total.asNumber(2).eq(1),
])('the argument in %s is not ignored', (build) => expect(() => rule(build)).toThrow('takes no argument'));

describe.each([false, true])('compiled for ES2020, minified: %s', (minify) => {
  test('a class with a private method gets the remedy from a store with no columns', async () => {
    const { Order } = compiled(
      'export class Order { id = 1; #check() { return this.id > 0; } isValid() { return this.#check(); } }',
      minify,
    );
    const orders = new MemoryStore().repository<any>({ name: 'orders', key: 'id' });

    await expect(orders.save(new Order())).rejects.toMatchObject({
      code: 'MAPPING',
      message: expect.stringContaining('mapRepository'),
    });
  });

  test('two rules that differ only in private state are not equal', () => {
    const { Over } = compiled(
      `import { PredicateSpecification } from 'specwise';
      export class Over extends PredicateSpecification { #least; label = 'over'; constructor(least) { super(); this.#least = least; } isSatisfiedBy(n) { return n > this.#least; } }`,
      minify,
    );

    expect(new Over(1).equals(new Over(2))).toBe(false);
  });
});

test('ensure throws the violations, and ifGiven skips only an absent value', () => {
  const over = (least: number) => rule((order) => order.total.gt(least));

  expect(() => ensure(over(5), { total: 1 })).toThrow(new ValidationError(over(5).violations({ total: 1 })));
  expect(() => ensure(over(5), { total: 9 })).not.toThrow();
  expect([undefined, null, 0].map((least) => ifGiven(least, over).equals(everything()))).toEqual([
    true,
    true,
    false,
  ]);
  expect(() => ifGiven(1, () => true as any)).toThrow('The callback of ifGiven() needs a specification');
});

test('recordQueries lists what is asked through within and including', async () => {
  const [tenant, paid] = [rule((order) => order.tenant.eq(1)), rule((order) => order.paid.eq(true))];
  const orders = recordQueries(new MemoryStore().repository<any>({ name: 'orders', key: 'id' }));

  await orders.within(tenant).including().removeWhere(paid);

  expect(orders.queries).toEqual([tenant, paid]);
});
