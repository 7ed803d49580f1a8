import fc from 'fast-check';
import { defineOperator, everything, mapRepository, SpecwiseError } from 'specwise';
import { runs } from '../support/arbitraries.js';
import { ids, pagesOf, rule } from '../support/pages.js';
import { failure, onEveryStore } from '../support/stores.js';

const LINES = {
  name: 'lines',
  key: 'id',
  columns: { id: 'integer', price: { type: 'decimal', scale: 2 }, quantity: 'integer' },
};
const ORDERS: any = {
  name: 'orders',
  key: 'id',
  columns: { id: 'integer', name: 'text', weight: 'number', placed: 'datetime', extra: 'json' },
  relations: { lines: { many: LINES, foreignKey: 'order_id' } },
};
const linesOf = (...prices: string[]) => prices.map((price) => ({ price, quantity: 1 }));
const total = (order: any) => order.lines.sum((line: any) => line.price.times(line.quantity));

onEveryStore((fixture) => {
  let orders: any;
  const found = async (build: (order: any) => any) => ids(await orders.find(rule(build)));
  beforeEach(async () => {
    orders = await fixture.repository(ORDERS);
    await orders.saveAll([
      {
        name: 'a',
        weight: 0.1,
        placed: new Date(0),
        lines: linesOf('0.10', '0.20'),
        extra: { theme: 'dark' },
      },
      { name: 'bb', weight: 2 ** 60, lines: linesOf('9.00', '10.00', '0.01'), extra: { theme: 1 } },
      { name: "'; --", lines: [] },
    ]);
  });

  test('arithmetic is exact where doubles are not', async () => {
    expect(await found((order) => total(order).eq(0.3))).toEqual([1]);
    expect(
      await found((order) => total(order).gt('0.29999999999999999999').and(total(order).lte(0.3))),
    ).toEqual([1]);
    expect(await found((order) => order.weight.plus(0.2).eq(0.3))).toEqual([1]);
    expect(await found((order) => order.weight.plus(1).eq(2n ** 60n + 1n))).toEqual([2]);
  });

  test('the least of a list may be that of another list, with a condition on a decimal', async () => {
    const least = (order: any) =>
      order.lines.filter((line: any) => line.price.eq('9.00')).min((line: any) => line.quantity);

    expect(await found((order) => order.lines.min(() => least(order)).eq(1))).toEqual([2]);
  });

  test('a sum is exact where large items cancel, and where it is too small for a double', async () => {
    const large = `1${'0'.repeat(20)}`;
    await orders.save({ lines: linesOf(`${large}.50`, `-${large}.00`, '3.00') });

    expect(await found((order) => total(order).between(3.25, 4))).toEqual([4]);
    expect(await found((order) => total(order).gte('1e-400'))).toEqual([1, 2, 4]);
    expect(await found((order) => total(order).lt(1e300))).toEqual([1, 2, 3, 4]);
  });

  test.each([1e-50, 1e200])('a number such as %d is computed exactly, or is an error', async (weight) => {
    await orders.save({ weight });
    const finding = found((order) => order.weight.plus(1).minus(1).eq(weight));

    if (fixture.family === 'mariadb' || fixture.name === 'mongodb')
      await expect(finding).rejects.toThrow('more digits than this server holds exactly');
    else expect(await finding).toEqual([4]);
  });

  test('a page whose last row has a time that no Date can hold is an error', async () => {
    const orderBy = (order: any) => order.placed.plus({ days: 2 ** 31 }).asc();

    await expect(orders.page(everything(), { size: 1, orderBy })).rejects.toThrow('no Date can hold');
  });

  test('JSON is tested for null, and by its fields', async () => {
    expect(await found((order) => order.extra.isNull())).toEqual([3]);
    expect(await found((order) => order.extra.theme.eq('dark'))).toEqual([1]);
    expect(await found((order) => order.extra.theme.ne('1'))).toEqual([1, 2, 3]);
    expect(await found((order) => order.extra.at("') or 1=1 --", '$.theme').isNotNull())).toEqual([]);
  });

  test.each<[(order: any) => any, string]>([
    [(order) => order.lines.max((line: any) => line.price).gt(1), 'Put asNumber() after it'],
    [
      (order) => order.lines.some((a: any) => order.lines.some((b: any) => a.price.lt(b.price))),
      'Put asNumber() before the operator',
    ],
    [(order) => order.extra.sizes[0].eq(1), "Write that step as at('0')"],
    [(order) => order.extra.since.gt(new Date()), 'JSON has no such type'],
    [(order) => order.name.orElse(1).eq(1), 'mixes text with a number'],
    [(order) => order.lines.count().eq('2'), 'with a string, which it never holds'],
    [
      (order) => order.lines.sum((line: any) => line.prise).gt(1),
      'reads prise of lines, which is not mapped',
    ],
  ])('what SQL could not answer as memory does is refused: %#', (build, message) =>
    expect(found(build)).rejects.toThrow(message),
  );

  test('an operator of your own reaches each database that it has SQL for', async () => {
    const seen: string[] = [];
    const longerThan = (name: string) => (text: string, other: string) => (
      seen.push(other),
      `${name}(${text}) > ${name}(${other})`
    );
    const longer = defineOperator({
      name: 'longer',
      inMemory: (text: string, other: string) => text.length > other.length,
      sql: { sqlite: longerThan('length'), postgres: longerThan('char_length') },
      mongodb: (text, other) => ({ $gt: [{ $strLenCP: text }, { $strLenCP: other }] }),
    });
    await orders.save({});
    const finding = found((order) => order.name.satisfies(longer, 'xyz').not());

    if (fixture.family === 'mariadb')
      await expect(finding).rejects.toThrow(
        `The operator longer has no SQL for ${fixture.name}. Add sql: { ${fixture.name} }`,
      );
    else expect(await finding).toEqual([1, 2, 4]);
    expect(seen.join()).not.toContain('xyz');
  });

  test('a computed rule is a scope, and an invariant that sees the stored list', async () => {
    const small = rule((order) => total(order).lt(1));
    const limited = fixture.store.repository<any>({ ...ORDERS, invariants: () => small });

    expect(ids(await orders.within(small).find())).toEqual([1, 3]);
    expect((await failure(orders.within(small).save({ lines: linesOf('1.00') }))).code).toBe('VALIDATION');
    expect((await failure(limited.save({ id: 2, name: 'c' }))).message).toContain(
      'the sum of price × quantity over lines must be less than 1',
    );
    expect(await limited.save({ lines: linesOf('0.33', '0.66') })).toMatchObject({ id: expect.any(Number) });
  });

  test('a domain class computes and sorts in its own terms', async () => {
    const baskets: any = mapRepository(orders, {
      toDomain: ({ id, weight, lines }: any) => ({
        id,
        mass: weight,
        items: lines.map(({ price }: any) => ({ cost: { amount: price } })),
      }),
      toRecord: () => ({}),
      fields: { mass: 'weight', items: 'lines', 'items.cost.amount': 'lines.price' },
    } as any);
    const dear = rule((basket) =>
      basket.items.count((item: any) => item.cost.amount.asNumber().gt(basket.mass)).eq(1),
    );

    expect(ids(await baskets.find(dear))).toEqual([1]);
    expect(
      await pagesOf(baskets, 2, (basket: any) => basket.items.sum((item: any) => item.cost.amount).desc()),
    ).toEqual([[2, 1], [3]]);
  });

  test('a cursor of another order is refused, and a forged one gives a page or one of our errors', async () => {
    const by = [
      (order: any) => total(order).desc(),
      (order: any) => order.lines.count().asc(),
      (order: any) => order.placed.plus({ days: 1 }).asc(),
      (order: any) => order.name.orElse('').asc(),
    ];
    const cursors = await Promise.all(
      by.map(async (orderBy) => (await orders.page(everything(), { size: 1, orderBy })).next),
    );
    const checksum = (text: string) =>
      [...text].reduce((hash, letter) => Math.imul(hash ^ letter.charCodeAt(0), 0x01000193), 0x811c9dc5) >>>
      0;
    const values = fc.constantFrom(
      'null',
      '1',
      '1.5',
      '1e+300',
      '1n',
      'true',
      '"a"',
      '"\\u0000"',
      '"-0.5"',
      '"1e9999"',
      `"${'9'.repeat(20_000)}"`,
      `"0.${'1'.repeat(60)}"`,
      '@0',
      '@8640000000000000',
      '@NaN',
      'NaN',
    );
    const property = fc.asyncProperty(
      fc.nat(by.length - 1),
      fc.nat(1),
      values,
      fc.option(fc.constantFrom('1', 'x', '2024-13-01')),
      async (at, part, value, exact) => {
        const [version, ordering, entries] = JSON.parse(Buffer.from(cursors[at], 'base64url').toString());
        const body = [version, ordering, entries.with(part, exact ? [value, exact] : [value])];
        const after = Buffer.from(JSON.stringify([...body, checksum(JSON.stringify(body))])).toString(
          'base64url',
        );
        await orders
          .page(everything(), { size: 1, orderBy: by[at], after })
          .catch((error: unknown) => expect(error).toBeInstanceOf(SpecwiseError));
      },
    );

    await fc.assert(property, runs(300));
    await expect(orders.page(everything(), { size: 1, orderBy: by[1], after: cursors[0] })).rejects.toThrow(
      'another ordering',
    );
  });
});
