// The laws of any rule, held on rules that compute.
import fc from 'fast-check';
import { deserialize, implies, serialize, SpecwiseError, where } from 'specwise';
import { compile } from '../../../src/rules/evaluation/compile.js';
import { interpret } from '../../../src/rules/evaluation/interpret.js';
import { fieldsIn, LONG, runs, type Shape, STORED, valuesOf } from '../../support/arbitraries.js';
import { COMPUTABLE, computedRules } from '../../support/computed-rules.js';

const LINE: Shape = { name: 'text', weight: 'number', count: 'integer', at: 'datetime' };
const SHAPE: Shape = {
  ...LINE,
  price: 'decimal',
  serial: 'bigint',
  flag: 'boolean',
  words: ['text'],
  lines: [{ ...LINE, marks: [{ count: 'integer' }] }],
};
const sample = (values: object, seed: number) =>
  fc.sample(fc.noBias(valuesOf(SHAPE, values)), { seed, numRuns: 30 });
const rows = sample(COMPUTABLE, 1);

function allowed(shape: Shape[string], path: string[] = []): [string, any][] {
  if (Array.isArray(shape)) return allowed(shape[0], path);
  if (typeof shape === 'string') return [[path.join('.'), shape]];
  return fieldsIn(shape).flatMap((field) => allowed(field.type, [...path, ...field.path]));
}
const fields = Object.fromEntries(allowed(SHAPE));

function outcome(run: () => unknown) {
  try {
    return run();
  } catch (error) {
    if (error instanceof SpecwiseError) return error.code;
    throw error;
  }
}

test(
  'generated code answers as the interpreter does, on any values, and violations agree',
  () => {
    const junk = fc.constantFrom<unknown>(undefined, NaN, '2.5', 'x', {}, 1e308, 1e-320, 2 ** 53, 3n, true);
    const wild = sample(
      { ...COMPUTABLE, number: fc.oneof(STORED.number, junk), integer: fc.oneof(COMPUTABLE.integer, junk) },
      2,
    );
    const property = fc.property(computedRules(SHAPE), (rule) => {
      const [slow, fast] = [interpret(rule.expression), compile(rule.expression)!];
      for (const row of [...rows, ...wild]) {
        const expected = outcome(() => slow(row));
        if (typeof expected === 'boolean') expect(fast.test(row)).toBe(expected);
      }
      for (const row of rows.slice(0, 5)) expect(rule.violations(row).length === 0).toBe(slow(row));
    });
    fc.assert(property, runs(600));
  },
  LONG,
);

test(
  'a rule comes back equal from JSON, and no sample contradicts a proof',
  () => {
    const verdicts = { proved: 0, refuted: 0, unknown: 0 };
    const property = fc.property(computedRules(SHAPE), computedRules(SHAPE), fc.nat(2), (a, b, form) => {
      const again = deserialize(JSON.stringify(serialize(a)), { fields });
      expect([again.equals(a), again.filter(rows)]).toEqual([true, a.filter(rows)]);

      const [left, right] = [
        [a, b],
        [a.and(b), a],
        [a.or(b), b.not()],
      ][form]!;
      const verdict = implies(left!, right!);
      verdicts[verdict.result]++;
      if (verdict.result === 'proved') expect(left!.and(right!.not()).filter(rows)).toEqual([]);
      if (verdict.result === 'refuted')
        expect(left!.and(right!.not()).isSatisfiedBy(verdict.counterexample)).toBe(true);
    });
    fc.assert(property, runs(600));

    expect(verdicts.proved).toBeGreaterThan(runs(600).numRuns / 4);
  },
  LONG,
);

test(
  'a damaged document gives one of our errors, or a rule that reads only what is allowed',
  () => {
    const objectsIn = (value: any): any[] =>
      value && typeof value === 'object' ? [value, ...Object.values(value).flatMap(objectsIn)] : [];
    const words = fc.constantFrom(
      'op',
      'args',
      'list',
      'of',
      'where',
      'terms',
      'rule',
      'outer',
      'levels',
      'field',
      'value',
      'name',
      'view',
    );
    const junk = fc.constantFrom<unknown>(
      ...[
        'sum',
        'min',
        'like',
        'at',
        'later',
        'orElse',
        'satisfies',
        'computed',
        'outer',
        'length',
        'some',
        'secret',
        '__proto__',
        'constructor',
        '',
        '\\',
        '1e999',
      ],
      ...[
        0,
        1,
        2,
        -1,
        1.5,
        1e308,
        null,
        true,
        [],
        {},
        { field: 'secret' },
        { field: 'secret', outer: 1 },
        { field: 'lines' },
        { value: null },
        { value: 'days' },
      ],
    );
    const guarded = (value: any): any => {
      if (value?.constructor !== Object) return Array.isArray(value) ? value.map(guarded) : value;
      const copy = Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, guarded(inner)]));
      return Object.defineProperty(copy, 'secret', {
        enumerable: true,
        get: () => {
          throw new Error('The secret was read.');
        },
      });
    };
    const watched = rows.slice(0, 5).map(guarded);
    let accepted = 0;
    const property = fc.property(
      computedRules(SHAPE),
      fc.nat(),
      fc.nat(),
      fc.option(words, { freq: 2 }),
      fc.option(junk),
      (rule, at, which, newKey, value) => {
        const document = JSON.parse(JSON.stringify(serialize(rule)));
        const objects = objectsIn(document);
        const target = objects[at % objects.length];
        const keys = Object.keys(target);
        // With no junk, another part of the same document takes the place.
        target[(Array.isArray(target) ? null : newKey) ?? keys[which % keys.length] ?? '0'] =
          value ?? structuredClone(objects[which % objects.length]);
        const result: any = outcome(() => deserialize(JSON.stringify(document), { fields }));
        if (typeof result === 'string') {
          expect(result).toBe('INVALID_DOCUMENT');
          return;
        }
        accepted++;
        for (const row of watched) outcome(() => result.violations(row));
        expect(deserialize(serialize(result), { fields }).equals(result)).toBe(true);
      },
    );
    fc.assert(property, runs(3000));

    expect(accepted).toBeGreaterThan(runs(3000).numRuns / 50);
  },
  LONG,
);

test('like answers as a regular expression does, or names a pattern that ends in a backslash', () => {
  const text = (...letters: string[]) =>
    fc.array(fc.constantFrom(...letters), { maxLength: 7 }).map((all) => all.join(''));
  const property = fc.property(
    text('a', 'b', '%', '_', '\\', '\n', '😀'),
    text('a', 'b', '%', '%', '_', '\\', '😀'),
    (value, pattern) => {
      const source = pattern.replace(
        /\\(.)|./gsu,
        (part, escaped) =>
          ({ '%': '.*', _: '.', '\\': '(' })[part] ?? `\\u{${(escaped ?? part).codePointAt(0).toString(16)}}`,
      );
      const expected = source.endsWith('(')
        ? 'INVALID_SPECIFICATION'
        : new RegExp(`^${source}$`, 'su').test(value);

      expect(outcome(() => where<any>((x) => x.name.like(pattern)).isSatisfiedBy({ name: value }))).toBe(
        expected,
      );
    },
  );
  fc.assert(property, runs(5000));

  // With backtracking, this would never end.
  expect(
    where<any>((x) => x.name.like(`${'%a'.repeat(200)}b`)).isSatisfiedBy({ name: 'a'.repeat(5000) }),
  ).toBe(false);
});
