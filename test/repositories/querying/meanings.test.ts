import { type ColumnType, everything, type Specification, where } from 'specwise';
import { onEveryStore } from '../../support/stores.js';

const rule = (build: (x: any) => any) => where<any>((row: any) => build(row.x));
const UUID = '0a000000-0000-4000-8000-00000000000f';

onEveryStore((fixture) => {
  /** A table with one column `x`, and a function that gives the values that a rule finds. */
  async function column(type: ColumnType, values: unknown[], types?: any) {
    const rows = await fixture.repository<any>(
      { name: 'cells', key: 'id', columns: { id: 'integer', x: type } },
      types,
    );
    await rows.saveAll(values.map((x) => ({ x })));
    const find = async (specification: Specification<any>, orderBy?: any) =>
      (await rows.find(specification, { orderBy })).map(({ x }) => x);
    return Object.assign((build: (x: any) => any) => find(rule(build)), { find });
  }

  test('a negated comparison finds nulls', async () => {
    const found = await column('integer', [null, 1, 9]);

    expect(await found((x) => x.gt(5).not())).toEqual([null, 1]);
    expect(await found((x) => x.ne(1))).toEqual([null, 9]);
  });

  test('lists may be empty and may hold null', async () => {
    const found = await column('integer', [null, 1, 2]);

    expect(await found((x) => x.in([]))).toEqual([]);
    expect(await found((x) => x.in([1, null]))).toEqual([null, 1]);
    expect(await found((x) => x.notIn([]))).toEqual([null, 1, 2]);
    expect(await found((x) => x.notIn([1, null]))).toEqual([2]);
  });

  test.each<[ColumnType, (n: number) => unknown]>([
    ['integer', (n) => n],
    ['bigint', (n) => 2n ** 60n + BigInt(n)],
    ['number', (n) => n / 7],
    ['text', (n) => `É'"\\${n}`],
    ['uuid', (n) => UUID.slice(0, -6) + String(n).padStart(6, '0')],
    ['datetime', (n) => new Date(n * 1001)],
  ])('a list of 70,000 %s values meets no parameter limit', async (type, nth) => {
    const found = await column(type, [nth(1), nth(80_000)]);
    const list = Array.from({ length: 70_000 }, (_, n) => nth(n + 1));

    expect(await found((x) => x.in(list))).toEqual([nth(1)]);
    expect(await found((x) => x.notIn(list))).toEqual([nth(80_000)]);
  });

  test('a long list is exact, or ignores case when asked', async () => {
    const found = await column('text', ['a1', 'A1', 'a1 ', 'É2']);
    const list = Array.from({ length: 3000 }, (_, n) => [`a${n}`, `é${n}`]).flat();

    expect(await found((x) => x.in(list))).toEqual(['a1']);
    expect(await found((x) => x.ignoringCase().in(list))).toEqual(['a1', 'A1', 'É2']);
  });

  test('ten thousand chained and calls become one query', async () => {
    const { find } = await column('integer', [9_999, 10_000]);
    let chain = everything<any>();
    for (let n = 0; n < 10_000; n++) chain = chain.and(rule((x) => x.ne(n)));

    expect([await find(chain), await find(chain.not())]).toEqual([[10_000], [9_999]]);
  });

  test('no character is a wildcard, and none is SQL', async () => {
    const sly = `'; drop table cells; -- ? $1`;
    const found = await column('text', ['a_c', 'abc', '5%', 'x\\y', 'a!', sly]);

    expect(await found((x) => x.ignoringCase().eq('A_C'))).toEqual(['a_c']);
    expect(await found((x) => x.contains('%'))).toEqual(['5%']);
    expect(await found((x) => x.contains('\\'))).toEqual(['x\\y']);
    expect(await found((x) => x.endsWith('!'))).toEqual(['a!']);
    expect(await found((x) => x.eq(sly))).toEqual([sly]);
  });

  test('text is searched with its case, and ordered and counted by code point', async () => {
    const found = await column('text', ['alpha', '😀', 'Alpha', '\uFFFD', 'é', null, 'alpha ']);

    expect(await found((x) => x.startsWith('al'))).toEqual(['alpha', 'alpha ']);
    expect(await found((x) => x.length().eq(1))).toEqual(['😀', '\uFFFD', 'é']);
    expect(await found.find(everything(), { x: 'asc' })).toEqual([
      'Alpha',
      'alpha',
      'alpha ',
      'é',
      '\uFFFD',
      '😀',
      null,
    ]);
  });

  test('long texts are ordered past a shared prefix', async () => {
    const prefix = 'é'.repeat(5000);
    const { find } = await column('text', [`${prefix}b`, `${prefix}a`, `${prefix}c`], {
      mariadb: { x: 'longtext' },
    });

    expect((await find(everything(), { x: 'desc' })).map((text) => text.at(-1))).toEqual(['c', 'b', 'a']);
  });

  test('decimals compare and sort as numbers', async () => {
    const found = await column('number', [100, 9.5, 10.25], {
      postgres: { x: 'numeric(10, 2)' },
      mariadb: { x: 'decimal(10, 2)' },
      sqlite: { x: 'numeric' },
    });

    expect(await found.find(everything(), { x: 'asc' })).toEqual([9.5, 10.25, 100]);
    expect(await found((x) => x.gt(10))).toEqual([100, 10.25]);
    expect(await found((x) => x.eq(10.251))).toEqual([]);
  });

  test('everything absorbs or, and its negation is nothing', async () => {
    const { find } = await column('integer', [null, 1]);

    expect([await find(everything().or(rule((x) => x.eq(1)))), await find(everything().not())]).toEqual([
      [null, 1],
      [],
    ]);
  });

  test('an operand that the column cannot hold gives the answer of memory', async () => {
    const integers = await column('integer', [2, 3], {
      postgres: { x: 'smallint' },
      mariadb: { x: 'smallint' },
    });

    expect(await integers((x) => x.in([2.5, 2 ** 40]))).toEqual([]);
    expect(await integers((x) => x.gt(2.5).and(x.lt(Infinity)).and(x.lte(1e300)))).toEqual([3]);
    expect(await integers((x) => x.length().eq(1))).toEqual([]);
  });

  test('a malformed UUID equals nothing', async () => {
    const found = await column('uuid', [UUID]);

    expect(await found((x) => x.in(['nonsense', UUID.replaceAll('-', '')]))).toEqual([]);
    expect(
      await found((x) => x.ne('nonsense').and(x.gt('0')).and(x.ignoringCase().eq(UUID.toUpperCase()))),
    ).toEqual([UUID]);
  });

  test('a NUL in an operand is compared, not sent', async () => {
    const found = await column('text', ['a', 'ab']);

    expect(await found((x) => x.eq('a\0').or(x.contains('\0')))).toEqual([]);
    expect([await found((x) => x.gte('a\0')), await found((x) => x.lt('a\0'))]).toEqual([['ab'], ['a']]);
  });
});
