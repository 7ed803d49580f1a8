import { runInNewContext } from 'node:vm';
import { allOf, anyOf, everything, nothing, Specification, unique, where } from 'specwise';
import { compile } from '../../../src/rules/evaluation/compile.js';
import { interpret } from '../../../src/rules/evaluation/interpret.js';
import { order, OrdersOver } from '../../support/orders.js';

type Build = (x: any) => any;
const rule = (build: Build) => where<any>(build);
const foreignDate = runInNewContext('new Date(5)');

test.each<[string, Build, unknown, boolean]>([
  ['an astral letter sorts after U+FFFD', (x) => x.a.gt('\uFFFD'), '😀', true],
  ['U+FFFD sorts before the first astral letter', (x) => x.a.lt('\u{10000}'), '\uFFFD', true],
  ['the last astral letter sorts after its neighbour', (x) => x.a.gt('\u{10FFFE}'), '\u{10FFFF}', true],
  ['a suffix is not just a part', (x) => x.a.endsWith('b'), 'abc', false],
  ['a Date from another realm is a Date', (x) => x.a.eq(new Date(5)), foreignDate, true],
  [
    'a long list may mix Dates and null',
    (x) => x.a.in([null, ...[1, 2, 3, 4, 5, 6].map((time) => new Date(time))]),
    new Date(5),
    true,
  ],
  ['NaN is in no order', (x) => x.a.gte(x.b), NaN, false],
  ['a list has no folded form', (x) => x.a.ignoringCase().eq(x.b.length()), ['a'], false],
  ['a length is not folded when the other side is', (x) => x.b.length().eq(x.a.ignoringCase()), 'a', false],
  ['a null bound matches nothing', (x) => x.a.between(null, 5).or(x.a.between(0, null)), 1, false],
  ['nothing() inside a rule matches nothing', (x) => x.a.eq(1).and(nothing()), 1, false],
])('interpreted and compiled, %s', (_, build, a, expected) => {
  const { expression } = rule(build);
  const candidate = { a, b: typeof a === 'number' ? 1 : 'a' };

  expect([interpret(expression)(candidate), compile(expression)!.test(candidate)]).toEqual([
    expected,
    expected,
  ]);
});

test('an absent field has no length, and equals another that has none', () => {
  expect(rule((x) => x.a.length().eq(x.b.length())).isSatisfiedBy({})).toBe(true);
});

test('two objects are never equal', () => {
  const same = {};

  expect(rule((x) => x.a.eq(x.b)).isSatisfiedBy({ a: same, b: same })).toBe(false);
});

test('a null bound or search text is an empty list, and -0 is 0', () => {
  const none = rule((x) => x.a.in([]));

  for (const build of [
    (x) => x.a.between(null, 1),
    (x) => x.a.between(1, null),
    (x) => x.a.gt(null),
    (x) => x.a.contains(null),
  ] as Build[]) {
    expect(rule(build).expression).toEqual(none.expression);
  }
  expect(rule((x) => x.a.eq(-0)).expression).toEqual(rule((x) => x.a.eq(0)).expression);
});

test('any number of negations keeps its meaning and its text', () => {
  let negated: Specification<any> = new OrdersOver(5).and(new OrdersOver(6));
  const answers = Array.from({ length: 4 }, () => (negated = negated.not()).isSatisfiedBy(order()));

  expect(answers).toEqual([false, true, false, true]);
  expect(String(new OrdersOver(5).not().not())).toBe('not (not OrdersOver(total > 5))');
});

test('a rule asked one candidate at a time gets its own compiled method, which can still be spied on', () => {
  const hot = new OrdersOver(5);
  hot.isSatisfiedBy(order());
  expect(Object.hasOwn(hot, 'isSatisfiedBy')).toBe(false);

  for (let n = 0; n < 1000; n++) hot.isSatisfiedBy(order());

  expect(Object.getOwnPropertyDescriptor(hot, 'isSatisfiedBy')).toMatchObject({
    enumerable: false,
    writable: true,
    configurable: true,
  });
});

test('a rule is tagged, so that reactive frameworks do not wrap it', () => {
  expect(Object.prototype.toString.call(everything())).toBe('[object Specification]');
});

describe('equality tells apart', () => {
  const check = () => true;
  const live = (value: number) => rule((x) => x.b.eq(value));

  test.each<[string, Specification<any>, Specification<any>]>([
    ['the operands of a junction', anyOf(live(1), live(2)), anyOf(live(1), live(3))],
    ['two bigints', rule((x) => x.a.eq(1n)), rule((x) => x.a.eq(2n))],
    [
      'the values of keys that match nothing',
      unique({ a: 1, b: null }, 'a', 'b'),
      unique({ a: 2, b: null }, 'a', 'b'),
    ],
    [
      'the scopes of keys that match nothing',
      unique({ a: 1 }, 'a').among(live(1)),
      unique({ a: 1 }, 'a').among(live(2)),
    ],
    [
      'null and undefined as arguments',
      rule((x) => x.satisfies(check, null)),
      rule((x) => x.satisfies(check, undefined)),
    ],
  ])('%s', (_, a, b) => {
    expect(a.equals(b)).toBe(false);
  });

  test('no two Dates of one instant as arguments', () => {
    expect(
      rule((x) => x.satisfies(check, { at: new Date(5) })).equals(
        rule((x) => x.satisfies(check, { at: new Date(5) })),
      ),
    ).toBe(true);
  });
});

test('odd arguments of code print readably, and deep ones are cut short', () => {
  class Money {
    cents = 5;
  }
  const printed = (argument: unknown) =>
    String(
      rule((x) =>
        x.satisfies(function is() {
          return true;
        }, argument),
      ),
    );

  expect(printed([new Money(), new Date(NaN), () => 1, Object.create(null)])).toBe(
    'it satisfies is([Money { cents: 5 }, Invalid Date, function, {}])',
  );
  expect(printed([[[[[[[1]]]]]]])).toBe('it satisfies is([[[[[[…]]]]]])');
});

test('messages bracket only what has several parts', () => {
  const message = (failing: Specification<any>) => failing.violations({})[0]!.message;

  expect(message(unique({ a: 1, b: 2 }, 'a', 'b').or(rule((x) => x.c.eq(3))))).toBe(
    '(a must be 1 and b must be 2) or c must be 3',
  );
  expect(message(allOf().not())).toBe('nothing is accepted');
});

test('a class with no name has one in violations', () => {
  const [Nameless] = [class extends OrdersOver {}];

  expect(new Nameless(500).violations(order())).toMatchObject([{ rule: 'Specification' }]);
});

test('a callback that drops its only condition, or one of the outer object, is refused', () => {
  expect(() => rule((x) => (x.a.eq(1), everything()))).toThrow('The condition a = 1 was built but is not in');
  expect(() => rule((x) => x.l.some((item: any) => (x.a.eq(1), item.b.eq(2))))).toThrow(
    'The condition outer.a = 1 was built but is not in',
  );
  expect(() => rule((x) => x())).toThrow('() is not an operator');
  expect(() => unique({ a: 1 }, 5 as any)).toThrow('Pass the entity and then its field names');
  expect(() => unique({ a: { b: {} } }, 'a.b')).toThrow('The field a.b of unique()');
});

test('an expression kind from a later release is refused wherever it is read', () => {
  const later = { [Symbol.for('specwise.specification')]: true, expression: { kind: 'regex' } };
  const mixed = everything().and(later as any);

  expect(later).toBeInstanceOf(Specification);
  for (const use of [
    () => mixed.isSatisfiedBy({}),
    () => String(mixed),
    () => mixed.equals(everything()),
    () => compile(mixed.expression),
  ]) {
    expect(use).toThrow('does not know the expression kind "regex"');
  }
});
