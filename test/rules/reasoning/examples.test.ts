import { allOf, everything, exampleOf, where } from 'specwise';
import { order, OrdersOver, Unprocessed } from '../../support/orders.js';

type Build = (x: any) => any;
const rule = (build: Build) => where<any>(build);

test.each<[Build, unknown]>([
  [(x) => x.a.gt(5).and(x.b.c.eq('x')), { a: 6, b: { c: 'x' } }],
  [(x) => x.a.gt(5).and(x.a.ne(6)), { a: 7 }],
  [(x) => x.a.gt(0).and(x.a.lt(1)), { a: 0.5 }],
  [(x) => x.a.gt(new Date(0)), { a: new Date(86_400_000) }],
  [
    (x) => allOf(x.a.startsWith('A-'), x.a.endsWith('.z'), x.a.contains('m'), x.a.length().eq(7)),
    { a: 'A-ama.z' },
  ],
  [(x) => x.l.includes('a').and(x.l.includes('b')), { l: ['a', 'b'] }],
  [(x) => x.l.every((i: any) => i.n.gt(1)).and(x.l.length().eq(2)), { l: [{ n: 2 }, { n: 2 }] }],
  [(x) => x.a.eq(10).and(x.b.gt(x.a)), { a: 10, b: 11 }],
  [() => everything(), {}],
])('with no base, an example has plain values for the fields that matter (%#)', (build, expected) => {
  expect(exampleOf(rule(build))).toEqual(expected);
});

test('a base changes only where the rule needs it', () => {
  const base = Object.freeze(order({ id: 7, total: 100 }));

  expect(exampleOf(new OrdersOver(500).and(new Unprocessed()), base)).toEqual({ ...base, total: 501 });
  expect(exampleOf(new Unprocessed().not(), base)).toEqual({ ...base, processed: true });
  expect(exampleOf(new Unprocessed(), base)).toEqual(base);
  expect(exampleOf(new Unprocessed(), base)).not.toBe(base);
});

test('one change is preferred to two', () => {
  expect(
    exampleOf(
      rule((x) => x.a.eq(1).or(x.b.eq(1).and(x.c.eq(1)))),
      { a: 0, b: 0, c: 0 },
    ),
  ).toEqual({ a: 1, b: 0, c: 0 });
});

test('a base keeps its classes, its other inner fields and its items', () => {
  class Address {
    city = 'Oslo';
    zip = '0150';
  }
  const base = {
    address: new Address(),
    lines: [
      { sku: 'a', n: 0 },
      { sku: 'b', n: 5 },
    ],
  };

  const example = exampleOf(
    rule((x) => x.address.city.eq('Bergen').and(x.lines.every((line: any) => line.n.gt(0)))),
    base,
  );

  expect(example).toEqual({
    address: { city: 'Bergen', zip: '0150' },
    lines: [
      { sku: 'a', n: 1 },
      { sku: 'b', n: 5 },
    ],
  });
  expect(example.address).toBeInstanceOf(Address);
  expect(base.address.city).toBe('Oslo');
});

test('a base tells the type that a rule does not', () => {
  const [start, end] = [new Date(0), new Date(1000)];

  expect(
    exampleOf(
      rule((x) => x.l.length().eq(1)),
      { l: [1, 2] },
    ),
  ).toEqual({ l: [1] });
  expect(
    exampleOf(
      rule((x) => x.start.gte(x.end)),
      { start, end },
    ),
  ).toEqual({ start, end: expect.any(Date) });
});

test('code that the base satisfies is no obstacle', () => {
  const isIban = (text: string) => text.startsWith('NO93');

  expect(
    exampleOf(
      rule((x) => x.iban.satisfies(isIban).and(x.n.eq(1))),
      { iban: 'NO93', n: 0 },
    ),
  ).toEqual({ iban: 'NO93', n: 1 });
  expect(() => exampleOf(rule((x) => x.iban.satisfies(isIban)))).toThrow(
    /is undecided: .*iban satisfies isIban/,
  );
});

test('a contradiction, and a base that cannot be copied, are errors', () => {
  class Sealed {
    readonly #total = 1;
    get total() {
      return this.#total;
    }
  }

  expect(() => exampleOf(rule((x) => x.a.gt(5).and(x.a.lt(5))))).toThrow(
    'contradictory, so nothing satisfies it: a > 5 and a < 5',
  );
  expect(() =>
    exampleOf(
      rule((x) => x.total.eq(2)),
      new Sealed(),
    ),
  ).toThrow('Sealed, which has #private fields');
});
