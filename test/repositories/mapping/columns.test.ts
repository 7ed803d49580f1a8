import { Decimal } from 'decimal.js';
import { everything, unique } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { isWrite, ownTable, statementsOf } from '../../support/own-tables.js';
import { ids, pagesOf, rule } from '../../support/pages.js';
import { failure, onEveryDatabase, onEveryStore, onOnly } from '../../support/stores.js';

onEveryStore((fixture) => {
  const open = (columns: object, more = {}) =>
    fixture.repository<any>({ name: 'things', key: 'id', columns: { id: 'integer', ...columns }, ...more });

  test('a day loads as text, and compares, sorts and is unique as a day', async () => {
    const things = await open({ day: 'date' }, { uniqueness: (t: any) => unique(t, 'day') });
    await fixture.index(things, { day: '2024-01-31' });
    const days = ['2024-01-31', '0001-01-01', '9999-12-31', null];
    expect((await things.saveAll(days.map((day) => ({ day })))).map(({ day }) => day)).toEqual(days);
    expect((await pagesOf(things, 1, { day: 'asc' })).flat()).toEqual([2, 1, 3, 4]);
    expect(ids(await things.find(rule((t) => t.day.gte(new Date('2024-01-31T00:00:01Z')))))).toEqual([3]);
    expect((await failure(things.save({ day: days[0] }))).code).toBe('UNIQUENESS');
  });

  test('a day that does not exist is refused by field', async () => {
    const things = await open({ day: 'date' });
    for (const day of ['2024-02-30', '2024-1-1', new Date(0)]) {
      expect((await failure(things.save({ day }))).violations).toMatchObject([{ fields: ['day'] }]);
      await expect(things.removeWhere(rule((t) => t.day.ne(day)))).rejects.toThrow(
        'The field day of things holds days',
      );
    }
    await expect(things.find(rule((t) => t.day.startsWith('2024')))).rejects.toThrow('not read as text');
    expect(await things.count()).toBe(0);
  });

  test('binary data comes back as a Uint8Array of its own, and can only be tested for null', async () => {
    const things = await open({ cover: 'binary' });
    const covers = [Uint8Array.from({ length: 256 }, (_, n) => n), new Uint8Array(0), null];
    const saved = await things.saveAll(covers.map((cover) => ({ cover: cover && Buffer.from(cover) })));
    expect(saved.map(({ cover }) => cover)).toStrictEqual(covers);
    saved[0].cover[0] = 9;
    expect((await things.findByKey(1)).cover[0]).toBe(0);
    expect((await things.save(saved[0])).cover[0]).toBe(9);
    expect(ids(await things.find(rule((t) => t.cover.isNotNull())))).toEqual([1, 2]);
    for (const attempt of [
      () => things.find(rule((t) => t.cover.length().eq(0))),
      () => things.find(undefined, { orderBy: { cover: 'asc' } }),
    ])
      await expect(attempt()).rejects.toThrow(/cover.*binary/);
  });

  test.each<[string, unknown[]]>([
    ['text', ['a', '', 'NULL', '"{,}\\', ' é😀', null]],
    ['integer', [1, -(2 ** 53 - 1)]],
    ['bigint', [2n ** 63n - 1n, 0n]],
    ['number', [0.1, 1e21]],
    ['boolean', [true, false]],
    ['date', ['2024-01-31']],
    ['uuid', ['a0000000-0000-4000-8000-00000000000a']],
    ['decimal', ['9007199254740993.25']],
  ])('a list of %s loads as it was saved, and is found by an item', async (type, items) => {
    const things = await open({ items: { type, list: true } });
    const given = [items, [], null].map((list, n) => ({ id: n + 1, items: list }));
    expect(await things.saveAll(given)).toEqual(given);
    for (const item of items)
      expect(ids(await things.find(rule((t) => t.items.includes(item))))).toEqual([1]);
    expect(ids(await things.find(rule((t) => t.items.isEmpty())))).toEqual([2, 3]);
    expect(await things.saveAll(given.map((row) => ({ ...row, items: new Set(items) })))).toEqual(
      given.map((row) => ({ ...row, items })),
    );
    expect(
      await things.removeWhere(
        rule((t) => t.items.length().eq(items.length).and(t.items.includes(items[0]))),
      ),
    ).toBe(3);
  });

  test('a list refuses an item of another type, an order, and being read as one value', async () => {
    const things = await open({ tags: { type: 'text', list: true } });
    for (const tags of ['a', [1], [['a']]])
      expect((await failure(things.save({ tags }))).violations).toMatchObject([{ fields: ['tags'] }]);
    await expect(things.find(rule((t) => t.tags.includes(1)))).rejects.toThrow(
      'An item of things.tags holds text',
    );
    await expect(things.find(rule((t) => t.tags.eq('a')))).rejects.toThrow(
      'reads tags of things, as a value',
    );
    await expect(things.find(undefined, { orderBy: { tags: 'asc' } })).rejects.toThrow('list column');
  });

  test('a generated field gets the default, keeps the stored value, and is checked as stored', async () => {
    const { rows } = await ownTable(
      fixture,
      "name varchar(20), state varchar(20) default 'new'",
      { name: 'text', state: { type: 'text', generated: () => 'new' } },
      { uniqueness: (t: any) => unique(t, 'name', 'state') },
    );
    expect(
      await rows.saveAll([{ name: 'a' }, { name: 'a', state: null }, { name: 'a', state: 'old' }]),
    ).toMatchObject([{ state: 'new' }, { state: null }, { state: 'old' }]);
    expect(await rows.save({ id: 3, name: 'b' })).toEqual({ id: 3, name: 'b', state: 'old' });
    expect((await failure(rows.save({ name: 'a' }))).code).toBe('UNIQUENESS');
  });

  test('revive builds value objects before create runs, and for pick', async () => {
    class Money {
      constructor(
        readonly amount: Decimal,
        readonly currency: string,
      ) {}
    }
    const seen: unknown[] = [];
    const things = await open(
      {
        'total.amount': { name: 'amount', type: 'decimal', scale: 2 },
        'total.currency': { name: 'currency', type: 'text' },
        tags: { type: 'text', list: true },
      },
      {
        revive: {
          total: ({ amount, currency }: any) => new Money(new Decimal(amount), currency),
          tags: (tags: string[]) => new Set(tags),
        },
        create: (fields: any) => (seen.push(fields.total), fields),
      },
    );
    const given = [
      { id: 1, total: new Money(new Decimal('9.5'), 'NOK'), tags: new Set(['a']) },
      { id: 2, total: null, tags: null },
    ];
    expect(await things.saveAll(given)).toStrictEqual(given);
    expect(seen.filter((total) => total !== null && !(total instanceof Money))).toEqual([]);
    expect(await things.pick(everything(), ['total.amount'])).toStrictEqual([
      { total: { amount: new Decimal('9.5') } },
      { total: null },
    ]);
  });

  describe('sort options', () => {
    const NAMES = ['b', null, 'B', 'a', 'É', 'é', null, 'C'];
    const orderOf = async (name: object) => {
      const things = await open({ name: 'text' });
      await things.saveAll(NAMES.map((value) => ({ name: value })));
      const found = ids(await things.find(undefined, { orderBy: { name } as any }));
      for (const size of [1, 3]) expect((await pagesOf(things, size, { name })).flat()).toEqual(found);
      return found;
    };

    test.each([
      [{ direction: 'asc', nulls: 'first' }, [2, 7, 3, 8, 4, 1, 5, 6]],
      [{ direction: 'desc', nulls: 'last' }, [6, 5, 1, 4, 8, 3, 2, 7]],
      [{ direction: 'asc', text: 'ignoringCase' }, [4, 1, 3, 8, 5, 6, 2, 7]],
    ])('%j gives one order in find and in pages', async (options, expected) => {
      expect(await orderOf(options)).toEqual(expected);
    });

    test("'collation' is the column's own order, and pages give each row once", async () => {
      if (fixture.name === 'mongodb')
        return expect(orderOf({ direction: 'asc', text: 'collation' })).rejects.toThrow(
          "Sort with text: 'ignoringCase'",
        );
      const own = fixture.name === 'memory' ? [4, 1, 3, 8, 6, 5] : undefined;
      const found = await orderOf({ direction: 'asc', text: 'collation' });
      expect(found).toEqual([
        ...(own ??
          ids(await fixture.sql('select id from things where name is not null order by name, id')).map(
            Number,
          )),
        2,
        7,
      ]);
    });

    test('a cursor belongs to its options, and a wrong option is refused', async () => {
      const things = await open({ name: 'text' });
      await things.saveAll([{}, {}]);
      const { next: after } = await things.page(everything(), { size: 1, orderBy: { name: 'asc' } });
      const paged = (name: object) => things.page(everything(), { size: 1, after, orderBy: { name } as any });
      expect((await paged({ direction: 'asc', nulls: 'last', text: 'codePoint' })).items).toHaveLength(1);
      await expect(paged({ direction: 'asc', nulls: 'first' })).rejects.toThrow('another ordering');
      await expect(paged({ direction: 'asc', null: 'first' })).rejects.toThrow('no option null');
    });
  });
});

onEveryDatabase((fixture) => {
  test('saving loaded days, bytes and lists again writes nothing', async () => {
    const columns = { id: 'integer', day: 'date', cover: 'binary', tags: { type: 'text', list: true } };
    const things = await fixture.repository<any>({ name: 'things', key: 'id', columns } as any);
    const saved = await things.save({ day: '2024-01-31', cover: new Uint8Array([1]), tags: ['a'] });
    expect((await statementsOf(fixture, () => things.save(saved))).filter(isWrite)).toEqual([]);
  });
});

onOnly('postgres', (fixture) => {
  test('a list may be jsonb, or an array of an enum, and no array of another type', async () => {
    await fixture.sql("create type mood as enum ('sad', 'glad')");
    const list = (type: string) => ({ type, list: true });
    const { rows, definition } = await ownTable(fixture, 'a jsonb, b mood[]', {
      a: list('integer'),
      b: list('text'),
    });
    expect(await rows.save({ a: [1, 2], b: ['glad'] })).toEqual({ id: 1, a: [1, 2], b: ['glad'] });
    expect(
      await rows.count(
        rule((t) =>
          t.a
            .some((n: any) => n.gt(1))
            .and(t.b.includes('glad'))
            .and(t.a.length().eq(2)),
        ),
      ),
    ).toBe(1);
    const wrong = fixture.store.repository({ ...definition, columns: { id: 'integer', b: list('integer') } });
    await expect(wrong.count()).rejects.toThrow('cannot hold a list of integer');
  });
});

const PEOPLE: any = { name: 'people', key: ['a', 'b'], columns: { a: 'integer', b: 'integer' } };
const LOOP: any = {
  name: 'loop',
  key: 'id',
  relations: { next: { one: () => LOOP, foreignKey: 'next_id' } },
};

test.each<[string, object, string]>([
  ['half a composite key', { ...PEOPLE, columns: { a: 'integer' } }, 'lacks a column for its key b'],
  [
    'half a foreign key',
    { ...PEOPLE, relations: { boss: { one: PEOPLE, foreignKey: 'boss' } } },
    'List one column for each',
  ],
  ['a loaded cycle', LOOP, 'Give one of those relations load: false'],
  [
    'a link with one key',
    { ...LOOP, relations: { all: { many: LOOP, through: { name: 'l', foreignKey: 'a' } } } },
    'an otherKey',
  ],
  [
    'a list of json',
    { ...PEOPLE, columns: { ...PEOPLE.columns, c: { type: 'json', list: true } } },
    'a list of json',
  ],
  ['a reviver for no column', { ...PEOPLE, revive: { c: String } }, 'revives c'],
])('a definition with %s is a MappingError with the remedy', (_, definition: any, message) => {
  expect(() => new MemoryStore().repository(definition)).toThrow(message);
});
