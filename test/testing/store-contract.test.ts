import { everything } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { type ContractStore, repositoryContract, storeContract } from 'specwise/testing';
import { onEveryLayout } from '../support/stores.js';

function passes(...args: Parameters<typeof storeContract>) {
  for (const { name, run } of storeContract(...args))
    test(name, () => expect(run()).resolves.toBeUndefined());
}

/** A memory store whose definitions are changed first. */
function defining(change: (definition: any) => object) {
  return (good: ContractStore): Partial<ContractStore> => ({
    repository: (definition) => good.repository({ ...definition, ...change(definition) }),
  });
}

/** A memory store whose repositories have some methods replaced, also after `within` and `including`. */
function replacing(methods: (good: any, definition: any) => object) {
  const wrap = (good: any, definition: any): any => ({
    ...good,
    within: (rule: unknown) => wrap(good.within(rule), definition),
    including: (...paths: string[]) => wrap(good.including(...paths), definition),
    ...methods(good, definition),
  });
  return (good: ContractStore): Partial<ContractStore> => ({
    repository: (definition) => wrap(good.repository(definition), definition),
  });
}

/** Checks the uniqueness of one table and then writes, with no lock in between. */
const racing = (table: string) => (good: ContractStore) =>
  replacing((checked, definition) => {
    const unchecked = good.repository<any, any>({ ...definition, uniqueness: undefined });
    const save = async (entity: unknown) =>
      ((await checked.check(entity)).length > 0 ? checked : unchecked).save(entity);
    return definition.name === table ? { save } : {};
  })(good);

function withoutColumns(definition: any, known = new Map()): any {
  if (typeof definition === 'function') return () => withoutColumns(definition(), known);
  if (known.has(definition)) return known.get(definition);
  const copy = { ...definition, columns: undefined, relations: {} };
  known.set(definition, copy);
  for (const [field, relation] of Object.entries<any>(definition.relations ?? {})) {
    const kind = relation.one ? 'one' : 'many';
    copy.relations[field] = { ...relation, [kind]: withoutColumns(relation[kind], known) };
  }
  return copy;
}

onEveryLayout((fixture) =>
  passes(
    async (definitions) => {
      for (const definition of definitions) await fixture.repository<any, any>(definition);
      return fixture.store;
    },
    { lacks: fixture.name === 'mongodb' ? ['savepoints'] : [] },
  ),
);

describe('on memory with no columns', () =>
  passes(() => {
    const [store, known] = [new MemoryStore(), new Map()];
    return {
      repository: (definition) => store.repository(withoutColumns(definition, known)),
      transaction: (work, options) => store.transaction(work, options),
    };
  }));

test.each<[string, string, (good: ContractStore) => Partial<ContractStore>]>([
  ['ignores within in reads', 'within hides', replacing((good) => ({ within: () => good }))],
  [
    'ignores within in writes',
    'within neither',
    replacing((good) => ({ within: (rule: unknown) => ({ ...good.within(rule), save: good.save }) })),
  ],
  [
    'ignores within in removals',
    'within neither',
    replacing((good) => ({ within: (rule: unknown) => ({ ...good.within(rule), remove: good.remove }) })),
  ],
  [
    'ignores within in removeWhere, where a table owns nothing',
    'within neither',
    replacing((good, { name }) => (name === 'contract_lines' ? { within: () => good } : {})),
  ],
  [
    'returns the rows of saveAll in key order',
    'saveAll clears',
    replacing((good) => ({
      saveAll: async (list: unknown) => (await good.saveAll(list)).sort((a: any, b: any) => a.id - b.id),
    })),
  ],
  ['ignores including', 'a relation loads', replacing((good) => ({ including: () => good }))],
  [
    'picks whole rows',
    'rules and pick',
    replacing((good) => ({
      pick: (rule: unknown, _: unknown, options: unknown) => good.find(rule, options),
    })),
  ],
  [
    'pages by offset',
    'pages and streams follow',
    replacing((good) => ({
      async page(rule: unknown, { size, orderBy, after = '0' }: any) {
        const rest = await good.find(rule, { orderBy, offset: Number(after) });
        return {
          items: rest.slice(0, size),
          next: rest.length > size ? String(Number(after) + Number(size)) : undefined,
        };
      },
    })),
  ],
  [
    'streams in key order',
    'pages and streams follow',
    replacing((good) => ({ stream: () => good.stream(everything()) })),
  ],
  [
    'finds by a part of a key',
    'a composite key',
    replacing((good) => ({
      findByKey: async ({ room }: any) => (await good.find()).findLast((row: any) => row.room === room),
    })),
  ],
  ['never rolls back', 'a transaction that throws', () => ({ transaction: (work) => work() })],
  ['lets work outlive a transaction', 'work that outlives', () => ({ transaction: (work) => work() })],
  [
    'has no savepoints',
    'a nested transaction',
    (good) => {
      let depth = 0;
      return { transaction: (work) => (depth++ > 0 ? work() : good.transaction(work)) };
    },
  ],
  ['checks a name with no lock', 'a race for a key', racing('contract_orders')],
  ['checks a booking with no lock', 'a race for a key', racing('contract_bookings')],
  [
    'checks with no lock in a transaction',
    'a race has one winner among',
    (good) => ({ ...racing('contract_bookings')(good), transaction: (work) => work() }),
  ],
  ['ignores versions', 'a race to save one version', defining(() => ({ version: undefined }))],
  [
    'does not save children',
    'owned children',
    defining(({ relations }) => ({
      relations:
        relations?.lines === undefined
          ? relations
          : { ...relations, lines: { ...relations.lines, owned: false } },
    })),
  ],
  [
    'does not save links',
    'a many-to-many list',
    replacing((good, { relations }) =>
      relations?.gifts ? { save: (order: object) => good.save({ ...order, gifts: undefined }) } : {},
    ),
  ],
])('the contract fails a store that %s', async (_, failing, breakage) => {
  const cases = storeContract(() => {
    const good = new MemoryStore();
    return {
      repository: good.repository.bind(good),
      transaction: good.transaction.bind(good),
      ...breakage(good),
    };
  });

  await expect(cases.find(({ name }) => name.startsWith(failing))!.run()).rejects.toThrow(
    /^Wrong result for .*\nExpected: .*\nReceived: /,
  );
});

describe('the list of cases', () => {
  const namesOf = (options?: any) => storeContract(() => new MemoryStore(), options).map(({ name }) => name);

  test('it starts with the cases of repositoryContract', () => {
    const released = repositoryContract((definition) => new MemoryStore().repository(definition));
    expect(namesOf().slice(0, released.length)).toEqual(released.map(({ name }) => name));
  });

  test.each([
    ['ownedLists', 'owned children'],
    ['manyToMany', 'a many-to-many list'],
    ['savepoints', 'a nested transaction'],
  ])('a store that lacks %s is spared that case alone', (feature, start) => {
    const kept = namesOf({ lacks: [feature] });
    expect(namesOf().filter((name) => !kept.includes(name))).toEqual([expect.stringContaining(start)]);
  });

  test('an unknown option is refused', () => {
    expect(() => namesOf({ lack: [] })).toThrow('no option lack');
    expect(() => namesOf({ lacks: ['savepoint'] })).toThrow(
      'List some of: savepoints, ownedLists, manyToMany',
    );
  });
});
