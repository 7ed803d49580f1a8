import fc from 'fast-check';
import {
  allOf,
  anyOf,
  equivalent,
  everything,
  exampleOf,
  implies,
  type Specification,
  where,
} from 'specwise';
import { LONG, rules, runs, type Shape, valuesOf } from '../../support/arbitraries.js';

const next = (value: number) => value + Number.EPSILON;
const dates = (...times: number[]) => times.map((time) => new Date(time));

/** Operands, and one value from every stretch between them that has one. */
const FIELDS: Record<string, [operands: unknown[], others: unknown[]]> = {
  n: [
    [0, 1, next(1), Infinity],
    [-1, 0.5, 2],
  ],
  'inner.big': [
    [0n, 1n, 3n],
    [-1n, 2n, 4n],
  ],
  'inner.deep.at': [dates(0, 1, 8.64e15), dates(-1, 2)],
  text: [
    ['', 'a', 'a\0', '\uFFFF', '😀'],
    ['A', 'b', '\uFFFFa', '😁'],
  ],
  flag: [[false, true], []],
};

function candidatesOver(fields: string[]) {
  let all: any[] = [{}, { inner: {} }, { inner: { deep: {} } }];
  for (const field of fields) {
    const put = (object: any, [name, ...rest]: string[], value: unknown): any =>
      name ? { ...object, [name]: put(object?.[name], rest, value) } : value;
    all = all.flatMap((object) => [
      object,
      ...FIELDS[field]!.flat().map((value) => put(object, field.split('.'), value)),
    ]);
  }
  return all;
}

function exactRules(fields: string[]) {
  const on = (field: string, operator: string, args: unknown[]) =>
    where<any>((root: any) =>
      field
        .split('.')
        .reduce((step, name) => step[name], root)
        [operator](...args),
    );
  const conditions = fields.flatMap((field) => {
    const operand = fc.constantFrom(...FIELDS[field]![0]);
    const call = (names: string[], args: fc.Arbitrary<unknown[]>) =>
      fc.tuple(fc.constantFrom(...names), args).map(([name, values]) => on(field, name, values));
    return [
      call(['eq', 'ne'], fc.tuple(fc.option(operand))),
      call(['in', 'notIn'], fc.tuple(fc.array(fc.option(operand), { maxLength: 3 }))),
      ...(field === 'flag'
        ? []
        : [
            call(['gt', 'gte', 'lt', 'lte'], fc.tuple(operand)),
            call(['gt', 'gte', 'lt', 'lte'], fc.tuple(operand)),
            call(['between'], fc.tuple(operand, operand)),
          ]),
    ];
  });
  const leaf = fc.oneof(
    ...conditions,
    fc.constantFrom('inner', 'inner.deep').map((field) => on(field, 'isNull', [])),
  );
  let level: fc.Arbitrary<Specification<any>> = leaf;
  for (let depth = 0; depth < 3; depth++) {
    const joined = fc.tuple(fc.constantFrom(allOf, anyOf), fc.array(level, { minLength: 2, maxLength: 3 }));
    level = fc.oneof(
      leaf,
      level.map((rule) => rule.not()),
      joined.map(([join, parts]) => join(...parts)),
    );
  }
  return level;
}

/** Pairs that are unrelated, nearly the same, or the same but written differently. */
function pairsOf(anyRule: fc.Arbitrary<Specification<any>>) {
  return fc.tuple(anyRule, anyRule, anyRule, fc.nat(4)).map(
    ([a, b, c, form]) =>
      [
        [a, b],
        [a.and(b.or(c)), a.and(b).or(c.and(a))],
        [a.or(b), a.or(c)],
        [a, a.and(b).or(a.and(c.not()))],
        [a.and(b).or(a.not().and(c)), a.not().or(b).and(a.or(c))],
      ].at(form) as [Specification<any>, Specification<any>],
  );
}

test(
  'on comparisons with constants, every verdict is that of brute force',
  () => {
    const groups = [
      ['n'],
      ['text'],
      ['n', 'flag'],
      ['inner.big', 'inner.deep.at'],
      ['text', 'inner.big'],
      ['n', 'inner.deep.at', 'flag'],
    ];
    const cases = groups.map((fields) =>
      fc.tuple(
        fc.constant(candidatesOver(fields)),
        pairsOf(exactRules(fields)),
        fc.option(exactRules(fields), { freq: 2 }),
      ),
    );
    const seen = { proved: 0, refuted: 0, unknown: 0 };

    const property = fc.property(fc.oneof(...cases), ([all, [a, b], known]) => {
      const given = known ?? everything();
      const candidates = given.filter(all);
      for (const [prove, refutes] of [
        [equivalent, (value: unknown) => a.isSatisfiedBy(value) !== b.isSatisfiedBy(value)],
        [implies, (value: unknown) => a.isSatisfiedBy(value) && !b.isSatisfiedBy(value)],
      ] as const) {
        const verdict = prove(a, b, { given });
        seen[verdict.result]++;
        expect(verdict.result).toBe(candidates.some(refutes) ? 'refuted' : 'proved');
        if (verdict.result === 'refuted')
          expect(refutes(verdict.counterexample) && given.isSatisfiedBy(verdict.counterexample)).toBe(true);
      }
    });
    fc.assert(property, runs(2000));

    expect(Math.min(seen.proved, seen.refuted)).toBeGreaterThan(runs(2000).numRuns / 2);
  },
  LONG,
);

const SHAPE: Shape = {
  name: 'text',
  alias: 'text',
  count: 'integer',
  most: 'integer',
  place: { city: 'text' },
  tags: ['text'],
  parts: [{ count: 'integer' }],
};
const NARROW: Shape[] = [
  { name: 'text' },
  { tags: ['text'] },
  { count: 'integer', most: 'integer' },
  { name: 'text', alias: 'text' },
  { price: 'decimal', serial: 'bigint' },
  SHAPE,
];

test(
  'on every operator, no sample contradicts a proof, and few cases are unknown',
  () => {
    const cases = NARROW.map((shape) =>
      fc.tuple(
        fc.constant(fc.sample(valuesOf(shape), { seed: 1, numRuns: 600 })),
        pairsOf(rules(shape, { mistyped: false }, 1)),
      ),
    );
    let unknown = 0;

    const property = fc.property(fc.oneof(...cases), ([samples, [a, b]]) => {
      const verdict = implies(a, b);
      if (verdict.result === 'proved') expect(a.and(b.not()).filter(samples).slice(0, 1)).toEqual([]);
      if (verdict.result === 'refuted')
        expect(a.and(b.not()).isSatisfiedBy(verdict.counterexample)).toBe(true);
      if (verdict.result === 'unknown') unknown++;
    });
    fc.assert(property, runs(2000));

    expect(unknown).toBeLessThan(runs(2000).numRuns / 20);
  },
  LONG,
);

test(
  'an example satisfies its rule, and leaves its base alone',
  () => {
    let built = 0;
    const property = fc.property(rules(SHAPE, { mistyped: false }, 2), valuesOf(SHAPE), (rule, fields) => {
      const base = { ...fields, untouched: 1 };
      const before = fc.stringify(base);
      let example;
      try {
        example = exampleOf(rule, base);
      } catch (error) {
        expect(String(error)).toMatch(/is contradictory|is undecided/);
        return;
      }
      built++;
      expect([rule.isSatisfiedBy(example), example.untouched, fc.stringify(base)]).toEqual([true, 1, before]);
    });
    fc.assert(property, runs(1000));

    expect(built).toBeGreaterThan(runs(1000).numRuns * 0.85);
  },
  LONG,
);
