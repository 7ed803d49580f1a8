import { Arg, Substitute } from '@fluffy-spoon/substitute';
import { createMock } from '@golevelup/ts-jest';
import { mock } from 'jest-mock-extended';
import { when } from 'jest-when';
import sinon from 'sinon';
import { everything, type Repository, where } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import {
  captureSpec,
  recordQueries,
  sameSpec,
  specEqualTo,
  specEquivalentTo,
  specIncluding,
  specOfType,
  specThat,
} from 'specwise/testing';
import * as strong from 'strong-mock';
import * as td from 'testdouble';
import * as mockito from 'ts-mockito';
import { type Order, order, OrdersOver, OrdersUnder } from '../support/orders.js';
import { messageOf } from './framework-suite.js';
import { MATCHER_CASES, NON_SPECIFICATIONS, UNEQUAL_INSTANCES } from './matcher-cases.js';

interface Asked {
  ask(argument: unknown): number;
}

const isMatcher = (argument: object): boolean => 'asymmetricMatch' in argument;
const numberIn = (answer: unknown) => (typeof answer === 'number' ? answer : undefined);
const forMockito = (matcher: any) => Object.assign(mockito.anything(), { match: matcher.test });

/** A function that answers the position of the matcher that its argument fits. */
const LIBRARIES: Record<string, (...matchers: any[]) => (argument: any) => unknown> = {
  'jest-when'(...matchers) {
    const stub = jest.fn();
    matchers.forEach((matcher, n) => when(stub).calledWith(matcher).mockReturnValue(n));
    return stub;
  },
  'jest-mock-extended'(...matchers) {
    const stub = mock<{ ask(argument: unknown): number }>();
    matchers.forEach((matcher, n) => stub.ask.calledWith(matcher).mockReturnValue(n));
    return stub.ask;
  },
  sinon(...matchers) {
    const stub = sinon.stub();
    matchers.forEach((matcher, n) =>
      stub.withArgs('asymmetricMatch' in matcher ? sinon.match(matcher) : matcher).returns(n),
    );
    return stub;
  },
  testdouble(...matchers) {
    const stub = td.func<Asked['ask']>();
    matchers.forEach((matcher, n) => td.when(stub(matcher)).thenReturn(n));
    return stub;
  },
  'ts-mockito'(...matchers) {
    const stub = mockito.mock<Asked>();
    matchers.forEach((matcher, n) =>
      mockito
        .when(stub.ask(isMatcher(matcher) ? forMockito(matcher) : mockito.deepEqual(matcher)))
        .thenReturn(n),
    );
    return (argument) => numberIn(mockito.instance(stub).ask(argument));
  },
  'strong-mock'(...matchers) {
    const stub = strong.mock<(argument: unknown) => number | undefined>();
    matchers.forEach((matcher, n) =>
      strong
        .when(() => stub(isMatcher(matcher) ? strong.It.matches(matcher.test) : matcher))
        .thenReturn(n)
        .anyTimes(),
    );
    strong
      .when(() => stub(strong.It.isAny()))
      .thenReturn(undefined)
      .anyTimes();
    return stub;
  },
  '@fluffy-spoon/substitute'(...matchers) {
    const stub = Substitute.for<Asked>();
    matchers.forEach((matcher, n) =>
      stub.ask(isMatcher(matcher) ? Arg.is(matcher.test) : matcher).returns(n),
    );
    return (argument) => numberIn(stub.ask(argument));
  },
  '@golevelup/ts-jest'(...matchers) {
    const stub = createMock<Asked>();
    matchers.forEach((matcher, n) => when(stub.ask).calledWith(matcher).mockReturnValue(n));
    return (argument) => numberIn(stub.ask(argument));
  },
};

describe.each(Object.entries(LIBRARIES))('%s', (library, stubbed) => {
  test.each(MATCHER_CASES)('%s answers its argument and no other', (_, make, matching, ...others) => {
    const stub = stubbed(make());

    expect(stub(matching)).toBe(0);
    for (const other of [...others, ...NON_SPECIFICATIONS]) expect(stub(other)).toBeUndefined();
  });

  test.each(UNEQUAL_INSTANCES)(
    'a stub for a plain instance answers a fresh one, and not %s',
    (_, make, other) => {
      // jest-mock-extended compares plain arguments by identity, whatever they are.
      const stub = stubbed(library === 'jest-mock-extended' ? specEqualTo(make()) : make());

      expect([stub(make()), stub(other)]).toEqual([0, undefined]);
    },
  );

  test.each([
    sameSpec,
    specEqualTo,
    specIncluding,
    specEquivalentTo,
    (rule: any) => specOfType(rule.constructor),
  ])('one stub does not replace another with a matcher of the same kind (%#)', (matcher: any) => {
    const rules = [new OrdersOver(5), new OrdersUnder(5)];
    const stub = stubbed(...rules.map((rule) => matcher(rule)));

    expect(rules.map((rule) => stub(rule))).toEqual([0, 1]);
  });
});

describe('a check that a rule was never asked fails once it was', () => {
  const asked = new OrdersOver(5);
  const NEVER: Record<string, (matcher: any) => void> = {
    testdouble(matcher) {
      const ask = td.func();
      ask(asked);
      td.verify(ask(matcher), { times: 0 });
    },
    'ts-mockito'(matcher) {
      const stub = mockito.mock<Asked>();
      mockito.instance(stub).ask(asked);
      mockito.verify(stub.ask(forMockito(matcher))).never();
    },
    '@fluffy-spoon/substitute'(matcher) {
      const stub = Substitute.for<Asked>();
      stub.ask(asked);
      stub.didNotReceive().ask(Arg.is(matcher.test));
    },
  };
  test.each(Object.entries(NEVER))('in %s', (_, never) => {
    never(specOfType(OrdersUnder));
    expect(() => never(specOfType(OrdersOver))).toThrow();
  });
});

test('testdouble, strong-mock and Substitute print the matcher in a failure', () => {
  const matcher = specEqualTo(new OrdersOver(5));
  const unmet = strong.mock<(rule: unknown) => void>();
  strong.when(() => unmet(strong.It.matches(matcher.test))).thenReturn();
  const substitute = Substitute.for<Asked>();
  substitute.ask(null);
  for (const fails of [
    () => td.verify(td.func()(matcher)),
    () => strong.verify(unmet),
    () => substitute.received().ask(Arg.is(matcher.test)),
  ])
    expect(messageOf(fails)).toContain('specEqualTo(OrdersOver(total > 5))');
});

test.each(Object.entries(LIBRARIES))('specEqualTo tells two Dates apart in %s', (_, stubbed) => {
  const since = (time: number) => where<{ at: Date }>((row) => row.at.gt(new Date(time)));
  const stub = stubbed(specEqualTo(since(1)));
  expect([stub(since(1)), stub(since(2))]).toEqual([0, undefined]);
});

test("Sinon's failure shows both rules, and the matcher then has the counterexample", () => {
  const spy = sinon.spy();
  spy(new OrdersOver(5));

  const matcher = specEquivalentTo(where<Order>((o) => o.total.gte(5)));
  const byMeaning = messageOf(() => sinon.assert.calledWith(spy, sinon.match(matcher)));
  const plain = messageOf(() => sinon.assert.calledWith(spy, new OrdersUnder(5)));

  expect(byMeaning).toContain('OrdersOver(total > 5)');
  expect(byMeaning).toContain('specEquivalentTo(total >= 5)');
  expect(String(matcher)).toContain('{ total: 5 } satisfies the expected rule');
  expect(plain).toContain('OrdersOver(total > 5)');
  expect(plain).toContain('OrdersUnder(total < 5)');
});

test('captureSpec keeps each specification once, and says when it has none', () => {
  const capture = captureSpec<Order>();
  const rules = [new OrdersOver(1), new OrdersOver(2)];
  expect(() => capture.value).toThrow('has seen no specification yet');

  rules.forEach(LIBRARIES['jest-when']!(capture) as any);
  rules.forEach((rule) => capture.test(rule));

  expect(capture.value).toBe(rules[1]);
  expect(capture.values).toEqual(rules);
});

test.each<[() => unknown, string]>([
  [() => specOfType(new OrdersOver(1) as any), 'got an instance. Pass a subclass'],
  [() => specEqualTo(OrdersOver as any), 'create a class with new'],
  [() => specThat({}), 'would match anything'],
  [() => specEquivalentTo(everything(), { assume: everything() } as any), 'no option assume'],
  [() => recordQueries(undefined as any), 'Pass a repository'],
])('a matcher that is built wrongly says so (%#)', (build, message) => {
  expect(build).toThrow(message);
});

describe('recordQueries', () => {
  test('lists what any method was asked, and leaves the answers alone', async () => {
    const orders: Repository<Order> & { queries: unknown } = recordQueries(
      new MemoryStore().repository<Order>({ name: 'orders', key: 'id' }),
    );
    const [a, b] = [new OrdersOver(1), new OrdersOver(2)];
    const saved = await orders.save(order());

    const answers = [
      await orders.find(),
      await orders.page(a, { size: 1 }),
      await orders.findByKey(1),
      await orders.removeWhere(b),
    ];

    expect(answers).toEqual([[saved], { items: [saved] }, saved, 1]);
    expect(orders.queries).toEqual([everything(), a, b]);
  });

  test('can be spread, as the repository can', async () => {
    const orders = recordQueries(new MemoryStore().repository<Order>({ name: 'orders', key: 'id' }));

    await { ...orders }.exists(new OrdersOver(1));

    expect(orders.queries).toEqual([new OrdersOver(1)]);
  });

  test('wraps a frozen instance of a class with private state', () => {
    class Archive {
      readonly #orders = [order()];
      matching(rule: OrdersOver) {
        return rule.filter(this.#orders);
      }
    }
    const archive = recordQueries(Object.freeze(new Archive()));

    expect(archive.matching(new OrdersOver(1))).toHaveLength(1);
    expect(archive).toBeInstanceOf(Archive);
    expect(archive.queries).toEqual([new OrdersOver(1)]);
  });
});
