// An aggregate is judged as a whole.
import { unique, where } from 'specwise';
import { isWrite, ownTable, statementsOf, storedText } from '../../support/own-tables.js';
import { failure, type Fixture, onEveryDatabase, onEveryLayout, onOnly } from '../../support/stores.js';

async function lists(fixture: Fixture, { constraint = '', version = false, root = {} } = {}) {
  const notes = await ownTable(fixture, 'item integer, body text, secret text', { body: 'text' });
  const items = await ownTable(
    fixture,
    `list integer, pos integer, v integer, secret text${constraint}`,
    { list: 'integer', pos: 'integer', ...(version && { v: 'integer' }) },
    {
      ...(version && { version: 'v' }),
      uniqueness: (item: any) => unique(item, 'list', 'pos'),
      relations: { notes: { many: notes.definition, foreignKey: 'item' } },
    },
  );
  const { rows } = await ownTable(
    fixture,
    'n integer',
    { n: 'integer' },
    { relations: { items: { many: items.definition, foreignKey: 'list' } }, ...root },
  );
  return { rows, items, notes };
}

const at = (...positions: number[]) => positions.map((pos) => ({ pos }));
const placed = (list: any, ...positions: number[]) => ({
  ...list,
  items: list.items.map((item: any, n: number) => ({ ...item, pos: positions[n] })),
});
const layout = ({ items }: any) => items.map(({ id, pos }: any) => `${id}@${pos}`).join();

onEveryLayout((fixture) => {
  test('two children may swap a unique value, and check agrees', async () => {
    const { rows } = await lists(fixture);
    const list = await rows.save({ items: at(1, 2, 3) });

    expect(await rows.check(placed(list, 2, 1, 3))).toEqual([]);
    expect(layout(await rows.save(placed(list, 2, 1, 3)))).toBe('1@2,2@1,3@3');
    expect(await rows.check(placed(list, 3, 1, 3))).toEqual(
      (await failure(rows.save(placed(list, 3, 1, 3)))).violations,
    );
  });

  test('a child that is listed twice counts once, and two that differ cannot share a key', async () => {
    const { rows } = await lists(fixture);
    const list = await rows.save({ items: at(1) });
    const twice = (changes: object) => ({
      ...list,
      items: [...list.items, { ...list.items[0], ...changes }],
    });

    expect(layout(await rows.save(twice({})))).toBe('1@1');
    expect((await failure(rows.save(twice({ pos: 2 })))).code).toBe('UNIQUENESS');
    expect(await rows.check(twice({ pos: 2 }))).toHaveLength(1);
    expect(layout(await rows.findByKey(list.id))).toBe('1@1');
  });

  test('children may shift along under an index, and a new one may take the freed place', async () => {
    const { rows, items } = await lists(fixture);
    await fixture.index(items.rows, {});
    const list = placed(await rows.save({ items: at(1, 2, 3, 4) }), 2, 3, 4, 5);

    expect(
      layout(await rows.save({ ...list, items: [{ pos: 1 }, ...list.items] })).replace(/\d+@1$/, 'new@1'),
    ).toBe('1@2,2@3,3@4,4@5,new@1');
  });

  test.each(['giver first', 'taker first'])(
    'a child that moves between two roots keeps its row: %s',
    async (order) => {
      const { rows, items, notes } = await lists(fixture, { version: true });
      const [a, b] = await rows.saveAll([
        { items: [{ pos: 1, notes: [{ body: 'kept' }] }] },
        { items: at(2) },
      ]);
      if (fixture.isSql) await fixture.sql(`update ${items.name} set secret = 'unmapped'`);
      const both = [
        { ...a, items: at(1) },
        { ...b, items: [...b.items, { ...a.items[0], notes: undefined }] },
      ];

      await rows.saveAll(order === 'giver first' ? both : both.toReversed());

      expect((await rows.find()).map(layout)).toEqual(['3@1', '1@1,2@2']);
      expect(await items.rows.findByKey(1)).toMatchObject({
        list: b.id,
        v: 2,
        notes: [{ id: 1, body: 'kept' }],
      });
      expect(await notes.rows.count()).toBe(1);
      if (fixture.isSql)
        expect(await storedText(fixture, items.name, 'secret')).toEqual(['unmapped', 'unmapped', null]);
    },
  );

  test('a child may move to a new root, and a grandchild out of a child that is dropped', async () => {
    const { rows, notes } = await lists(fixture);
    const list = await rows.save({
      items: [{ pos: 1, notes: [{ body: 'moves' }, { body: 'goes' }] }, { pos: 2 }],
    });
    if (fixture.isSql) await fixture.sql(`update ${notes.name} set secret = 'unmapped'`);

    const [taker] = await rows.saveAll([
      { items: [{ ...list.items[1], notes: [list.items[0].notes[0]] }] },
      { ...list, items: [] },
    ]);

    expect(taker.items).toEqual([{ id: 2, list: taker.id, pos: 2, notes: [{ id: 1, body: 'moves' }] }]);
    expect([await notes.rows.count(), layout(await rows.findByKey(list.id))]).toEqual([1, '']);
    if (fixture.isSql) expect(await storedText(fixture, notes.name, 'secret')).toEqual(['unmapped']);
  });

  test("taking another root's child is refused unless that root lets go in the same call", async () => {
    const { rows } = await lists(fixture);
    const [a, b, c] = await rows.saveAll([{ items: at(1) }, { items: [] }, { items: [] }]);
    const taking = (root: any) => ({ ...root, items: a.items });

    for (const call of [
      [taking(b)],
      [a, taking(b)],
      [taking(b), a],
      [{ id: a.id }, taking(b)],
      [{ ...a, items: [] }, taking(b), taking(c)],
    ])
      expect(await failure(rows.saveAll(call))).toMatchObject({
        code: 'UNIQUENESS',
        violations: [{ fields: ['items.0.id'] }],
      });
    expect(await rows.find()).toEqual([a, b, c]);
  });

  test("a child's version counts the saves that change it or what it owns", async () => {
    const { rows } = await lists(fixture, { version: true });
    const list = await rows.save({
      items: [{ pos: 1 }, { pos: 2 }, { pos: 3 }, { pos: 4, notes: [{ body: 'x' }] }],
    });
    const [same, moved, noted, bereft] = list.items;

    const saved = await rows.save({
      ...list,
      items: [same, { ...moved, pos: 9 }, { ...noted, notes: [{}] }, { ...bereft, notes: [] }],
    });

    expect(saved.items.map(({ v }: any) => v)).toEqual([1, 2, 2, 2]);
    expect(await failure(rows.save(list))).toMatchObject({ code: 'CONCURRENCY' });
  });

  test("a root's invariant sees the stored children when its list is left undefined", async () => {
    const invariants = () => where((list: any) => list.n.isNull().or(list.items.isEmpty()));
    const { rows } = await lists(fixture, { root: { invariants } });
    const { id } = await rows.save({ items: at(1) });

    expect(await rows.check({ id, n: 1 })).toEqual((await failure(rows.save({ id, n: 1 }))).violations);
    expect(await rows.save({ id, n: 1, items: [] })).toEqual({ id, n: 1, items: [] });
  });

  test('two lists in one table are held to one rule', async () => {
    const parts = await ownTable(
      fixture,
      'a integer, b integer, pos integer',
      { pos: 'integer' },
      { uniqueness: (part: any) => unique(part, 'pos') },
    );
    const relations = {
      first: { many: parts.definition, foreignKey: 'a' },
      second: { many: parts.definition, foreignKey: 'b' },
    };
    const { rows } = await ownTable(fixture, 'n integer', {}, { relations });
    if (fixture.embeds) {
      expect((await failure(rows.save({ first: at(1) }))).code).toBe('UNSUPPORTED');
      return;
    }

    expect(await failure(rows.save({ first: at(1), second: at(1) }))).toMatchObject({ code: 'UNIQUENESS' });
    expect(await rows.check({ first: at(1), second: at(1) })).toMatchObject([{ fields: ['second.0.pos'] }]);
    const saved = await rows.save({ first: at(1), second: at(2) });
    const swapped = {
      ...saved,
      first: [{ ...saved.first[0], pos: 2 }],
      second: [{ ...saved.second[0], pos: 1 }],
    };
    expect([await rows.check(swapped), await rows.save(swapped)]).toEqual([[], swapped]);
  });
});

onEveryDatabase((fixture) => {
  test('of thousands of children, only the changed one is written', async () => {
    const { rows } = await lists(fixture, { version: true });
    const list = await rows.save({ items: at(...Array(5000).keys()) });
    list.items[77].pos = -1;

    const sent = await statementsOf(fixture, () => rows.save(list));

    expect(sent.filter(isWrite)).toEqual([
      expect.stringMatching(/(^|atomic )update \S+ set .pos. = \S+, .v. = \S+ where/),
    ]);
    expect(sent.length).toBeLessThan(50);
  });

  test('an index that is not deferred refuses a swap with its fields, and nothing changes', async () => {
    const { rows } = await lists(fixture, { constraint: ', unique (list, pos)' });
    const list = await rows.save({ items: at(1, 2) });

    expect(await failure(rows.save(placed(list, 2, 1)))).toMatchObject({
      code: 'UNIQUENESS',
      violations: [{ fields: ['list', 'pos'] }],
    });
    expect(await rows.find()).toEqual([list]);
  });
});

onOnly('postgres', (fixture) => {
  test('a deferred index allows a swap', async () => {
    const { rows } = await lists(fixture, {
      constraint: ', unique (list, pos) deferrable initially deferred',
    });

    expect(layout(await rows.save(placed(await rows.save({ items: at(1, 2) }), 2, 1)))).toBe('1@2,2@1');
  });
});

onEveryDatabase((fixture) => {
  test('a new child may take a value that a stored one gives up, under a constraint that no rule declares', async () => {
    const items = await ownTable(fixture, 'list integer, pos integer, unique (list, pos)', {
      list: 'integer',
      pos: 'integer',
    });
    const relations = { items: { many: items.definition, foreignKey: 'list' } };
    const { rows } = await ownTable(fixture, 'n integer', { n: 'integer' }, { relations });
    const list = placed(await rows.save({ items: at(1) }), 2);

    const saved = await rows.save({ ...list, items: [...at(1), ...list.items] });
    expect(saved.items.map(({ pos }: any) => pos)).toEqual([2, 1]);
  });
});
