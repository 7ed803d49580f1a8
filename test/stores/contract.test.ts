import { type Adapter, createRepository, unique, where } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { repositoryContract } from 'specwise/testing';
import { mapAdapter } from '../../docs/examples/map-adapter.js';
import { onEveryStore } from '../support/stores.js';

function passes(open: Parameters<typeof repositoryContract>[0]) {
  for (const { name, run } of repositoryContract(open))
    test(name, () => expect(run()).resolves.toBeUndefined());
}

onEveryStore((fixture) => passes((definition) => fixture.repository(definition)));

describe('on memory with no columns', () =>
  passes((definition) => new MemoryStore().repository({ ...definition, columns: undefined })));

// structuredClone makes objects in Jest's outer realm, which the library must take as they are.
describe("on the manual's own adapter", () =>
  passes((definition) => createRepository(mapAdapter(), definition)));

test.each<[string, (good: Adapter) => Partial<Adapter>, string]>([
  [
    'does not sort',
    (good) => ({ select: (query) => good.select({ ...query, orderBy: [] }) }),
    'find orders by code point',
  ],
  ['has no transactions', () => ({ transaction: (work) => work() }), 'saveAll is all or nothing'],
  [
    'has no transactions, under a race',
    () => ({ transaction: (work) => work() }),
    'of many saves of one code at once',
  ],
  [
    'ignores the condition of an update',
    (good) => ({ update: (record) => good.insert(record) }),
    'a stale save',
  ],
])('the contract fails an adapter that %s', async (_, breakage, failing) => {
  const cases = repositoryContract((definition) => {
    const good = mapAdapter();
    return createRepository({ ...good, ...breakage(good) }, definition);
  });

  await expect(cases.find(({ name }) => name.startsWith(failing))!.run()).rejects.toThrow(
    /Expected: .*\nReceived: /,
  );
});

test('an incomplete adapter, and relations on one, are refused', () => {
  const definition = {
    name: 'a',
    key: 'id',
    relations: { b: { one: { name: 'b', key: 'id' }, foreignKey: 'b_id' } },
  };

  expect(() => createRepository<any>({ select: mapAdapter().select } as Adapter, definition)).toThrow(
    'Add: count, insert, update, delete, transaction',
  );
  expect(() => createRepository<any>(mapAdapter(), definition)).toThrow('need MemoryStore or SqlStore');
});

test("an adapter's lock is asked for key values, and for the table when a rule is no key", async () => {
  const lock = jest.fn(() => Promise.resolve());
  const open = (uniqueness: any) =>
    createRepository<any>({ ...mapAdapter(), lock }, { name: 'a', key: 'id', uniqueness });

  await open((own: any) =>
    unique(own, 'b')
      .ignoringCase()
      .or(unique(own, 'a', 'b')),
  ).save({ a: 1, b: 'X' });
  await open((own: any) => unique(own, 'a').and(where((other: any) => other.b.isNull()))).save({ a: 1 });
  await open(() => where((other: any) => other.a.gt(1))).save({ a: 1 });
  await open((own: any) => unique(own, 'a')).save({});

  expect(lock.mock.calls).toEqual([[['a=1,b="X"', 'b="x"']], [['a=1']], ['table']]);
});
