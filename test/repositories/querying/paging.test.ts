import { everything, InvalidCursorError, nothing, where } from 'specwise';
import { encodeCursor } from '../../../src/repositories/querying/cursor.js';
import { toMapping } from '../../../src/repositories/mapping/definitions/to-mapping.js';
import { toSorts } from '../../../src/repositories/querying/ordering.js';
import { pagesOf } from '../../support/pages.js';
import { onEveryDatabase, onEveryStore } from '../../support/stores.js';

const ranked = {
  name: 'ranked',
  key: 'id',
  columns: { id: 'integer', rank: 'integer', name: 'text', at: 'datetime', price: 'number' },
} as const;
const range = (length: number) => Array.from({ length }, (_, n) => n + 1);

onEveryStore((fixture) => {
  async function open(ranks: (number | null)[]) {
    const repository = await fixture.repository<any>(ranked);
    await repository.saveAll(ranks.map((rank) => ({ rank })));
    return repository;
  }

  test('pages of one give every row once, with nulls, in both directions', async () => {
    const repository = await open([1, null, 2, null]);

    expect(await pagesOf(repository, 1, { rank: 'asc' })).toEqual([[1], [3], [2], [4]]);
    expect(await pagesOf(repository, 1, { rank: 'desc' })).toEqual([[2], [4], [3], [1]]);
  });

  test('rows of equal rank come once each, by key', async () => {
    const pages = await pagesOf(await open(range(50).map(() => 7)), 7, { rank: 'desc' });

    expect([pages.length, pages.flat()]).toEqual([8, range(50)]);
  });

  test('the last page has no cursor, even when it is full or empty', async () => {
    const repository = await open([1, 2]);

    expect(Object.keys(await repository.page(everything(), { size: 2 }))).toEqual(['items']);
    expect(await repository.page(nothing(), { size: 2 })).toStrictEqual({ items: [] });
  });

  test('rows added or removed between pages shift nothing, and nothing is counted', async () => {
    const repository = await open([10, 20, 30, 40]);
    const orderBy = { rank: 'asc' } as const;
    const first = await repository.page(everything(), { size: 2, orderBy });
    await repository.saveAll([{ rank: 5 }, { rank: 25 }]);
    await repository.remove(first.items[1]);

    const second = await repository.page(everything(), { size: 2, orderBy, after: first.next });
    expect(second.items.map(({ rank }) => rank)).toEqual([25, 30]);
    expect(fixture.statements.filter(({ sql }) => /count\(|offset/.test(sql))).toEqual([]);
  });

  test('a cursor with any one character changed, or cut short, is refused', async () => {
    const repository = await open([1, 2]);
    const { next = '' } = await repository.page(everything(), { size: 1 });
    const changed = Array.from(
      next,
      (letter, at) => next.slice(0, at) + (letter === 'A' ? 'B' : 'A') + next.slice(at + 1),
    );

    for (const after of [...changed, next.slice(0, -1), `${next}A`, '', '💥', 5 as any, {}]) {
      await expect(repository.page(everything(), { size: 1, after })).rejects.toThrow(
        'The cursor is damaged',
      );
    }
  });

  test('a cursor from another ordering is refused', async () => {
    const repository = await open([1, 2]);
    const { next: after } = await repository.page(everything(), { size: 1, orderBy: { rank: 'asc' } });

    for (const orderBy of [undefined, { rank: 'desc' }, { price: 'asc' }] as const) {
      await expect(repository.page(everything(), { size: 1, orderBy, after })).rejects.toMatchObject({
        code: 'INVALID_CURSOR',
        message: expect.stringContaining('another ordering'),
      });
    }
  });

  test.each<[string, unknown[]]>([
    ['rank', ['1 or 1=1', 1]],
    ['rank', [2.5, 1]],
    ['rank', [1, null]],
    ['rank', [1]],
    ['rank', [1, 1, 1]],
    ['name', ['\0', 1]],
    ['at', [new Date(8e15), 1]],
  ])('a forged cursor on %s with a right checksum is still checked (%#)', async (field, values) => {
    const [repository, mapping, orderBy] = [await open([1]), toMapping(ranked), { [field]: 'asc' } as const];
    const after = encodeCursor(
      values.map((value: any) => ({ value })),
      mapping,
      toSorts(orderBy, mapping),
    );

    await expect(repository.page(everything(), { size: 1, orderBy, after })).rejects.toThrow(
      InvalidCursorError,
    );
  });

  test('a version 1 cursor opens', async () => {
    const repository = await fixture.repository<any>(ranked);
    await repository.saveAll(range(3).map((n) => ({ name: 'é', at: new Date(n), price: 0.5 })));
    const options = { size: 1, orderBy: { rank: 'asc', name: 'asc', price: 'asc', at: 'desc' } } as const;
    const stored =
      'WzEsMzYzOTI5MDcwNSxbWyJudWxsIl0sWyJcIlx1MDBlOVwiIl0sWyIwLjUiXSxbIkAzIl0sWyIzIl1dLDE5MDc0MjQ3MjVd';

    expect((await repository.page(everything(), options)).next).toBe(stored);
    expect((await repository.page(everything(), { ...options, after: stored })).items).toMatchObject([
      { id: 2 },
    ]);
  });

  test('a size must be at least one', async () => {
    await expect((await open([])).page(everything(), { size: 0 })).rejects.toThrow(
      'size is 0. Pass a whole number, 1 or more',
    );
  });

  test('a stream crosses batches in order, and its loop may write', async () => {
    const repository = await open(range(2500).map((n) => (n % 7 === 0 ? null : n % 3)));
    const [rule, orderBy] = [where<any>((row: any) => row.id.lte(2500)), { rank: 'desc' } as const];
    const streamed = [];
    for await (const row of repository.stream(rule, { orderBy })) {
      if (streamed.push(row) % 1000 === 0) await repository.save({ rank: 0 });
    }

    expect(streamed).toEqual(await repository.find(rule, { orderBy }));
  });
});

onEveryDatabase((fixture) => {
  test('breaking out of a stream reads no more, and holds no connection', async () => {
    await (await fixture.repository<any>(ranked)).saveAll(range(2500).map(() => ({})));
    const single = fixture.another(1).store.repository<any>(ranked);
    fixture.statements = [];

    for (const repository of [single, fixture.store.repository<any>(ranked)]) {
      for await (const row of repository.stream(everything())) if (row.id === 2) break;
    }

    expect(await single.count()).toBe(2500);
    expect(fixture.statements.map(({ sql }) => sql.endsWith('limit 1001'))).toEqual([true]);
  });

  test('a column finer than a Date compares as it loads, and pages by what it stores', async () => {
    const repository = await fixture.repository<any>(ranked);
    const text = (fraction: string) =>
      fixture.family === 'mariadb' ? `1969-12-31 23:59:59.${fraction}` : `1969-12-31T23:59:59.${fraction}Z`;
    await fixture.sql(
      `insert into ranked (at) values ${['001900', '001100', '002000', '001500'].map((f) => `('${text(f)}')`).join()}`,
    );
    const loaded = new Date(-999);

    expect((await repository.find(where((row: any) => row.at.eq(loaded)))).map(({ at }) => at)).toEqual([
      loaded,
      loaded,
      loaded,
    ]);
    expect(await repository.count(where((row: any) => row.at.gt(loaded)))).toBe(1);
    expect(
      await repository.count(where((row: any) => row.at.in(range(20).map((n) => new Date(-998 - n))))),
    ).toBe(3);
    expect((await pagesOf(repository, 1, { at: 'asc' })).flat()).toEqual([2, 4, 1, 3]);
    expect((await pagesOf(repository, 1, { at: 'desc' })).flat()).toEqual([3, 1, 4, 2]);
  });

  test('a decimal with more digits than a number pages without repeating', async () => {
    const repository = await fixture.repository<any>(ranked, {
      postgres: { price: 'numeric' },
      mariadb: { price: 'decimal(40, 25)' },
    });
    await fixture.sql(
      'insert into ranked (price) values (0.33333333333333333331), (0.33333333333333333332), (0.5)',
    );

    expect((await pagesOf(repository, 1, { price: 'asc' })).flat()).toEqual([1, 2, 3]);
  });

  test.each([
    ['price', 1, '1; select 1'],
    ['at', new Date('2024-03-02T00:00Z'), '2024-02-31T00:00:00.000001Z'],
    ['at', new Date(0), 'yesterday'],
    ['rank', 1, '1'],
  ])('a forged stored value for %s is refused (%#)', async (field, value, exact) => {
    const [repository, mapping, orderBy] = [
      await fixture.repository<any>(ranked),
      toMapping(ranked),
      { [field]: 'asc' } as const,
    ];
    const after = encodeCursor([{ value, exact }, { value: 1 }], mapping, toSorts(orderBy, mapping));

    await expect(repository.page(everything(), { size: 1, orderBy, after })).rejects.toThrow(
      InvalidCursorError,
    );
  });
});
