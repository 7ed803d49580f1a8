import { everything } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { isWrite, statementsOf } from '../../support/own-tables.js';
import { ids, pagesOf, rule } from '../../support/pages.js';
import { failure, type Fixture, onEveryDatabase, onEveryStore } from '../../support/stores.js';

const TRACKS: any = {
  name: 'tracks',
  key: 'id',
  columns: { id: 'integer', name: 'text' },
  relations: {
    lists: {
      many: () => LISTS,
      load: false,
      through: { name: 'entries', foreignKey: 'track_id', otherKey: 'list_id' },
    },
  },
};
const LISTS: any = {
  name: 'lists',
  key: 'id',
  columns: {
    id: 'integer',
    name: 'text',
    'place.city': { name: 'city', type: 'text' },
    'place.floor': { name: 'floor', type: 'integer' },
  },
  relations: {
    tracks: { many: TRACKS, through: { name: 'entries', foreignKey: 'list_id', otherKey: 'track_id' } },
    parent: { one: () => LISTS, foreignKey: 'parent_id', load: false },
    children: { many: () => LISTS, foreignKey: 'parent_id', load: false, owned: false },
  },
};
const TREE: any = {
  name: 'nodes',
  key: 'id',
  columns: { id: 'integer', name: 'text' },
  relations: { kids: { many: () => TREE, foreignKey: 'parent_id', load: false } },
};

async function seeded(fixture: Fixture) {
  const lists = await fixture.repository<any>(LISTS);
  const tracks = fixture.store.repository<any>(TRACKS);
  const [a, b, c] = await tracks.saveAll(['a', 'b', 'c'].map((name) => ({ name })));
  const top = await lists.save({ name: 'top', tracks: [b, a, a], place: { floor: 1 } });
  const middle = await lists.save({ name: null, parent: top, tracks: [a] });
  const low = await lists.save({ name: 'low', parent: middle });
  return { lists, tracks, a, b, c, top, middle, low };
}

onEveryStore((fixture) => {
  test('a many-to-many save writes the links alone, and they go with the root', async () => {
    const { lists, tracks, a, b, c, top } = await seeded(fixture);
    expect(top.tracks).toEqual([a, b]);
    expect((await lists.save({ ...top, tracks: [{ ...b, name: 'ignored' }, c] })).tracks).toEqual([b, c]);
    expect((await lists.save({ ...top, tracks: undefined })).tracks).toEqual([b, c]);
    expect(ids(await tracks.find(rule((t) => t.lists.some((list: any) => list.name.eq('top')))))).toEqual([
      2, 3,
    ]);
    expect((await failure(lists.save({ tracks: [{ name: 'new' }] }))).message).toContain(
      'tracks has no id: save it first',
    );
    await lists.remove(top);
    expect((await lists.save({ id: top.id })).tracks).toEqual([]);
    expect(await tracks.count()).toBe(3);
  });

  test('a link whose target does not load is kept', async () => {
    const { lists, tracks, a, b, top } = await seeded(fixture);
    await fixture.store.repository<any>({ ...TRACKS, relations: {} }).remove(b);
    await lists.save(await lists.findByKey(top.id));
    await tracks.save(b);
    expect((await lists.findByKey(top.id)).tracks).toEqual([a, b]);
  });

  test('a relation with load: false is read by rules and orders, and left alone while undefined', async () => {
    const { lists, low, top } = await seeded(fixture);
    expect(Object.keys(low)).toEqual(['id', 'name', 'place', 'tracks']);
    await lists.save({ ...low, name: 'lower' });
    expect(ids(await lists.find(rule((l) => l.parent.parent.name.eq('top'))))).toEqual([3]);
    expect(ids(await lists.find(rule((l) => l.children.isEmpty())))).toEqual([3]);
    expect((await pagesOf(lists, 1, { 'parent.id': 'desc' })).flat()).toEqual([1, 3, 2]);
    await lists.saveAll([
      { ...low, parent: null },
      { ...top, children: [] },
    ]);
    expect(ids(await lists.find(rule((l) => l.parent.isNull())))).toEqual([1, 3]);
    await lists.remove(top);
    expect(await lists.count()).toBe(2);
  });

  test('including loads a relation and those on the way to it, in every read and write', async () => {
    const { lists, top, middle, low } = await seeded(fixture);
    const deep = lists.including('parent.parent').including('children', 'tracks.lists');
    const expected = { ...low, children: [], parent: { ...middle, parent: top } };
    expect([
      await deep.findByKey(3),
      await deep.save(low),
      (await deep.page(everything(), { size: 5 })).items[2],
    ]).toEqual([expected, expected, expected]);
    expect(ids((await deep.findByKey(2)).tracks[0].lists)).toEqual([1, 2]);
    expect(() => lists.including('parent.name')).toThrow('name is no relation of lists');
  });

  test('pick gives the named fields alone, and null for an absent object', async () => {
    const { lists } = await seeded(fixture);
    expect(
      await lists.pick(everything(), ['id', 'parent.name', 'place.city'], { orderBy: { id: 'desc' } }),
    ).toStrictEqual([
      { id: 3, parent: { name: null }, place: null },
      { id: 2, parent: { name: 'top' }, place: null },
      { id: 1, parent: null, place: { city: null } },
    ]);
    expect(
      await lists.pick(
        rule((l) => l.id.gt(1)),
        ['name', 'parent.parent.place'],
        { offset: 1 },
      ),
    ).toStrictEqual([{ name: 'low', parent: { parent: { place: { city: null, floor: 1 } } } }]);
    for (const field of ['nmae', 'parent', 'tracks.name'])
      await expect(lists.pick(everything(), [field])).rejects.toThrow(`pick() names ${field}`);
  });

  test('a tree may own itself, to any depth', async () => {
    const nodes = await fixture.repository<any>(TREE);
    const root = await nodes.including('kids.kids').save({
      name: 'a',
      kids: [{ name: 'b', kids: [{ name: 'c', kids: [{ name: 'd' }] }] }, { name: 'e' }],
    });
    await nodes.save({ id: root.id, name: 'A' });
    expect(await nodes.count()).toBe(5);
    const [b, e] = root.kids;
    expect((await failure(nodes.save({ ...root, kids: [{ ...e, kids: [b] }] }))).code).toBe('UNIQUENESS');
    expect(await nodes.removeWhere(rule((n) => n.name.in(['A', 'c'])))).toBe(2);
    expect(await nodes.count()).toBe(0);
  });
});

onEveryDatabase((fixture) => {
  test('each relation is one query, a pick is one in all, and unchanged links are not written', async () => {
    const { lists, top } = await seeded(fixture);
    expect(await statementsOf(fixture, () => lists.find())).toHaveLength(2);
    expect(await statementsOf(fixture, () => lists.pick(everything(), ['parent.parent.name']))).toHaveLength(
      1,
    );
    expect((await statementsOf(fixture, () => lists.save(top))).filter(isWrite)).toEqual([]);
  });

  test('a link table that lacks a column is a MappingError at first use', async () => {
    await fixture.repository(LISTS);
    const through = { name: 'entries', foreignKey: 'list_id', otherKey: 'song_id' };
    const lists = fixture.store.repository({ ...LISTS, relations: { tracks: { many: TRACKS, through } } });
    await expect(lists.find()).rejects.toThrow('The column song_id of entries does not exist');
  });

  test('rows that own each other are removed', async () => {
    const nodes = await fixture.repository<any>(TREE);
    await fixture.sql('insert into nodes (id, parent_id) values (1, 2), (2, 1)');
    await nodes.remove({ id: 1 });
    expect(await nodes.count()).toBe(0);
  });
});

test('with no columns, links, including and pick work too', async () => {
  const store = new MemoryStore();
  const tracks = { name: 'tracks', key: 'id' };
  const definition: any = {
    name: 'lists',
    key: 'id',
    relations: {
      tracks: { ...LISTS.relations.tracks, many: tracks },
      parent: { ...LISTS.relations.parent, one: () => definition },
    },
  };
  const lists = store.repository<any>(definition);
  const track = await store.repository<any>(tracks).save({ name: 'a' });
  const child = await lists.save({ parent: await lists.save({ name: 'top' }), tracks: [track] });
  expect(child).toEqual({ id: 2, tracks: [track] });
  expect(
    await lists.pick(
      rule((l) => l.tracks.length().eq(1)),
      ['parent.name'],
    ),
  ).toEqual([{ parent: { name: 'top' } }]);
});
