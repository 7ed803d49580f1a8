import {
  allOf,
  anyOf,
  equivalent,
  everything,
  implies,
  nothing,
  PredicateSpecification,
  unique,
  where,
} from 'specwise';
import { type Order, OrdersOver } from '../../support/orders.js';

type Build = (x: any) => any;
const rule = (build: Build) => where<any>(build);
const range = (length: number) => Array.from({ length }, (_, n) => n);
const isEven = (value: number) => value % 2 === 0;

describe('equivalent', () => {
  test.each<[string, Build, Build]>([
    ["De Morgan's law", (x) => x.a.eq(1).or(x.b.eq(2)).not(), (x) => x.b.ne(2).and(x.a.ne(1))],
    ['a list and its items', (x) => x.a.in([1, 2, null]), (x) => x.a.eq(2).or(x.a.isNull()).or(x.a.eq(1))],
    ['a range and its ends', (x) => x.a.between(1, 2), (x) => x.a.gte(1).and(x.a.lte(2))],
    ['bigints, which are whole', (x) => x.a.gt(5n), (x) => x.a.gte(6n)],
    ['Dates, which are whole', (x) => x.a.gt(new Date(5)), (x) => x.a.gte(new Date(6))],
    ['neighbouring doubles', (x) => x.a.gt(2 ** 53), (x) => x.a.gte(2 ** 53 + 2)],
    ['the two booleans', (x) => x.a.ne(true), (x) => x.a.in([false, null])],
    ['matches and a path', (x) => x.a.matches(rule((a) => a.b.eq(1))), (x) => x.a.b.eq(1)],
    ['a parent that its field needs', (x) => x.a.isNotNull().and(x.a.b.c.eq(1)), (x) => x.a.b.c.eq(1)],
    ['every and none', (x) => x.l.every((i: any) => i.n.gt(1)), (x) => x.l.none((i: any) => i.n.gt(1).not())],
    ['some of either', (x) => x.l.some((i: any) => i.in([1, 2])), (x) => x.l.includes(1).or(x.l.includes(2))],
    ['emptiness and length', (x) => x.l.isEmpty().not(), (x) => x.l.length().gt(0)],
    ['lengths, which are whole', (x) => x.a.length().gt(2), (x) => x.a.length().gte(3)],
    ['empty text', (x) => x.a.eq(''), (x) => x.a.length().eq(0).and(x.a.contains(''))],
    ['case that is ignored', (x) => x.a.ignoringCase().eq('Ärm'), (x) => x.a.ignoringCase().in(['äRM'])],
    ['fields either way round', (x) => x.a.lt(x.b), (x) => x.b.gt(x.a)],
    [
      'the same code',
      (x) => x.a.satisfies(isEven).or(x.b.eq(1)).not(),
      (x) => x.b.ne(1).and(x.a.satisfies(isEven).not()),
    ],
  ])('proves %s', (_, a, b) => {
    expect(equivalent(rule(a), rule(b))).toEqual({ result: 'proved' });
  });

  test.each<[Build, Build, unknown]>([
    [(x) => x.a.gt(5), (x) => x.a.gte(5), { a: 5 }],
    [(x) => x.a.gt(5), (x) => x.a.gte(6), { a: 5.5 }],
    [(x) => x.a.lte(5), (x) => x.a.gt(5).not(), { a: null }],
    [(x) => x.a.b.gt(new Date(5)), (x) => x.a.b.gt(new Date(6)), { a: { b: new Date(6) } }],
    [(x) => x.a.matches(rule((a) => a.b.ne(1))), (x) => x.a.b.ne(1), { a: null }],
    [(x) => x.a.startsWith('ab'), (x) => x.a.startsWith('a'), { a: 'a' }],
    [(x) => x.a.ignoringCase().eq('ab'), (x) => x.a.eq('ab'), { a: 'AB' }],
    [(x) => x.l.some((i: any) => i.n.gt(1)), (x) => x.l.some((i: any) => i.n.gte(1)), { l: [{ n: 1 }] }],
    [(x) => x.a.lt(x.b), (x) => x.a.lte(x.b), { a: 1, b: 1 }],
    [(x) => x.a.gt(0).and(x.a.satisfies(isEven)), (x) => x.a.gt(0), { a: 1 }],
  ])('refutes with the value that shows the difference (%#)', (a, b, counterexample) => {
    expect(equivalent(rule(a), rule(b))).toEqual({ result: 'refuted', counterexample });
  });

  test('given says what the types would', () => {
    const [a, b] = [rule((x) => x.a.lte(5)), rule((x) => x.a.gt(5).not())];

    expect(equivalent(a, b, { given: rule((x) => x.a.isNotNull()) })).toEqual({ result: 'proved' });
  });

  test('looks through classes and keys', () => {
    expect(
      equivalent(
        new OrdersOver(5),
        rule((x) => x.total.gt(5)),
      ).result,
    ).toBe('proved');
    expect(
      equivalent(
        unique({ a: 1, b: 2 }, 'a', 'b'),
        rule((x) => x.b.eq(2).and(x.a.eq(1))),
      ).result,
    ).toBe('proved');
  });

  test('a field named __proto__ is a field', () => {
    const { counterexample }: any = equivalent(
      rule((x) => x.__proto__.polluted.eq(1)),
      nothing(),
    );

    expect(Object.keys(counterexample)).toEqual(['__proto__']);
    expect(({} as any).polluted).toBeUndefined();
  });

  test('compares lists of 10,000 values, and as many chained conditions', () => {
    const values = range(10_000);
    const listed = rule((x) => x.a.in(values));
    const chained = values.reduce((all, n) => all.or(rule((x) => x.a.eq(9999 - n))), nothing<any>());

    expect(equivalent(listed, chained)).toEqual({ result: 'proved' });
    expect(
      equivalent(
        listed,
        rule((x) => x.a.in(values.filter((n) => n !== 777))),
      ),
    ).toEqual({ result: 'refuted', counterexample: { a: 777 } });
  });
});

describe('implies', () => {
  test.each<[Build, Build]>([
    [(x) => x.a.gt(10), (x) => x.a.gt(5)],
    [(x) => x.a.isNull(), (x) => x.a.b.isNull()],
    [(x) => x.a.startsWith('abc'), (x) => x.a.startsWith('ab')],
    [(x) => x.a.endsWith('aBc'), (x) => x.a.ignoringCase().contains('b')],
    [(x) => x.a.startsWith('a'), (x) => x.a.startsWith('b').not()],
    [(x) => x.a.contains('abc'), (x) => x.a.length().gte(3)],
    [(x) => x.a.in(['ab', 'aB']), (x) => x.a.ignoringCase().eq('AB').and(x.a.length().eq(2))],
    [(x) => x.a.ignoringCase().eq('ab'), (x) => x.a.ignoringCase().startsWith('A')],
    [(x) => x.l.every((i: any) => i.n.gt(10)), (x) => x.l.every((i: any) => i.n.gt(5))],
    [(x) => x.l.every((i: any) => i.n.gt(1)).and(x.l.length().gt(0)), (x) => x.l.some((i: any) => i.n.gt(0))],
    [(x) => x.a.lt(x.b), (x) => x.a.ne(x.b)],
    [(x) => x.a.eq(2), (x) => x.a.satisfies(isEven).or(x.a.gt(1))],
  ])('holds one way only (%#)', (a, b) => {
    expect(implies(rule(a), rule(b))).toEqual({ result: 'proved' });
    expect(implies(rule(b), rule(a)).result).toBe('refuted');
  });
});

describe('unknown', () => {
  class Large extends PredicateSpecification<Order> {
    isSatisfiedBy(order: Order) {
      return order.total > 5;
    }
  }

  test('names the code in the way', () => {
    expect(equivalent(new Large(), new OrdersOver(5))).toEqual({
      result: 'unknown',
      reason: expect.stringContaining('Large()'),
    });
    expect(equivalent(new Large(), new Large()).result).toBe('proved');
  });

  test('is the answer when code throws on a made-up value', () => {
    expect(
      implies(
        everything(),
        rule((x) => x.a.satisfies((text: string) => text.length >= 0)),
      ).result,
    ).toBe('unknown');
  });

  test('is the answer for a chain of field comparisons', () => {
    expect(
      implies(
        rule((x) => x.a.lt(x.b).and(x.b.lt(x.c))),
        rule((x) => x.a.lt(x.c)),
      ),
    ).toEqual({
      result: 'unknown',
      reason: expect.stringContaining('could neither find nor rule out values for'),
    });
  });

  test('ends a hard case: more pigeons than holes', () => {
    const sits = (pigeon: number, hole: number) => rule((x) => x[`p${pigeon}h${hole}`].eq(true));
    const housed = range(19).map((pigeon) => anyOf(...range(18).map((hole) => sits(pigeon, hole))));
    const alone = range(18).flatMap((hole) =>
      range(19).flatMap((a) => range(a).map((b) => sits(a, hole).and(sits(b, hole)).not())),
    );

    expect(equivalent(allOf(...housed, ...alone), nothing())).toEqual({
      result: 'unknown',
      reason: expect.stringContaining('budget'),
    });
  });
});

test('bad arguments are named', () => {
  expect(() => equivalent(everything(), undefined as any)).toThrow('equivalent() needs a specification');
  expect(() => implies(everything(), everything(), { given: null as any })).toThrow(
    'implies() needs a specification',
  );
  expect(() => implies(everything(), everything(), everything() as any)).toThrow('Pass { given }');
});
