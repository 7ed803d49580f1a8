import { defineOperator, deserialize, serialize, unique } from 'specwise';
import { rule } from '../../support/pages.js';

const at = (day: number) => new Date(Date.UTC(2024, 0, day));
const order = {
  name: 'Ada',
  discount: null,
  placed: at(1),
  days: 2,
  extra: { theme: 'dark', sizes: [1, '2', null] },
  lines: [
    { price: 0.1, quantity: 1, due: at(2) },
    { price: '0.10', quantity: 2n, due: at(5) },
    { price: null, quantity: 1, due: null },
  ],
};
const total = (x: any) => x.lines.sum((line: any) => line.price.times(line.quantity));

test.each<[string, (x: any) => any]>([
  ['a sum is exact, and skips absent values', (x) => total(x).eq(0.3)],
  ['arithmetic on an absent value is absent', (x) => total(x).minus(x.discount).isNull()],
  ['text is not in order with a missing field', (x) => x.name.orElse('').gt(x.missing).not()],
  ['orElse gives the first that is present', (x) => total(x).minus(x.discount.orElse(0.1)).eq(0.2)],
  [
    'an absent list counts and sums as 0',
    (x) =>
      x.other
        .count()
        .eq(0)
        .and(x.other.sum((item: any) => item).eq(0)),
  ],
  ['an absent list has no least value', (x) => x.other.min((item: any) => item).isNull()],
  ['max skips absent values', (x) => x.lines.max((line: any) => line.due).eq(at(5))],
  [
    'filter comes before any list operator',
    (x) => x.lines.filter((line: any) => line.due.isNotNull()).every((line: any) => line.due.gt(at(1))),
  ],
  ['a duration may be a field', (x) => x.placed.plus({ days: x.days, hours: -24 }).eq(at(2))],
  [
    'an inner callback reads outer fields',
    (x) => x.lines.count((line: any) => line.due.gt(x.placed.plus({ days: 2 }))).eq(1),
  ],
  ['like may ignore case', (x) => x.name.ignoringCase().like('A_%A').and(x.name.like('a%').not())],
  ['at steps into JSON', (x) => x.extra.at('sizes', 1).eq('2').and(x.extra.at('theme', 'length').isNull())],
])('%s', (_, build) => {
  expect([rule(build).isSatisfiedBy(order), rule(build).toPredicate()(order)]).toEqual([true, true]);
});

test('a violation says the computed value in words', () => {
  expect(rule((x) => total(x).gte(100)).violations(order)).toMatchObject([
    { fields: ['lines'], message: 'the sum of price × quantity over lines must be at least 100' },
  ]);
});

test.each<[string, (x: any) => any, string]>([
  ['an unknown unit', (x) => x.placed.plus({ months: 1 }).isNull(), 'has no unit months. Use: weeks, days'],
  ['a fraction of a day', (x) => x.placed.plus({ days: 0.5 }).isNull(), 'as in { hours: 12 } for half a day'],
  ['a pattern that ends in a backslash', (x) => x.name.like('a\\'), 'Write \\\\ for a backslash'],
  ['a sum with no callback', (x) => x.lines.sum('price').gt(1), 'got text in place of a field'],
  ['a computed value with no condition', (x) => total(x), 'returned a bare field'],
  ['undefined in arithmetic', (x) => x.days.plus(undefined).gt(1), 'got undefined'],
  [
    'a field that is kept from a callback that has ended',
    (x) => {
      let kept: any;
      return x.lines.some((line: any) => (kept = line).price.gt(1)).and(x.days.gt(kept.quantity));
    },
    'a field of another callback, which has ended',
  ],
])('%s is refused', (_, build, message) => expect(() => rule(build)).toThrow(message));

describe('a document', () => {
  const even = defineOperator({
    name: 'multipleOf',
    inMemory: (value: number, step: number) => value % step === 0,
  });
  const again = (build: (x: any) => any, options: any) => deserialize(serialize(rule(build)), options);

  test('names only the operators that the caller passes', () => {
    const build = (x: any) => x.days.satisfies(even, 2);

    expect(again(build, { fields: { days: 'integer' }, operators: [even] }).isSatisfiedBy(order)).toBe(true);
    expect(() => again(build, { fields: { days: 'integer' } })).toThrow(
      'the operator "multipleOf" is not allowed',
    );
  });

  test.each<[string, (x: any) => any]>([
    ['lines.quantity', (x) => total(x).gt(1)],
    ['days', (x) => x.lines.some((line: any) => line.price.gt(x.days))],
    ['extra.sizes', (x) => x.extra.at('sizes').isNull()],
  ])('may not read %s unless it is listed', (name, build) => {
    const fields = { 'lines.price': 'decimal', extra: 'json', 'extra.theme': 'text' };

    expect(() => again(build, { fields })).toThrow(`the field "${name}" is not allowed`);
  });

  test('has its terms counted against the limits', () => {
    const deep = (x: any) =>
      Array.from({ length: 70 })
        .reduce((value: any) => value.plus(1), x.days)
        .gt(1);

    expect(() => again(deep, { fields: { days: 'integer' } })).toThrow('nest more than 64 deep');
  });
});

test('a key may compute its parts, and is the same rule as another with the same parts and values', () => {
  const key = (share: object) =>
    unique<any>(share, (own: any) => [own.ticker.ignoringCase(), own.series.orElse('')]);

  expect(key({ ticker: 'ab' }).isSatisfiedBy({ ticker: 'AB', series: '' })).toBe(true);
  expect(key({ ticker: 'ab' }).isSatisfiedBy({ ticker: 'AB', series: 'b' })).toBe(false);
  expect(key({ ticker: 'ab' }).equals(key({ ticker: 'ab', series: '' }))).toBe(true);
  expect(
    key({ ticker: 'ab', series: '' }).equals(unique<any>({ ticker: 'ab', series: '' }, 'ticker', 'series')),
  ).toBe(false);
});
