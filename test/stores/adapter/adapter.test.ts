import { type Adapter, compareBy, createRepository } from 'specwise';
import { mapAdapter } from '../../../docs/examples/map-adapter.js';
import { pagesOf } from '../../support/pages.js';

test('with no columns, pages follow the values that create gives the entity', async () => {
  const create = (fields: any) => ({ ...fields, at: new Date(fields.at) });
  const stored = [3, 1, 2, 5, 4].map((day, at) => ({ id: at + 1, at: `2024-01-0${day}T00:00:00Z` }));
  const select: Adapter['select'] = ({ where, orderBy, limit }) => {
    const found = where.filter(stored.map(create)).sort(compareBy(orderBy));
    return Promise.resolve(found.slice(0, limit).map(({ id }) => ({ ...stored[id - 1] })));
  };
  const events = createRepository<any>({ ...mapAdapter(), select }, { name: 'events', key: 'id', create });

  expect(await pagesOf(events, 2, { at: 'asc' })).toEqual([[2, 3], [1, 5], [4]]);
});

test('an insert that returns nothing is an error, and no entity', async () => {
  const adapter: any = { ...mapAdapter(), insert: () => Promise.resolve() };
  const items = createRepository<any>(adapter, { name: 'items', key: 'id', columns: { id: 'integer' } });

  await expect(items.add({ id: 1 })).rejects.toMatchObject({ code: 'CONCURRENCY' });
});
