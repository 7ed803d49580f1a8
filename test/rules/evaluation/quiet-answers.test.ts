import { execFileSync } from 'node:child_process';
import { Decimal } from 'decimal.js';
import {
  allOf,
  anyOf,
  deserialize,
  equivalent,
  exampleOf,
  implies,
  serialize,
  Specification,
  where,
} from 'specwise';
import { order, OrdersOver } from '../../support/orders.js';
import { script } from '../../support/processes.js';

/** The answer, which must be the same before and after the rule is compiled. */
function answer(build: (fields: any) => any, candidate: unknown) {
  const outcome = (test: (candidate: unknown) => boolean) => {
    try {
      return test(candidate);
    } catch (error: any) {
      return error.message;
    }
  };
  const cold = outcome((it) => where<any>(build).isSatisfiedBy(it));
  expect(outcome(where<any>(build).toPredicate())).toBe(cold);
  return cold;
}

describe('a field used as a JavaScript condition', () => {
  test.each<[string, (u: any) => any]>([
    ['&&', (u) => u.vip && u.total.gt(100)],
    ['? :', (u) => (u.vip ? u.total.gt(1) : u.total.gt(100))],
    [
      'if',
      (u) => {
        if (u.vip) return u.total.gt(1);
        return u.id.eq(1);
      },
    ],
    ['!', (u) => (!u.vip ? u.total.gt(1) : u.total.gt(100))],
    ['===', (u) => (u.vip === 'gold' ? u.total.gt(1) : u.total.gt(100))],
    ['destructuring and &&', ({ vip, total }) => vip && total.gt(100)],
    ['an item callback', (u) => u.lines.some((line: any) => line.vip && line.total.gt(1))],
  ])('with %s is an error that names it', (_, build) => {
    expect(() => where<any>(build)).toThrow(/vip is used as a JavaScript condition/);
  });

  test.each<[string, (u: any) => any, string]>([
    ['a guard for its own inner field', (u) => u.a && u.a.b.eq(1), 'a.b = 1'],
    ['optional chaining', (u) => u.a?.b.eq(1), 'a.b = 1'],
    ['a field that is destructured and unused', ({ vip, total }) => [vip, total][1].gt(1), 'total > 1'],
    ['a field picked from a map', (u) => ({ a: u.name, b: u.city }).b.eq('x'), 'city = "x"'],
    [
      'an unused field beside a clock',
      ({ vip, at }) => [vip, at][1].gt(performance.now()).and(at.lt(0)).not(),
      'not (at > ',
    ],
    ['a fallback for a condition left out', (u) => (Date.now() < 0 && u.a.eq(1)) || u.b.eq(2), 'b = 2'],
  ])('%s stays legal', (_, build, printed) => {
    expect(String(where<any>(build))).toContain(printed);
  });
});

test.each<[string, () => unknown, string]>([
  [
    '|| between conditions',
    () => where<any>((u: any) => u.a.eq(1) || u.b.eq(2)),
    'Join conditions with .or()',
  ],
  ['a second value for eq', () => where<any>((u: any) => u.a.eq(1, 2)), 'takes one argument'],
  ['an argument for isNull', () => where<any>((u: any) => u.a.isNull(false)), 'takes no argument'],
  [
    'a second rule for and',
    () => (new OrdersOver(1) as any).and(new OrdersOver(2), new OrdersOver(3)),
    'one rule too many',
  ],
  ['a rule for not', () => (new OrdersOver(1) as any).not(new OrdersOver(2)), 'one rule too many'],
  ['an unbound isSatisfiedBy', () => [order()].filter(new OrdersOver(1).isSatisfiedBy), 'rule.toPredicate()'],
  ['an unbound violations', () => [order()].map(new OrdersOver(1).violations), 'without its rule'],
  [
    'code with no return',
    () =>
      where<any>((u: any) =>
        u.n.satisfies((n: number) => {
          Math.abs(n);
        }),
      )
        .not()
        .isSatisfiedBy({ n: 1 }),
    'has no return',
  ],
  ['a promise of candidates', () => new OrdersOver(1).filter(Promise.resolve([]) as any), 'Await it first'],
  [
    'a promise of a candidate',
    () => new OrdersOver(1).not().isSatisfiedBy(Promise.resolve(order()) as any),
    'the candidate is a promise',
  ],
  [
    'a list of candidates for one',
    () => new OrdersOver(1).isSatisfiedBy([order()] as any),
    'the candidate is a list',
  ],
])('%s is an error with the remedy', (_, mistake, message) => {
  expect(mistake).toThrow(message);
});

test('toPredicate gives a plain function that ignores the index and the list', () => {
  const orders = [order({ total: 1 }), order({ total: 9 })];
  expect(orders.filter(new OrdersOver(5).toPredicate())).toEqual([orders[1]]);
});

describe('a list', () => {
  const banned = (u: any) => u.roles.none((role: any) => role.eq('banned'));
  class Collection {
    *[Symbol.iterator]() {
      yield 'banned';
    }
  }

  test.each([new Set(['banned']), new Collection()])('may be any collection (%#)', (roles) => {
    expect(answer(banned, { roles })).toBe(false);
    expect(answer((u) => u.roles.includes('banned'), { roles })).toBe(true);
    expect(answer((u) => u.roles.isEmpty(), { roles })).toBe(false);
    expect(answer((u) => u.roles.length().eq(1), { roles })).toBe(true);
  });

  test.each([
    ['a promise', Promise.resolve(['banned'])],
    ['a Map', new Map([['banned', true]])],
    ['an iterator', ['banned'].values()],
  ])('that is %s is an error that names the field', (kind, roles) => {
    for (const build of [
      banned,
      (u: any) => u.roles.every((role: any) => role.eq('x')),
      (u: any) => u.roles.length().eq(0),
    ])
      expect(answer(build, { roles })).toMatch(new RegExp(`reads roles.* is ${kind}`));
  });

  test('a promise on the way to a field is an error, and not absence', () => {
    const team = Promise.resolve({ name: 'a' });
    for (const build of [
      (u: any) => u.team.name.ne('a'),
      (u: any) => u.team.name.isNull(),
      (u: any) => u.team.isNotNull(),
    ])
      expect(answer(build, { team })).toContain('team is a promise');
  });
});

describe('order is by value', () => {
  test.each(['10.25', new Decimal('10.25'), 11n, '1e2'])(
    'a price of %p is over 10, and not at most 10',
    (price) => {
      expect([answer((u) => u.price.gt(10), { price }), answer((u) => u.price.lte(10), { price })]).toEqual([
        true,
        false,
      ]);
      expect(answer((u) => u.price.between(10n, 200n), { price })).toBe(true);
    },
  );

  test.each(['', ' ', 'ten', '0x10', '1,5', true, [11], {}])('%p has no order against a number', (price) => {
    expect(answer((u) => u.price.gt(10).or(u.price.lte(10)), { price })).toBe(false);
  });

  test('no digit is lost on the way', () => {
    expect(answer((u) => u.id.gt(2 ** 53), { id: '9007199254740993' })).toBe(true);
    expect(answer((u) => u.price.gt(0.1), { price: '0.10' })).toBe(false);
  });

  test('a Date orders ISO 8601 text, and no other', () => {
    const after = (u: any) => u.at.gt(new Date('2024-01-31T12:00:00Z'));
    const texts = [
      '2024-01-31T12:00:01Z',
      '2024-01-31T13:00:00+02:00',
      '2024-02-01',
      '2024-02-30',
      'March 2030',
    ];
    expect(texts.map((at) => answer(after, { at }))).toEqual([true, false, true, false, false]);
  });

  test('equality still never coerces', () => {
    expect(answer((u) => u.price.eq(10).or(u.price.in([10n])), { price: '10' })).toBe(false);
  });
});

describe('asNumber', () => {
  const FORMS = [10, 10n, '10.00', '1e1', new Decimal(10)];

  test('reads every form of a number, and takes each as an operand', () => {
    for (const price of FORMS)
      for (const operand of FORMS) {
        expect(
          answer(
            (u) =>
              allOf(
                u.price.asNumber().eq(operand),
                u.price.asNumber().in([operand]),
                u.price.asNumber().lte(operand),
              ),
            { price },
          ),
        ).toBe(true);
        expect(answer((u) => u.price.asNumber().eq(u.cost), { price, cost: operand })).toBe(true);
        expect(answer((u) => u.price.asNumber().lt(operand), { price })).toBe(false);
      }
  });

  test('refuses an operand that is no number', () => {
    expect(() => where<any>((u: any) => u.price.asNumber().gt('ten'))).toThrow(
      'price.asNumber().gt() got text',
    );
  });

  test('is known to proofs, examples and documents', () => {
    const over = (limit: string) => where<{ price: string }>((u) => u.price.asNumber().gt(limit));
    expect(implies(over('10'), over('9'))).toEqual({ result: 'proved' });
    expect(equivalent(over('10'), over('10.000'))).toEqual({ result: 'proved' });
    expect(implies(over('9'), over('9.0000000000000000000001')).result).toBe('refuted');
    const atMost = where<{ price: string }>((u) => u.price.isNull().or(u.price.asNumber().lte(10)));
    expect(equivalent(over('10').not(), atMost)).toEqual({
      result: 'refuted',
      counterexample: { price: 'a' },
    });
    expect(exampleOf(over('10'), { price: '1.50' })).toEqual({ price: '11' });
    expect(serialize(over('9.50')).rule).toEqual({
      op: 'gt',
      field: 'price',
      view: 'asNumber',
      value: '9.5',
    });
    expect(deserialize(serialize(over('9.50')), { fields: { price: 'text' } }).equals(over('9.5'))).toBe(
      true,
    );
  });
});

describe('the depth of a rule', () => {
  const nested = (depth: number) => {
    let rule = where<any>((u: any) => u.n.eq(0));
    for (let n = 1; n <= depth; n++)
      rule = (n % 2 ? anyOf : allOf)(
        rule,
        where<any>((u: any) => u.n.gte(n % 2 ? n : 0)),
      );
    return rule;
  };

  test('may be 1,000 for every reader', () => {
    const rule = nested(1000);
    expect([rule.isSatisfiedBy({ n: 0 }), rule.toPredicate()({ n: -1 }), rule.equals(nested(1000))]).toEqual([
      true,
      false,
      true,
    ]);
    expect(rule.violations({ n: -1 })[0]!.reasons).not.toHaveLength(0);
    expect([String(rule), JSON.stringify(serialize(rule))].map((text) => text.length > 5000)).toEqual([
      true,
      true,
    ]);
    expect(rule.isSatisfiedBy(exampleOf(rule))).toBe(true);
  });

  test('past that is a clear error, however it is built', () => {
    class Layer extends Specification<any> {
      constructor(readonly depth: number) {
        super();
      }
      protected rule(): Specification<any> {
        return new Layer(this.depth + 1).not();
      }
    }
    for (const build of [() => nested(20_000), () => new Layer(0)])
      expect(() => build().isSatisfiedBy({})).toThrow('nested more than 1000 levels deep');
  });
});

test('a deep rule and a huge cursor are refused under a heap of 128 MB', () => {
  const output = execFileSync(
    process.execPath,
    ['--max-old-space-size=128', ...script('support/small-heap.ts')],
    { encoding: 'utf8' },
  );
  expect(output.trim()).toBe('INVALID_SPECIFICATION INVALID_CURSOR');
});
