import { everything } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { onEveryStore, onOnly } from '../../support/stores.js';

test('a definition opens although its eager relations reach one table by a trillion paths', async () => {
  let definition: any = { name: 'level_0', key: 'id' };
  for (let level = 1; level <= 40; level++) {
    const relations = {
      left: { one: definition, foreignKey: 'l' },
      right: { one: definition, foreignKey: 'r' },
    };
    definition = { name: `level_${level}`, key: 'id', relations };
  }

  expect(await new MemoryStore().repository<any>(definition).save({ id: 1 })).toEqual({
    id: 1,
    left: null,
    right: null,
  });
});

test('with no columns, a link whose key has another type than its target loads nothing', async () => {
  const [store, TAGS] = [new MemoryStore(), { name: 'tags', key: 'id' }];
  const tags = { many: TAGS, through: { name: 'post_tags', foreignKey: 'post_id', otherKey: 'tag_id' } };
  await store.repository<any>(TAGS).saveAll([{ id: 1 }, { id: 2 }]);
  const posts = store.repository<any>({ name: 'posts', key: 'id', relations: { tags } });

  expect((await posts.save({ id: 1, tags: [{ id: '1' }, { id: 2 }] })).tags).toEqual([{ id: 2 }]);
});

onEveryStore((fixture) => {
  test('a new key that is taken is made once more, and then refused', async () => {
    const keys = [1, 1, 2, 2, 2];
    const items = await fixture.repository<any>({
      name: 'keyed',
      key: 'id',
      columns: { id: 'integer' },
      newKey: () => keys.shift(),
    });

    expect([await items.add({}), await items.add({})]).toEqual([{ id: 1 }, { id: 2 }]);
    await expect(items.add({})).rejects.toMatchObject({
      code: 'UNIQUENESS',
      violations: [{ fields: ['id'] }],
    });
  });
});

onOnly('sqlite', (fixture) => {
  test('removeWhere counts every row of a tree whose keys are stored in capitals', async () => {
    const [a, b, c] = ['A', 'B', 'C'].map((letter) => `'${letter}0000000-0000-4000-8000-000000000000'`);
    await fixture.sql(
      'create table nodes (id text collate nocase primary key, parent_id text collate nocase)',
    );
    await fixture.sql(`insert into nodes values (${a}, null), (${b}, ${a}), (${c}, ${b})`);
    const relations = { children: { many: () => NODES, foreignKey: 'parent_id', load: false } };
    const NODES: any = { name: 'nodes', key: 'id', columns: { id: 'uuid' }, relations };

    expect(await fixture.store.repository<any>(NODES).removeWhere(everything())).toBe(3);
    expect(await fixture.sql('select id from nodes')).toEqual([]);
  });
});
