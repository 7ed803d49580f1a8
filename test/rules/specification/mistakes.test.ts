import {
  allOf,
  anyOf,
  InvalidSpecificationError,
  PredicateSpecification,
  Specification,
  where,
} from 'specwise';

const rule = (build: (fields: any) => any) => where<any>(build);

function refusal(build: () => unknown) {
  try {
    build();
  } catch (error) {
    expect(error).toBeInstanceOf(InvalidSpecificationError);
    expect(error).toMatchObject({ name: 'InvalidSpecificationError', code: 'INVALID_SPECIFICATION' });
    return (error as Error).message;
  }
  throw new Error('Nothing was refused.');
}

describe.each([
  ['undefined', undefined, 'Check where the value comes from'],
  ['NaN', NaN, 'Check the calculation'],
  ['an invalid Date', new Date(NaN), 'Check the calculation'],
  ['text with a lone surrogate', 'a\uD83D', 'toWellFormed'],
  ['an object', new Map([['id', 1]]), 'name one of its fields'],
  ['a list', [1], 'Use text'],
  ['a promise', Promise.resolve(1), 'Use text'],
  ['a symbol', Symbol('s'), 'Use text'],
])('%s as an operand', (kind, value, remedy) => {
  test.each(['eq', 'ne', 'gt', 'gte', 'lt', 'lte', 'contains', 'startsWith', 'endsWith', 'includes'])(
    'is refused by %s, with the field and a remedy',
    (operator) => {
      const message = refusal(() => rule((o) => o.user.id[operator](value)));
      expect(message).toContain(`user.id.${operator}() got ${kind}`);
      expect(message).toContain(remedy);
    },
  );

  test('is refused in a list and as a bound', () => {
    expect(refusal(() => rule((o) => o.id.in([1, value])))).toContain(`id.in() got ${kind}`);
    expect(refusal(() => rule((o) => o.id.notIn([value])))).toContain(`id.notIn() got ${kind}`);
    expect(refusal(() => rule((o) => o.id.between(1, value)))).toContain(`id.between() got ${kind}`);
  });
});

test.each<[string, (o: any) => unknown, string]>([
  [
    '&&',
    (o) => o.a.eq(1) && o.b.eq(2),
    "a = 1 was built but is not in the callback's result. Join conditions with .and() and .or()",
  ],
  ['&& in a list rule', (o) => o.lines.some((l: any) => l.a.eq(1) && l.b.eq(2)), 'a = 1 was built'],
  [
    'a discarded and',
    (o) => {
      const a = o.a.eq(1);
      a.and(o.b.eq(2));
      return a;
    },
    'b = 2 was built',
  ],
  ['===', (o) => o.status === 'x', 'where() returned a boolean after reading status'],
  ['!', (o) => !o.total.gt(1), 'returned a boolean after reading total'],
  ['a missing return', (o) => void o.a.b.eq(1), 'returned undefined after reading a.b'],
  ['a bare field', (o) => o.paid, 'returned a bare field after reading paid'],
  ['an empty callback', () => null, 'where() returned null. Return a condition'],
  ['an async callback', (o) => Promise.resolve(o.a.eq(1)), 'returned a promise'],
  [
    'a list callback with no rule',
    (o) => o.lines.every(() => true),
    'The callback of lines.every() returned a boolean',
  ],
  ['>', (o) => o.total > 5, 'total is a field, not a value'],
  [
    'an unknown operator',
    (o) => o.name.resembles('a%'),
    'name.resembles() is not an operator. Use one of: isNull, isNotNull, eq',
  ],
  [
    'ordering while ignoring case',
    (o) => o.name.ignoringCase().gt('a'),
    'name.ignoringCase().gt() is not an operator. Use one of: eq, ne, in, notIn, contains, startsWith, endsWith.',
  ],
  ['two views', (o) => o.name.ignoringCase().length(), 'name.ignoringCase().length() is not an operator'],
  ['a number to fold', (o) => o.name.ignoringCase().eq(1), 'got a number. Pass text.'],
  ['text as a length', (o) => o.name.length().gt('1'), 'name.length().gt() got text. Pass a number.'],
  ['a number to search for', (o) => o.name.contains(1), 'got a number. Pass text.'],
  ['ordering booleans', (o) => o.paid.gt(false), 'got a boolean. Pass text, a number, a bigint or a Date.'],
  ['text as a list', (o) => o.code.in('abc'), 'code.in() got text. Pass a list of values.'],
  ['an object as a list', (o) => o.code.in({}), 'code.in() got an object'],
  ['a field as a bound', (o) => o.a.between(1, o.b), 'use gte() and lte()'],
  ['no function to satisfy', (o) => o.a.satisfies(true), 'Pass a function'],
  ['a field as an argument of code', (o) => o.a.satisfies(Object.is, o.b), 'cannot take a field'],
  ['no rule to match', (o) => o.a.matches({ b: 1 }), 'a.matches() needs a specification, but got an object'],
  [
    'an outer condition as an inner rule',
    (o) => o.customer.matches(o.b.eq(2)),
    'b = 2 is about the outer object',
  ],
])('%s is refused', (_, build, expected) => {
  expect(refusal(() => rule(build))).toContain(expected);
});

test('conditions may be built in one order and used in another, or twice', () => {
  const reordered = rule((o) => {
    const [a, b] = [o.a.eq(1), o.b.eq(2)];
    return b.and(a.not()).or(a);
  });

  expect(String(reordered)).toBe('(b = 2 and a != 1) or a = 1');
});

test('only specifications compose', () => {
  const one = rule((o) => o.a.eq(1));

  expect(refusal(() => one.and(undefined as any))).toContain(
    'and() needs a specification, but got undefined. Pass a rule',
  );
  expect(refusal(() => one.or((() => true) as any))).toContain(
    'or() needs a specification, but got a function. Wrap a callback in where()',
  );
  expect(refusal(() => allOf([one] as any))).toContain('allOf() needs a specification, but got a list');
  expect(refusal(() => anyOf(one, null as any))).toContain('anyOf() needs a specification, but got null');
  expect(refusal(() => where({ a: 1 } as any))).toContain('where() needs a callback, but got an object');
});

test('a rule() that returns no specification is refused each time, by name', () => {
  class Broken extends Specification<unknown> {
    protected rule() {
      return true as any;
    }
  }
  const broken = new Broken();

  expect(refusal(() => broken.isSatisfiedBy({}))).toContain('Broken.rule() returned a boolean');
  expect(refusal(() => String(broken))).toContain('Broken.rule() returned a boolean');
});

test('a rule() that contains itself is refused', () => {
  class Endless extends Specification<unknown> {
    protected rule(): Specification<unknown> {
      return this.not();
    }
  }

  expect(refusal(() => new Endless().isSatisfiedBy({}))).toContain('Endless.rule() depends on itself');
});

test('a PredicateSpecification with no isSatisfiedBy is refused', () => {
  class Empty extends (PredicateSpecification as any) {}

  expect(refusal(() => new Empty().isSatisfiedBy({}))).toContain('Empty has no rule');
});

test('asynchronous code is refused, and does not pass everything', () => {
  const later = rule((o) => o.a.satisfies(() => Promise.resolve(false)));

  expect(refusal(() => later.isSatisfiedBy({}))).toContain('returned a promise, but rules are synchronous');
});
