import { inspect } from 'node:util';
import { allOf, everything, nothing, PredicateSpecification, Specification, unique, where } from 'specwise';
import { type Order, order, OrdersOver, Unprocessed } from '../../support/orders.js';

const rule = (build: (fields: any) => any) => where<any>(build);

describe('rule()', () => {
  test('runs once, at first use', () => {
    const ran = jest.fn(() => new OrdersOver(1));
    class Counted extends Specification<Order> {
      protected rule = ran;
    }
    const counted = new Counted();
    const composed = counted.and(new Unprocessed()).not();
    expect(ran).not.toHaveBeenCalled();

    composed.isSatisfiedBy(order());
    counted.filter([order()]);
    counted.violations(order());

    expect(ran).toHaveBeenCalledTimes(1);
  });

  test('copies Dates and lists', () => {
    const [date, list] = [new Date(1000), [1]];
    const listed = (value: number, numbers: number[], from: Date) =>
      numbers.includes(value) && from.getTime() === 1000;
    const copied = rule((o) => allOf(o.at.eq(date), o.n.in(list), o.n.satisfies(listed, list, date)));
    date.setTime(0);
    list.pop();

    expect(copied.isSatisfiedBy({ at: new Date(1000), n: 1 })).toBe(true);
  });

  test('works on a frozen instance', () => {
    const frozen = Object.freeze(new OrdersOver(1));

    expect(Array.from({ length: 1000 }, () => frozen.isSatisfiedBy(order()))).not.toContain(false);
  });
});

test('the expression is frozen data that holds the class', () => {
  const { expression } = new OrdersOver(5).and(rule((o) => o.tags.in(['a']).not()));

  expect(expression).toEqual({
    kind: 'and',
    operands: [
      {
        kind: 'named',
        name: 'OrdersOver',
        type: OrdersOver,
        rule: { kind: 'compare', path: ['total'], view: 'value', operator: 'gt', value: 5 },
      },
      { kind: 'not', operand: { kind: 'in', path: ['tags'], view: 'value', values: ['a'] } },
    ],
  });
  const unfrozen = (value: any): unknown[] => {
    if (typeof value !== 'object' || value === null) return [];
    return Object.isFrozen(value) ? Object.values(value).flatMap(unfrozen) : [value];
  };
  expect(unfrozen(expression)).toEqual([]);
  expect(
    unfrozen(
      rule((o) =>
        allOf(
          o.a.eq(o.b),
          o.a.between(1, 2),
          o.a.contains('x'),
          o.a.includes(1),
          o.a.matches(everything()),
          o.a.satisfies(Boolean, [1]),
          o.a.isNull(),
        ),
      ).expression,
    ),
  ).toEqual([]);
  expect(unfrozen(unique({ a: 1 }, 'a').among(everything()).expression)).toEqual([]);
});

describe('an isSatisfiedBy override', () => {
  class EvenOver extends OrdersOver {
    override isSatisfiedBy(candidate: Order) {
      return super.isSatisfiedBy(candidate) && candidate.total % 2 === 0;
    }
  }
  class AsField extends OrdersOver {
    override isSatisfiedBy = (candidate: Order) => candidate.total === 12;
  }
  const orders = [8, 11, 12].map((total) => order({ total }));

  test.each([EvenOver, AsField])('is honoured by composites, filter and violations: %p', (Type) => {
    for (const specification of [new Type(10), new Type(10).and(everything()), new Type(10).not().not()]) {
      expect(specification.filter(orders)).toEqual([orders[2]]);
      expect(specification.filter(Array.from({ length: 500 }, () => orders).flat())).toHaveLength(500);
      expect(specification.violations(orders[1]!)).toHaveLength(1);
    }
  });
});

test('instanceof tells specifications and their classes apart', () => {
  expect(
    [new OrdersOver(1), everything(), {}, null, 'a'].map((value) => value instanceof Specification),
  ).toEqual([true, true, false, false, false]);
  expect(
    [new OrdersOver(1), new Unprocessed(), everything()].map((value) => value instanceof OrdersOver),
  ).toEqual([true, false, false]);
});

describe('violations', () => {
  const draft = order({ status: 'draft', processed: true, total: 1 });

  test('a named class gives one, with the fields that failed', () => {
    expect(new Unprocessed().violations(draft)).toEqual([
      {
        rule: 'Unprocessed',
        fields: ['status', 'processed'],
        message: 'status must be "confirmed"; processed must be false',
      },
    ]);
    expect(new Unprocessed().violations(order({ processed: true }))[0]?.fields).toEqual(['processed']);
  });

  test('a class that only joins named classes gives theirs', () => {
    class Urgent extends Specification<Order> {
      protected rule(): Specification<Order> {
        return new Unprocessed().and(new OrdersOver(500));
      }
    }
    class Mixed extends Specification<Order> {
      protected rule(): Specification<Order> {
        return new Unprocessed().and(where((o) => o.total.gt(500)));
      }
    }
    class Either extends Specification<Order> {
      protected rule(): Specification<Order> {
        return new Unprocessed().or(new OrdersOver(500));
      }
    }
    class Worded extends Urgent {
      protected override message() {
        return 'not urgent';
      }
    }

    expect(
      [Urgent, Mixed, Either, Worded].map((Type) => new Type().violations(draft).map((v) => v.rule)),
    ).toEqual([['Unprocessed', 'OrdersOver'], ['Mixed'], ['Either'], ['Worded']]);
  });

  test('an anonymous and gives one for each failed part; or and not give one', () => {
    expect(
      rule((o) => allOf(o.a.eq(1), o.b.eq(2), o.c.isNull()))
        .violations({})
        .map((v) => v.fields),
    ).toEqual([['a'], ['b']]);
    expect(rule((o) => o.a.eq(1).or(o.b.eq(2).and(o.a.gt(o.c)))).violations({})).toEqual([
      {
        rule: 'where',
        fields: ['a', 'b', 'c'],
        message: 'a must be 1 or (b must be 2 and a must be greater than c)',
      },
    ]);
    expect(new Unprocessed().not().violations(order())).toEqual([
      {
        rule: 'where',
        fields: ['status', 'processed'],
        message: 'status must not be "confirmed" or processed must not be false',
      },
    ]);
    expect(unique({ a: 1 }, 'a').violations({ a: 2 })).toEqual([
      { rule: 'unique', fields: ['a'], message: 'a must be 1' },
    ]);
  });

  test('ruleName and message replace the defaults', () => {
    class Minimum extends OrdersOver {
      static override readonly ruleName = 'order.minimum';
      protected override message(candidate: Order) {
        return `${super.message(candidate)}, and is ${candidate.total}`;
      }
    }

    expect(new Minimum(5).and(everything()).violations(draft)).toEqual([
      { rule: 'order.minimum', fields: ['total'], message: 'total must be greater than 5, and is 1' },
    ]);
  });

  test('an inner object reports its own rules, under its path', () => {
    const inner = rule((o) => o.last.order.matches(new OrdersOver(5)));

    expect(inner.violations({ last: { order: draft } })).toEqual([
      {
        rule: 'OrdersOver',
        fields: ['last.order.total'],
        message: 'last.order.total must be greater than 5',
      },
    ]);
    expect(inner.violations({})).toEqual([
      { rule: 'where', fields: ['last.order'], message: 'last.order must be present' },
    ]);
    expect(inner.not().violations({ last: { order: order() } })[0]?.fields).toEqual(['last.order.total']);
  });

  test('code is named', () => {
    class Lucky extends PredicateSpecification<unknown> {
      isSatisfiedBy() {
        return false;
      }
    }

    expect(new Lucky().violations({})).toEqual([
      { rule: 'Lucky', fields: [], message: 'the value must satisfy Lucky' },
    ]);
    expect(rule((o) => o.a.matches(new Lucky())).violations({ a: 1 })[0]?.fields).toEqual(['a']);
  });
});

const at = new Date('2024-01-02T03:04:05.006Z');
const AT = '2024-01-02T03:04:05.006Z';
const isMultiple = (value: number, of: number) => value % of === 0;

test.each<[(o: any) => any, string, string, unknown?]>([
  [(o) => o.a.eq('x\n'), 'a = "x\\n"', 'a must be "x\\n"'],
  [(o) => o.a.ne(1n), 'a != 1n', 'a must not be 1n', 1n],
  [(o) => o.a.gte(1), 'a >= 1', 'a must be at least 1'],
  [(o) => o.a.lt(1), 'a < 1', 'a must be less than 1'],
  [(o) => o.a.lte(1), 'a <= 1', 'a must be at most 1'],
  [(o) => o.a.gt(1).not(), 'not (a > 1)', 'a must not be greater than 1', 2],
  [(o) => o.a.eq(at), `a = ${AT}`, `a must be ${AT}`],
  [(o) => o.a.gt(at), `a > ${AT}`, `a must be after ${AT}`],
  [(o) => o.a.gte(at), `a >= ${AT}`, `a must be at or after ${AT}`],
  [(o) => o.a.lt(at), `a < ${AT}`, `a must be before ${AT}`],
  [(o) => o.a.lte(at), `a <= ${AT}`, `a must be at or before ${AT}`],
  [(o) => o.a.isNull(), 'a is null', 'a must be absent', 1],
  [(o) => o.a.isNotNull(), 'a is not null', 'a must be present'],
  [(o) => o.a.length().eq(o.b.c), 'length(a) = b.c', 'the length of a must be equal to b.c', 'x'],
  [(o) => o.a.between(1, 2), 'a between 1 and 2', 'a must be between 1 and 2'],
  [(o) => o.a.notIn([1, null]), 'a not in [1, null]', 'a must not be one of [1, null]'],
  [
    (o) => o.a.in(Array.from({ length: 14 }, () => 0)),
    `a in [${'0, '.repeat(12)}… 2 more]`,
    `a must be one of [${'0, '.repeat(12)}… 2 more]`,
  ],
  [
    (o) => o.a.in(Array.from({ length: 12 }, () => 0)),
    `a in [${'0, '.repeat(11)}0]`,
    `a must be one of [${'0, '.repeat(11)}0]`,
  ],
  [
    (o) => o.a.ignoringCase().contains('X'),
    'a contains "X" ignoring case',
    'a must contain "X", ignoring case',
  ],
  [(o) => o.a.startsWith('x'), 'a starts with "x"', 'a must start with "x"'],
  [(o) => o.a.endsWith('x'), 'a ends with "x"', 'a must end with "x"'],
  [(o) => o.a.includes(1), 'a.some(it = 1)', 'a must have an item where it = 1'],
  [(o) => o.a.includes(1).not(), 'not (a.some(it = 1))', 'a must have no item where it = 1', [1]],
  [(o) => o.a.none((i: any) => i.eq(1)), 'a.none(it = 1)', 'a must have no item where it = 1', [1]],
  [(o) => o.a.every((i: any) => i.b.eq(1)), 'a.every(b = 1)', 'a must have only items where b = 1', [{}]],
  [(o) => o.a.isEmpty(), 'a is empty', 'a must be empty', [1]],
  [(o) => o.a.some(everything()), 'a.some(everything)', 'a must have an item where everything'],
  [(o) => o.a.matches(everything()).not(), 'not (a.matches(everything))', 'a must not match everything', {}],
  [(o) => o.a.satisfies(isMultiple, 3), 'a satisfies isMultiple(3)', 'a must satisfy isMultiple(3)', 1],
  [
    (o) => o.a.satisfies(() => false, { b: [{}], c: isMultiple }, new OrdersOver(1), new Map()),
    'a satisfies function({ b: [{}], c: isMultiple }, OrdersOver(total > 1), Map {})',
    expect.any(String),
  ],
  [() => nothing(), 'nothing', 'nothing is accepted'],
  [() => everything().not(), 'not (everything)', 'nothing is accepted'],
  [
    (o) => o.a.eq(1).or(new Unprocessed().not().and(nothing())),
    'a = 1 or (not Unprocessed(status = "confirmed" and processed = false) and nothing)',
    'a must be 1 or ((status must not be "confirmed" or processed must not be false) and nothing is accepted)',
  ],
])('row %# prints and explains itself', (...[build, printed, message, a]) => {
  expect(String(rule(build))).toBe(printed);
  expect(rule(build).violations({ a })[0]?.message).toEqual(message);
});

test('a rule shows as its text in JSON and in the console', () => {
  class HasCode extends PredicateSpecification<unknown> {
    code = 'a';
    isSatisfiedBy() {
      return true;
    }
  }
  const key = unique({ a: 'x', b: null }, 'a', 'b')
    .ignoringCase()
    .nullsEqual()
    .among(rule((o) => o.c.isNull().or(o.c.eq(1))));

  expect([JSON.stringify(new OrdersOver(1)), inspect(new HasCode())]).toEqual([
    '"OrdersOver(total > 1)"',
    'HasCode(code: "a")',
  ]);
  expect(String(key)).toBe(
    'unique(a = "x", b = null, ignoring case, nulls equal, among (c is null or c = 1))',
  );
  expect(String(unique({ a: 1 }, 'a'))).toBe('unique(a = 1)');
});
