import { execFileSync } from 'node:child_process';
import { Decimal } from 'decimal.js';
import fc from 'fast-check';
import { allOf, anyOf, PredicateSpecification, Specification, where } from 'specwise';
import { compile } from '../../../src/rules/evaluation/compile.js';
import { interpret } from '../../../src/rules/evaluation/interpret.js';
import { LONG, rules, runs, type Shape, STORED, valuesOf } from '../../support/arbitraries.js';
import { order, OrdersOver } from '../../support/orders.js';
import { script } from '../../support/processes.js';

const HOSTILE = '"]; throw 1; //\u2028\\`${0}';
const SHAPE: Shape = {
  name: 'text',
  [HOSTILE]: 'text',
  count: 'integer',
  weight: 'number',
  serial: 'bigint',
  price: 'decimal',
  flag: 'boolean',
  at: 'datetime',
  until: 'datetime',
  place: { city: 'text', area: { floor: 'integer' } },
  tags: ['text'],
  parts: [{ count: 'integer', place: { city: 'text' }, marks: ['datetime'] }],
};

/** Anything can stand in any field. */
const junk = fc.oneof(
  ...Object.values(STORED),
  fc.constantFrom<unknown>(undefined, NaN, -0, new Date(NaN), [], [undefined], {}, '\uD800', { length: 1 }),
  fc.constantFrom<unknown>(new Set(['a']), new Set(), new Decimal('0.3'), '2024-03-10T12:00:00Z'),
);
const wild = Object.fromEntries(
  Object.entries(STORED).map(([kind, values]) => [kind, fc.oneof(values, values, junk)]),
);

const many = Array.from({ length: 2000 }, (_, total) => order({ total }));
const heat = <T extends Specification<any>>(rule: T) => (rule.filter(many), rule);

test(
  'generated code answers as the interpreter does, and a rule and its negation split the rows',
  () => {
    const rows = [
      ...fc.sample(fc.oneof(valuesOf(SHAPE), valuesOf(SHAPE, wild)), { seed: 2, numRuns: 80 }),
      null,
      undefined,
      1,
      { tags: 'a', parts: {} },
      { tags: new Set(['a', '1']), parts: new Set([{ count: '2' }]) },
    ];
    const property = fc.property(rules(SHAPE), (rule) => {
      const expected = rows.map((row) => interpret(rule.expression)(row));
      const compiled = compile(rule.expression)!;

      expect(rows.map((row) => compiled.test(row))).toEqual(expected);
      expect(compiled.filter(rows).length).toBe(expected.filter(Boolean).length);
      expect(rows.map((row) => !rule.not().isSatisfiedBy(row))).toEqual(expected);
    });
    fc.assert(property, runs(1500));
  },
  LONG,
);

describe('code is generated', () => {
  let sources: string[];
  beforeEach(() => {
    const Real = Function;
    sources = [];
    jest
      .spyOn(globalThis, 'Function')
      .mockImplementation((...args) => (sources.push(args.join()), new Real(...args)));
    Object.defineProperty(globalThis.Function, 'prototype', { value: Real.prototype });
  });
  afterEach(() => jest.restoreAllMocks());

  test('only for a hot rule, eight times at most for a shape, and with no value in it', () => {
    const secret = (value: string) =>
      where<any>((x) =>
        x.once
          .eq(value)
          .or(x.total.in([31337, 31338]))
          .or(x.once.contains(value)),
      );
    secret('a').isSatisfiedBy({});
    expect(sources).toEqual([]);

    const hot = Array.from({ length: 20 }, (_, n) => heat(secret(`s3cret ${n}.`)));

    expect(sources).toHaveLength(8);
    expect(sources.join()).not.toMatch(/s3cret|31337/);
    hot.forEach((own, n) => {
      expect(hot.filter((rule) => rule.isSatisfiedBy({ once: `s3cret ${n}.` }))).toEqual([own]);
    });
  });

  test('again for a shape that a full cache has dropped', () => {
    const shape = (n: number) => compile(where<any>((x) => x[`cached${n}`].eq(1)).expression);
    for (let n = 0; n < 600; n++) for (let copy = 0; copy < 8; copy++) shape(n);
    sources.length = 0;

    shape(599);
    expect(sources).toHaveLength(0);
    shape(0);
    expect(sources).toHaveLength(1);
  });

  test('once more for a rule that filters very many', () => {
    const rule = where<any>((x) => x.total.lt(7).or(x.often.eq(1)));
    const counts = Array.from({ length: 600 }, () => rule.filter(many).length);
    expect([sources.length, new Set(counts)]).toEqual([2, new Set([7])]);
  });

  test('never for a rule too large to optimize', () => {
    const large = anyOf(...Array.from({ length: 1000 }, (_, n) => where<any>((x) => x.total.eq(n))));

    expect(large.filter(many)).toHaveLength(1000);
    expect(sources).toEqual([]);
  });
});

describe('a hot rule', () => {
  test('keeps its expression, its equality and its violations', () => {
    const hot = heat(new OrdersOver(5));

    expect(hot.equals(new OrdersOver(5))).toBe(true);
    expect(Object.keys(hot)).toEqual(Object.keys(new OrdersOver(5)));
    expect(hot.violations(order({ total: 5 }))).toMatchObject([{ rule: 'OrdersOver' }]);
  });

  test('may be frozen', () => {
    const frozen = Object.freeze(new OrdersOver(5));

    expect(many.filter((row) => frozen.isSatisfiedBy(row))).toHaveLength(1994);
  });

  test('still runs an override that calls super, and other code', () => {
    class EvenOver extends OrdersOver {
      override isSatisfiedBy(candidate: any) {
        return super.isSatisfiedBy(candidate) && candidate.total % 2 === 0;
      }
    }
    class Small extends PredicateSpecification<any> {
      isSatisfiedBy(candidate: any) {
        return candidate.total < 20;
      }
    }
    const tens = where<any>((x: any) =>
      x.total.satisfies((total: number, step: number) => total % step === 0, 10),
    );
    const even = heat(new EvenOver(5));

    expect(even.filter(many)).toHaveLength(997);
    expect(allOf(even, new Small(), tens).filter(many)).toEqual([order({ total: 10 })]);
  });
});

test('where code generation is forbidden, rules and stores fall back by themselves', () => {
  const output = execFileSync(
    process.execPath,
    ['--disallow-code-generation-from-strings', ...script('support/no-codegen.ts')],
    { encoding: 'utf8' },
  );

  expect(output.trim()).toBe('EvalError 1994 1994');
});
