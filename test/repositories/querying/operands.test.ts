import { Decimal } from 'decimal.js';
import { createRepository, everything, unique } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { mapAdapter } from '../../../docs/examples/map-adapter.js';
import { ownTable } from '../../support/own-tables.js';
import { ids, pagesOf, rule } from '../../support/pages.js';
import { failure, onEveryStore } from '../../support/stores.js';

const UUID = 'a0000000-0000-4000-8000-00000000000a';

onEveryStore((fixture) => {
  const open = (columns: object, more = {}) =>
    fixture.repository<any>({ name: 'things', key: 'id', columns: { id: 'integer', ...columns }, ...more });

  test('an operand or key of another type is an error that names both types, and removes nothing', async () => {
    const things = await open({ name: 'text', at: 'datetime', paid: 'boolean' });
    await things.saveAll([{ id: 1 }, { id: 2 }]);
    for (const attempt of [
      () => things.removeWhere(rule((t) => t.id.ne('1'))),
      () => things.removeWhere(rule((t) => t.id.notIn([2, '1']))),
      () => things.findByKey('1'),
      () => things.remove({ id: '1' }),
    ])
      await expect(attempt()).rejects.toThrow(
        'The field id of things holds a number, but is compared with text',
      );
    for (const build of [
      (t: any) => t.name.ne(1),
      (t: any) => t.paid.ne('false'),
      (t: any) => t.at.gt('2024-01-01'),
      (t: any) => t.id.ne(t.name),
    ])
      expect((await failure(things.removeWhere(rule(build)))).code).toBe('INVALID_ARGUMENT');
    expect(await things.count()).toBe(2);
  });

  test('order operators take numbers and bigints alike', async () => {
    const things = await open({ serial: 'bigint' });
    await things.saveAll([
      { id: 1, serial: 2n ** 53n },
      { id: 3, serial: 2n ** 53n + 1n },
    ]);
    for (const build of [
      (t: any) => t.serial.gt(2 ** 53),
      (t: any) => t.id.gte(2n),
      (t: any) => t.id.gt(2.5),
      (t: any) => t.id.asNumber().eq('3'),
    ])
      expect(ids(await things.find(rule(build)))).toEqual([3]);
  });

  test('a UUID in capitals is the same as in small letters', async () => {
    const things = await open({ id: 'uuid' });
    expect(await things.save({ id: UUID.toUpperCase() })).toEqual({ id: UUID });
    expect(await things.findByKey(UUID.toUpperCase())).toEqual({ id: UUID });
    expect(await things.removeWhere(rule((t) => t.id.ne(UUID.toUpperCase())))).toBe(0);
    await things.remove({ id: UUID.toUpperCase() });
    expect(await things.count()).toBe(0);
  });

  test('with normalize, two ways of typing a letter are one value', async () => {
    const things = await open(
      { name: { type: 'text', normalize: true } },
      { uniqueness: (t: any) => unique(t, 'name') },
    );
    expect(await things.save({ name: 'Zoe\u0308' })).toEqual({ id: 1, name: 'Zo\u00EB' });
    for (const name of ['Zo\u00EB', 'Zoe\u0308']) {
      expect((await failure(things.save({ name }))).code).toBe('UNIQUENESS');
      expect(await things.count(rule((t) => t.name.eq(name).and(t.name.endsWith(name.slice(2)))))).toBe(1);
    }
  });

  test('asNumber reads a text column exactly, and other text is no number', async () => {
    const things = await open({ code: 'text' });
    await things.saveAll(['9', '10.0', '9007199254740993', 'ten', '', '10 ', null].map((code) => ({ code })));
    expect(ids(await things.find(rule((t) => t.code.asNumber().gte(10))))).toEqual([2, 3]);
    expect(ids(await things.find(rule((t) => t.code.asNumber().in([10, 2 ** 53]))))).toEqual([2]);
    expect(ids(await things.find(rule((t) => t.code.asNumber().lt(10).not())))).toEqual([2, 3, 4, 5, 6, 7]);
  });

  describe('a decimal', () => {
    const prices = (more = {}) =>
      ownTable(
        fixture,
        { sqlite: 'price text', postgres: 'price numeric(30, 2)', mariadb: 'price decimal(30, 2)' },
        { price: { type: 'decimal', scale: 2 } },
        more,
      );

    test('loads as exact text, and sorts, pages and compares by value', async () => {
      const { rows } = await prices();
      const saved = await rows.saveAll(
        [10, '9.5', new Decimal('-0.005'), 9007199254740993n, '9007199254740992.99'].map((price) => ({
          price,
        })),
      );
      expect(saved.map(({ price }) => price)).toEqual([
        '10.00',
        '9.50',
        '-0.01',
        '9007199254740993.00',
        '9007199254740992.99',
      ]);
      expect((await pagesOf(rows, 1, { price: 'asc' })).flat()).toEqual([3, 2, 1, 5, 4]);
      expect(ids(await rows.find(rule((t) => t.price.gt(9.5))))).toEqual([1, 4, 5]);
      expect(ids(await rows.find(rule((t) => t.price.in(['9.5', 10]))))).toEqual([1, 2]);
    });

    test('is unique by value, with an index too', async () => {
      const { rows } = await prices({ uniqueness: (t: any) => unique(t, 'price') });
      await fixture.index(rows, { price: 1 });
      await rows.save({ price: '1.001' });
      for (const price of [1, '1.002', new Decimal('1.0')])
        expect((await failure(rows.save({ price }))).code).toBe('UNIQUENESS');
    });

    test('compares with a double of any size', async () => {
      const rest = ', weight double precision';
      const { rows } = await ownTable(
        fixture,
        {
          sqlite: `price text${rest}`,
          postgres: `price numeric(50, 2)${rest}`,
          mariadb: `price decimal(50, 2)${rest}`,
        },
        { price: { type: 'decimal', scale: 2 }, weight: 'number' },
      );
      await rows.saveAll(
        [
          [0, 5e-324],
          [0, -5e-324],
          ['1e40', 1e41],
          ['1e40', 1e39],
          ['9007199254740993', 2 ** 53],
          [0.1, 0.1],
        ].map(([price, weight]) => ({ price, weight })),
      );

      expect(ids(await rows.find(rule((t) => t.weight.asNumber().gt(t.price))))).toEqual([1, 3]);
      expect(ids(await rows.find(rule((t) => t.weight.asNumber().eq(t.price))))).toEqual([6]);
    });

    test('refuses what is no number, and an order against text', async () => {
      const { rows } = await prices();
      for (const price of ['ten', NaN, '', true])
        expect((await failure(rows.save({ price }))).violations).toMatchObject([{ fields: ['price'] }]);
      await expect(rows.find(rule((t) => t.price.gt('9')))).rejects.toThrow(
        'Put asNumber() before the operator',
      );
      expect(await rows.count()).toBe(0);
    });
  });

  test('a cursor past the limit is refused at once', async () => {
    const things = await open({});
    await expect(things.page(everything(), { size: 1, after: 'A'.repeat(2 ** 24) })).rejects.toMatchObject({
      code: 'INVALID_CURSOR',
      message: expect.stringContaining('more than 1000000 characters'),
    });
  });
});

test("a user's adapter is guarded by its columns too", async () => {
  const things = createRepository<any>(mapAdapter(), {
    name: 'things',
    key: 'id',
    columns: { id: 'integer' },
  });
  await expect(things.removeWhere(rule((t) => t.id.ne('1')))).rejects.toThrow(
    'holds a number, but is compared with text',
  );
});

test('with no columns, the stored keys show a key that was never converted', async () => {
  const things = new MemoryStore().repository<any>({ name: 'things', key: 'id' });
  await things.saveAll([{}, {}]);
  await expect(things.removeWhere(rule((t) => t.id.ne('1')))).rejects.toThrow(
    'holds a number, but is compared with text',
  );
  expect(await things.count()).toBe(2);
});
