import assert from 'node:assert';
import { when } from 'jest-when';
import sinon from 'sinon';
import { allOf, anyOf, PredicateSpecification, type Specification, unique, where } from 'specwise';
import { HasTotal, type Order, order, OrdersOver, OrdersUnder, Unprocessed } from '../../support/orders.js';

const rule = (build: (fields: any) => any) => where<any>(build);
const isMultiple = (value: number, of: unknown) => value % Number(of) === 0;
const code = (argument: unknown) => rule((o) => o.total.satisfies(isMultiple, argument));

class Above extends PredicateSpecification<Order> {
  constructor(readonly minimum: unknown) {
    super();
  }
  isSatisfiedBy(candidate: Order) {
    return candidate.total > Number(this.minimum);
  }
}

class Secretive extends PredicateSpecification<Order> {
  readonly #minimum: number;
  readonly label = 'secret';
  constructor(minimum: number) {
    super();
    this.#minimum = minimum;
  }
  isSatisfiedBy(candidate: Order) {
    return candidate.total > this.#minimum;
  }
}

const minimums = new WeakMap<object, number>();
class Elsewhere extends PredicateSpecification<Order> {
  constructor(minimum: number) {
    super();
    minimums.set(this, minimum);
  }
  isSatisfiedBy(candidate: Order) {
    return candidate.total > minimums.get(this)!;
  }
}

class Stateless extends PredicateSpecification<Order> {
  isSatisfiedBy(candidate: Order) {
    return this.#isLarge(candidate);
  }
  #isLarge(candidate: Order) {
    return candidate.total > 1;
  }
}

class Worded extends OrdersOver {
  protected override message() {
    return 'too small';
  }
}

const namesake = () => class Same extends OrdersOver {};
const [SameA, SameB] = [namesake(), namesake()];

/** Each builds a rule that equals no other's. */
const DISTINCT: (() => Specification<any>)[] = [
  () => new OrdersOver(5),
  () => new OrdersOver(6),
  () => new OrdersUnder(5),
  () => new SameA(5),
  () => new SameB(5),
  () => new Worded(5),
  () => new HasTotal(1),
  () => new HasTotal(2),
  () => new Above(1),
  () => new Above(2),
  () => new Stateless(),
  () => new OrdersOver(5).not(),
  () => new OrdersOver(6).not(),
  () => new OrdersOver(5).and(new Unprocessed()),
  () => new OrdersOver(5).or(new Unprocessed()),
  ...[5, '5', 5n, new Date(5), new Date(6), true, 'true', null].map(
    (value) => () => rule((o) => o.total.eq(value)),
  ),
  ...[
    (o: any) => o.total.gt(5),
    (o: any) => o.other.gt(5),
    (o: any) => o.other.isNull(),
    (o: any) => o['a.b'].gt(5),
    (o: any) => o.a.b.gt(5),
    (o: any) => o.total.length().gt(5),
    (o: any) => o.total.gt(o.a),
    (o: any) => o.total.gt(o.b),
    (o: any) => o.total.between(1, 2),
    (o: any) => o.total.between(1, 3),
    (o: any) => o.total.in([1, 2]),
    (o: any) => o.total.in([12]),
    (o: any) => o.total.contains('5'),
    (o: any) => o.total.includes(1),
    (o: any) => o.total.includes(2),
    (o: any) => o.total.none((item: any) => item.eq(1)),
    (o: any) => o.total.matches(new OrdersOver(1)),
    (o: any) => o.total.matches(new OrdersOver(2)),
    (o: any) => o.total.satisfies(Object.is, 2),
  ].map((build) => () => rule(build)),
  ...[
    () => 2,
    () => 3,
    () => [2],
    () => ({ a: 2 }),
    () => ({ a: 3 }),
    () => /a/,
    () => /b/,
    () => new Set([2]),
    () => new Map([[2, 3]]),
    () => new OrdersOver(1),
    () => new OrdersOver(2),
  ].map((argument) => () => code(argument())),
  () => unique({ a: 'x' }, 'a'),
  () => unique({ a: 'y' }, 'a'),
  () => unique({ a: 'x' }, 'a').ignoringCase(),
  () => unique({ a: 'x' }, 'a').nullsEqual(),
  () => unique({ a: null }, 'a'),
  () => unique({ b: null }, 'b'),
];

const succeeds = (check: () => void) => {
  try {
    check();
    return true;
  } catch {
    return false;
  }
};

const JUDGES: Record<string, (a: Specification<any>, b: Specification<any>) => boolean> = {
  equals: (a, b) => a.equals(b),
  Jest: (a, b) => {
    const called = jest.fn();
    called(a);
    return succeeds(() => expect(called).toHaveBeenCalledWith(b));
  },
  'jest-when': (a, b) => {
    const stub = jest.fn();
    when(stub).calledWith(b).mockReturnValue(true);
    return stub(a) === true;
  },
  Sinon: (a, b) => {
    const spy = sinon.spy();
    spy(a);
    return spy.calledWith(b);
  },
  'node:assert': (a, b) => succeeds(() => assert.deepStrictEqual(a, b)),
};

describe.each(Object.entries(JUDGES))('%s', (_, same) => {
  test('matches a rule with a fresh copy of itself, and with no other', () => {
    const wrong = DISTINCT.flatMap((a, i) =>
      DISTINCT.flatMap((b, j) => (same(a(), b()) === (i === j) ? [] : [`${String(a())} / ${String(b())}`])),
    );
    expect(wrong).toEqual([]);
  });

  test('still matches a rule that has been used heavily', () => {
    for (const build of DISTINCT) {
      const used = build();
      for (let n = 0; n < 500; n++) used.isSatisfiedBy(order());
      used.violations(order());
      expect(same(used, build())).toBe(true);
    }
  });

  test.each([Secretive, Elsewhere])('matches code with unreadable state only to itself: %p', (Type) => {
    const one = new Type(1);
    expect([same(one, one), same(one, new Type(2)), same(one.not(), new Type(2).not())]).toEqual([
      true,
      false,
      false,
    ]);
  });
});

describe('equals', () => {
  const [a, b, c] = [new OrdersOver(1), new OrdersOver(2), new Unprocessed()];

  test('ignores the order and grouping of operands', () => {
    expect(a.and(b.and(c)).equals(allOf(c, a).and(b))).toBe(true);
    expect(a.or(b.and(c)).equals(anyOf(c.and(b), a))).toBe(true);
    expect(a.or(b.and(c)).equals(a.or(b).and(c))).toBe(false);
    expect(rule((o) => o.n.in([1, 2])).equals(rule((p) => p.n.in([2, 1])))).toBe(true);
    expect(rule((o) => o.n.eq(0)).equals(rule((p) => p.n.eq(-0)))).toBe(true);
    expect(unique({ a: 1, b: 2 }, 'a', 'b').equals(unique({ a: 1, b: 2 }, 'b', 'a'))).toBe(true);
    expect(code({ a: 1, b: 2 }).equals(code({ b: 2, a: 1 }))).toBe(true);
  });

  test('compares arguments of code by class, and by identity where it cannot read them', () => {
    class Box {
      value = 1;
    }
    const [secret, promise] = [
      new (class {
        #n = 1;
        n = () => this.#n;
      })(),
      Promise.resolve(),
    ];

    expect([code(new Box()).equals(code(new Box())), code(new Box()).equals(code({ value: 1 }))]).toEqual([
      true,
      false,
    ]);
    expect([code(secret).equals(code(secret)), code(promise).equals(code(Promise.resolve()))]).toEqual([
      true,
      false,
    ]);
  });

  test('ends on circular arguments', () => {
    const loop = (n: number) => {
      const value: any = { n };
      return (value.self = value);
    };

    expect([
      new Above(loop(1)).equals(new Above(loop(1))),
      new Above(loop(1)).equals(new Above(loop(2))),
    ]).toEqual([true, false]);
    expect(String(new Above(loop(1)))).toContain('…');
  });

  test('is false for what is no specification', () => {
    expect([a.equals(undefined), a.equals({ expression: a.expression })]).toEqual([false, false]);
  });
});

test("Jest's failure names both classes", () => {
  const called = jest.fn();
  called(new OrdersOver(5));

  expect(() => expect(called).toHaveBeenCalledWith(new OrdersUnder(5))).toThrow(/OrdersUnder[^]*OrdersOver/);
});
