// The tests that Jest and Vitest both run, each with its own `expect` and mock functions.
import { stripVTControlCharacters } from 'node:util';
import { where } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { recordQueries, specEquivalentTo, specIncluding, specOfType, specThat } from 'specwise/testing';
import { type Order, order, OrdersOver, OrdersUnder, Unprocessed } from '../support/orders.js';
import { MATCHER_CASES, NON_SPECIFICATIONS, UNEQUAL_INSTANCES } from './matcher-cases.js';

interface Framework {
  test: (name: string, body: () => unknown) => void;
  expect: (subject: unknown) => any;
  fn: () => any;
}

export function messageOf(assertion: () => unknown) {
  try {
    assertion();
  } catch (error: any) {
    return stripVTControlCharacters(error.message);
  }
  throw new Error('The assertion passed.');
}

/** What needs no set-up file. */
export function argumentSuite({ test, expect, fn }: Framework) {
  const calledWith = (argument: unknown) => {
    const mock = fn();
    mock(argument);
    return expect(mock);
  };

  for (const [name, make, matching, ...others] of MATCHER_CASES) {
    test(`${name} matches its argument and no other`, () => {
      calledWith(matching).toHaveBeenCalledWith(make());
      for (const other of [...others, ...NON_SPECIFICATIONS])
        calledWith(other).not.toHaveBeenCalledWith(make());
    });
  }

  for (const [name, make, other] of UNEQUAL_INSTANCES) {
    test(`a plain instance equals a fresh one, used or not, and not ${name}`, () => {
      const used = make();
      for (let n = 0; n < 2000; n++) used.isSatisfiedBy(order());
      calledWith(used).toHaveBeenCalledWith(make());
      calledWith(other).not.toHaveBeenCalledWith(make());
    });
  }

  test('a failure with plain instances names both', () => {
    const message = messageOf(() => calledWith(new OrdersOver(5)).toHaveBeenCalledWith(new OrdersUnder(5)));

    expect(message).toContain('OrdersOver(total > 5)');
    expect(message).toContain('OrdersUnder(total < 5)');
  });

  test("a matcher's failure shows both rules and the reason", () => {
    const failure = (matcher: unknown) =>
      messageOf(() => calledWith(new OrdersOver(5)).toHaveBeenCalledWith(matcher));
    const byMeaning = failure(specEquivalentTo(where<Order>((o) => o.total.gte(5))));

    expect(byMeaning).toContain('OrdersOver(total > 5)');
    expect(byMeaning).toContain(
      'specEquivalentTo(total >= 5) [{ total: 5 } satisfies the expected rule but not the received one: total must be greater than 5]',
    );
    expect(failure(specThat({ accepts: [order({ total: 1 })] }))).toContain('total must be greater than 5');
    expect(
      failure(
        specEquivalentTo(
          where<Order>((o) =>
            o.total.satisfies(function isLarge(total) {
              return total > 5;
            }),
          ),
        ),
      ),
    ).toContain('undecided, since it depends on code, which cannot be analysed: total satisfies isLarge()');
  });
}

/** What `specwise/jest` and `specwise/vitest` add. */
export function assertionSuite({ test, expect, fn }: Framework) {
  const over5 = new OrdersOver(5);
  const atLeast5 = where<Order>((o) => o.total.gte(5));
  const inCode = where<Order>((o) =>
    o.total.satisfies(function isLarge(total) {
      return total > 5;
    }),
  );
  const fails = (assertion: () => unknown, ...lines: string[]) =>
    expect(messageOf(assertion)).toBe(lines.join('\n'));

  test('toBeSatisfiedBy lists the violations', () => {
    expect(over5).toBeSatisfiedBy(order());
    expect(over5).not.toBeSatisfiedBy(order({ total: 5 }));
    fails(
      () => expect(over5.and(new Unprocessed())).toBeSatisfiedBy(order({ total: 5, processed: true })),
      'Expected the candidate to satisfy the rule.',
      '',
      'Rule:      OrdersOver(total > 5) and Unprocessed(status = "confirmed" and processed = false)',
      'Candidate: { status: "confirmed", processed: true, total: 5 }',
      'Violations:',
      '  OrdersOver: total must be greater than 5',
      '  Unprocessed: processed must be false',
    );
    expect(messageOf(() => expect(over5).not.toBeSatisfiedBy(order()))).toContain('not to satisfy');
    expect(messageOf(() => expect(order()).not.toBeSatisfiedBy(over5))).toContain('needs a specification');
  });

  test('toBeEquivalentTo gives the counterexample', () => {
    expect(over5.or(atLeast5)).toBeEquivalentTo(atLeast5);
    expect(over5).not.toBeEquivalentTo(atLeast5);
    expect(over5).toBeEquivalentTo(atLeast5, { given: where<Order>((o) => o.total.ne(5)) });
    fails(
      () => expect(over5).toBeEquivalentTo(atLeast5),
      'Expected the received rule to mean the same as the expected one.',
      '',
      'Expected:  total >= 5',
      'Received:  OrdersOver(total > 5)',
      'But:       { total: 5 } satisfies the expected rule but not the received one: total must be greater than 5',
    );
    expect(messageOf(() => expect(over5).not.toBeEquivalentTo(over5))).toContain('that was proved');
  });

  test('toImply holds one way', () => {
    expect(over5).toImply(atLeast5);
    expect(atLeast5).not.toImply(over5);
    expect(messageOf(() => expect(atLeast5).toImply(over5))).toContain(
      '{ total: 5 } satisfies the received rule',
    );
  });

  test('an undecided case fails with and without not', () => {
    expect(messageOf(() => expect(over5).toBeEquivalentTo(inCode))).toContain(
      'undecided, since it depends on code',
    );
    expect(messageOf(() => expect(over5).not.toImply(inCode))).toContain('total satisfies isLarge()');
  });

  test('toHaveBeenQueriedWith passes whichever method asked', async () => {
    for (const method of ['exists', 'count', 'find'] as const) {
      const real = recordQueries(new MemoryStore().repository<Order>({ name: 'orders', key: 'id' }));
      const mock = { exists: fn(), count: fn(), find: fn() };
      await real[method](over5.and(new Unprocessed()));
      mock[method](over5.and(new Unprocessed()));

      for (const subject of [real, mock, mock[method]]) {
        expect(subject).toHaveBeenQueriedWith(new Unprocessed().and(new OrdersOver(5)));
        expect(subject).toHaveBeenQueriedWith(specIncluding(Unprocessed));
        expect(subject).not.toHaveBeenQueriedWith(specOfType(Unprocessed));
      }
    }
  });

  test('toHaveBeenQueriedWith lists what was asked, and why each does not match', () => {
    const mock = { find: fn() };
    expect(messageOf(() => expect(mock).toHaveBeenQueriedWith(over5))).toContain('Queries:   none');
    mock.find(over5);
    fails(
      () => expect(mock).toHaveBeenQueriedWith(specEquivalentTo(atLeast5)),
      'Expected a query to match.',
      '',
      'Expected:  specEquivalentTo(total >= 5)',
      'Queries:',
      '  1. OrdersOver(total > 5)',
      '     { total: 5 } satisfies the expected rule but not the received one: total must be greater than 5',
    );
  });

  test('toHaveBeenQueriedWith refuses a repository that records nothing, even with not', () => {
    const real = new MemoryStore().repository<Order>({ name: 'orders', key: 'id' });

    expect(messageOf(() => expect(real).not.toHaveBeenQueriedWith(over5))).toContain('recordQueries()');
  });

  test('toEqual compares specifications with equals', () => {
    expect([over5.and(atLeast5)]).toEqual([atLeast5.and(new OrdersOver(5))]);
    expect(over5).not.toEqual(new OrdersUnder(5));
    expect(over5).toEqual(specOfType(OrdersOver));
  });
}
