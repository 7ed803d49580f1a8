import { allOf, anyOf, everything, nothing, type Specification, where } from 'specwise';

const day = (n: number) => new Date(Date.UTC(2024, 0, n));
const rule = (build: (fields: any) => any) => where<any>(build);

/** Each row: a condition on `x`, the values that pass, and the values that do not. */
const MEANINGS: [(x: any) => Specification<any>, unknown[], unknown[]][] = [
  [(x) => x.isNull(), [null, undefined], [0, '', false, NaN, [], {}]],
  [(x) => x.isNotNull(), [0, '', false], [null, undefined]],
  [(x) => x.eq(null), [null, undefined], [0, '']],
  [(x) => x.eq(1), [1], [2, '1', 1n, true, null, undefined, [1]]],
  [(x) => x.eq(0), [0, -0], [false, '', null]],
  [(x) => x.eq(1n), [1n], [1, '1']],
  [(x) => x.eq(false), [false], [true, 0, null]],
  [(x) => x.eq('k'), ['k'], ['K', 'k ', 'ḱ', null]],
  [(x) => x.eq(day(1)), [day(1)], [day(2), day(1).getTime(), day(1).toISOString(), new Date(NaN), null]],
  [(x) => x.ne(1), [2, null, undefined, '1'], [1]],
  [(x) => x.gt(5), [6, Infinity, '6', 6n], [5, 4, '5', 5n, NaN, null, undefined]],
  [(x) => x.gte(5), [5, 6], [4, null, NaN]],
  [(x) => x.lt(5), [4, -Infinity], [5, 6, null, '', false, NaN]],
  [(x) => x.lte(5), [5, 4], [6, null, NaN]],
  [(x) => x.gte(Infinity), [Infinity], [Number.MAX_VALUE]],
  [(x) => x.gt(null), [], [1, null]],
  [(x) => x.gt(2n ** 53n), [2n ** 53n + 1n, 2 ** 54], [2n ** 53n, 2 ** 53]],
  [(x) => x.gt(day(1)), [day(2)], [day(1), null, day(2).getTime()]],
  [(x) => x.gt('a'), ['aa', 'b', 'é', 'a '], ['a', 'Z', '', null]],
  [(x) => x.gt('\uFFFD'), ['😀'], ['\uE000', 'z']],
  [(x) => x.lt('😀'), ['\uFFFD', '', '𐀀'], ['😀', '😁']],
  [(x) => x.between(1, 3), [1, 2, 3, '2'], [0, 4, 'two', null]],
  [(x) => x.between(3, 1), [], [1, 2, 3]],
  [(x) => x.between(null, 3), [], [1, null]],
  [(x) => x.between(day(1), day(3)), [day(1), day(3)], [day(4), null]],
  [(x) => x.in([]), [], [1, null]],
  [(x) => x.in([1, null]), [1, null, undefined], [2, '1']],
  [(x) => x.in(new Set(['a'])), ['a'], ['b', null]],
  [(x) => x.in([day(1), day(2), 5]), [day(1), day(2), 5], [day(3), day(1).getTime(), new Date(5)]],
  [(x) => x.notIn([1]), [2, null], [1]],
  [(x) => x.notIn([1, null]), [2], [1, null]],
  [(x) => x.contains('%'), ['5%', '%a'], ['5', null, ['%']]],
  [(x) => x.contains(''), ['', 'a'], [null, 1]],
  [(x) => x.contains(null), [], ['null', null]],
  [(x) => x.startsWith('al'), ['alpha'], ['Alpha', 'pal', null]],
  [(x) => x.endsWith('.'), ['a.'], ['.a', 'a. ', null]],
  [(x) => x.ignoringCase().eq('ÄRM'), ['ärm', 'Ärm'], ['arm', null, 1]],
  [(x) => x.ignoringCase().eq('ΟΔΟΣ'), ['οδος', 'οδοσ'], ['οδό']],
  [(x) => x.ignoringCase().eq('İ'), ['i', 'I'], ['ı', 'i̇']],
  [(x) => x.ignoringCase().eq('ß'), ['ẞ'], ['ss']],
  [(x) => x.ignoringCase().ne('A'), ['b', null], ['a']],
  [(x) => x.ignoringCase().in(['A', null]), ['a', null], ['b', 1]],
  [(x) => x.ignoringCase().notIn(['A']), ['b', null], ['a']],
  [(x) => x.ignoringCase().contains('Σ'), ['οδος'], ['οδο', ['σ']]],
  [(x) => x.ignoringCase().startsWith('𐐀'), ['𐐨a'], ['a𐐨']],
  [(x) => x.ignoringCase().endsWith('É'), ['café'], ['cafe']],
  [(x) => x.length().eq(2), ['ab', '😀😀', [1, 2]], ['😀', 'abc', null, 2, { length: 2 }]],
  [(x) => x.length().lt(1), ['', []], [null, 'a']],
  [(x) => x.length().ne(1), ['', null], ['a']],
  [(x) => x.length().in([1, 3]), ['a', [1, 2, 3]], ['ab']],
  [(x) => x.length().notIn([1]), ['ab'], ['a']],
  [(x) => x.length().gt(1).and(x.length().lte(2)), ['ab'], ['a', 'abc']],
  [(x) => x.length().gte(1).and(x.length().between(0, 1)), ['a'], ['', 'ab']],
  [(x) => x.some((item: any) => item.gt(1)), [[0, 2]], [[1], [], null, [null]]],
  [(x) => x.every((item: any) => item.gt(1)), [[2, 3], [], null], [[2, 1], [null]]],
  [(x) => x.none(rule((item) => item.gt(1))), [[1], [], null], [[0, 2]]],
  [(x) => x.includes('a'), [['b', 'a']], [['A'], 'a', null]],
  [(x) => x.includes(null), [[null], [undefined]], [[], null]],
  [(x) => x.isEmpty(), [[], null], [[null], [0]]],
  [(x) => x.a.b.isNull(), [null, {}, { a: null }, { a: {} }], [{ a: { b: 0 } }]],
  [(x) => x.matches(rule((inner) => inner.a.isNull())), [{}], [null, { a: 1 }]],
  [(x) => x.satisfies((value: any, n: number) => value % n === 0, 3), [3, 6], [4]],
  [(x) => x.satisfies((value: any) => value), [1, 'a'], [0, null]],
  [
    (x) => x.a.eq(x.b),
    [{ a: 1, b: 1 }, { a: null }, { a: day(1), b: day(1) }],
    [{ a: 1 }, { b: 1 }, { a: 1, b: '1' }],
  ],
  [(x) => x.a.ne(x.b), [{ a: 1 }], [{}]],
  [
    (x) => x.a.lt(x.b),
    [
      { a: 1, b: 2 },
      { a: '\uFFFD', b: '😀' },
    ],
    [{ a: 1, b: 1 }, { b: 1 }, {}],
  ],
  [(x) => x.a.lte(x.b), [{ a: 1, b: 1 }], [{ a: 2, b: 1 }, {}, { a: NaN, b: NaN }]],
  [
    (x) => x.a.ignoringCase().eq(x.b),
    [
      { a: 'É', b: 'é' },
      { a: 'é', b: 'É' },
    ],
    [
      { a: 'e', b: 'é' },
      { a: 1, b: 1 },
    ],
  ],
  [(x) => x.a.eq(x.b.ignoringCase()), [{ a: 'A', b: 'a' }], [{ a: 'A', b: 'b' }]],
  [(x) => x.a.length().gt(x.b), [{ a: 'ab', b: 1 }], [{ a: 'a', b: 1 }]],
];

describe.each(
  MEANINGS.map(([build, pass, fail]) => [String(rule((row) => build(row.x))), build, pass, fail] as const),
)('%s', (_, build, pass, fail) => {
  const rows = [...pass, ...fail].map((x) => ({ x }));
  const specification = rule((row) => build(row.x));

  test('selects the right values, and its negation the rest', () => {
    expect(specification.filter(rows)).toEqual(rows.slice(0, pass.length));
    expect(specification.not().filter(rows)).toEqual(rows.slice(pass.length));
  });

  test('has violations exactly where it fails', () => {
    expect(rows.filter((row) => specification.violations(row).length === 0)).toEqual(
      rows.slice(0, pass.length),
    );
  });
});

test('empty combinations have their usual meanings', () => {
  const one = rule((row) => row.x.eq(1));
  const rows = [{ x: 1 }, { x: 2 }];

  expect(
    [allOf(), everything(), everything().or(one), nothing().not()].map((s) => s.filter(rows).length),
  ).toEqual([2, 2, 2, 2]);
  expect(
    [anyOf(), nothing(), nothing().and(one), everything().not()].map((s) => s.filter(rows).length),
  ).toEqual([0, 0, 0, 0]);
});

test('a field named like an operator stays reachable', () => {
  const box = where<{ size: { length: number; in: string; matches: number; name: string } }>(({ size }) =>
    allOf(size.length.gt(1), size.in.length().eq(2), size.matches.eq(3), size.name.eq('n')),
  );

  expect(box.isSatisfiedBy({ size: { length: 2, in: 'cm', matches: 3, name: 'n' } })).toBe(true);
  expect(box.isSatisfiedBy({ size: { length: 1, in: 'cm', matches: 3, name: 'n' } })).toBe(false);
});

test('filter takes any iterable', () => {
  expect(where<number>((n) => n.gt(1)).filter(new Set([1, 2, 3]))).toEqual([2, 3]);
});

test('ten thousand chained calls work, outside a callback and inside one', () => {
  const numbers = Array.from({ length: 10_000 }, (_, n) => n);
  const outside = numbers.reduce((all, n) => all.and(rule((row) => row.x.ne(n))), everything<any>());
  const inside = rule((row) => numbers.reduce((any, n) => any.or(row.x.eq(n)), nothing<any>()));
  const negated = numbers.reduce((last) => last.not(), inside);
  const rows = [{ x: 9_999 }, { x: 10_000 }];

  expect([outside.filter(rows), inside.filter(rows), negated.filter(rows)]).toEqual([
    [rows[1]],
    [rows[0]],
    [rows[0]],
  ]);
  expect(outside.violations(rows[0])).toHaveLength(1);
  expect(String(outside)).toMatch(/^x != 0 and x != 1 and .* and x != 9999$/);
  expect(outside.equals(allOf(...numbers.toReversed().map((n) => rule((row) => row.x.ne(n)))))).toBe(true);
});
