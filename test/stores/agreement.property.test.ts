import fc from 'fast-check';
import { LABELS, LONG, rules, runs, type Shape, valuesOf } from '../support/arbitraries.js';
import { run } from '../support/databases.js';
import { everyStore } from '../support/every-store.js';
import { ids, pagesOf } from '../support/pages.js';
import { tablesOf } from '../support/tables.js';

const OWN: Shape = {
  name: 'text',
  alias: 'text',
  token: 'uuid',
  state: 'enum',
  listed: 'enum',
  count: 'integer',
  serial: 'bigint',
  weight: 'number',
  price: 'decimal',
  title: 'composed',
  day: 'day',
  words: ['text'],
  scores: ['number'],
  serials: ['bigint'],
  flag: 'boolean',
  at: 'datetime',
  until: 'datetime',
  place: { city: 'text', floor: 'integer' },
};
const TEAM: Shape = { name: 'text' };
const OWNER: Shape = { name: 'text', at: 'datetime', tags: [{ name: 'text' }] };
const PART: Shape = { name: 'text', weight: 'number', marks: [{ count: 'integer' }] };
const SHAPE: Shape = {
  ...OWN,
  owner: { ...OWNER, team: TEAM },
  parts: [{ ...PART, team: TEAM }],
  groups: [TEAM],
  parent: { name: 'text', day: 'day', parent: { count: 'integer' } },
  children: [{ name: 'text', words: ['text'] }],
};

const mapping = (name: string, columns: object, relations = {}): any => ({
  name,
  key: 'id',
  columns: { id: 'integer', ...columns },
  relations,
});
const teams = { ...mapping('teams', { region: 'text', name: 'text' }), key: ['region', 'id'] };
const team = { one: teams, foreignKey: ['team_region', 'team_id'] };
const owners = mapping(
  'owners',
  { name: 'text', at: 'datetime' },
  { team, tags: { many: mapping('tags', { name: 'text' }), foreignKey: 'owner_id' } },
);
const parts = mapping(
  'parts',
  { name: 'text', weight: 'number' },
  { team, marks: { many: mapping('marks', { count: 'integer' }), foreignKey: 'part_id' } },
);
const things: any = mapping(
  'things',
  {
    name: 'text',
    alias: 'text',
    token: 'uuid',
    state: 'text',
    listed: { type: 'text', values: LABELS },
    count: 'integer',
    serial: 'bigint',
    weight: 'number',
    price: { type: 'decimal', scale: 2 },
    title: { type: 'text', normalize: true },
    day: 'date',
    words: { type: 'text', list: true },
    scores: { type: 'number', list: true },
    serials: { type: 'bigint', list: true },
    flag: 'boolean',
    at: 'datetime',
    until: 'datetime',
    'place.city': { name: 'city', type: 'text' },
    'place.floor': { name: 'floor', type: 'integer' },
  },
  {
    owner: { one: owners, foreignKey: 'owner_id' },
    parts: { many: parts, foreignKey: 'thing_id' },
    groups: {
      many: teams,
      through: { name: 'memberships', foreignKey: 'thing_id', otherKey: team.foreignKey },
    },
    parent: { one: () => things, foreignKey: 'parent_id', load: false },
    children: { many: () => things, foreignKey: 'parent_id', load: false, owned: false },
  },
);

const labels = LABELS.map((label) => `'${label}'`).join();
const TYPES = {
  sqlite: { alias: 'text collate nocase' },
  postgres: {
    name: 'text collate "en-x-icu"',
    alias: 'varchar(20)',
    state: 'label',
    listed: 'label',
    until: 'timestamp',
  },
  mariadb: { alias: 'text collate utf8mb4_unicode_ci', state: `enum(${labels})`, listed: `enum(${labels})` },
};

const SORTABLE = [
  'id',
  'name',
  'alias',
  'token',
  'state',
  'listed',
  'count',
  'serial',
  'weight',
  'price',
  'day',
  'parent.name',
  'parent.id',
  'flag',
  'at',
  'until',
  'place.city',
  'owner.name',
  'owner.at',
  'owner.team.name',
];
const sortOptions = fc.record({
  direction: fc.constantFrom('asc', 'desc'),
  nulls: fc.constantFrom(undefined, 'first', 'last'),
  folds: fc.boolean(),
});
const orderings = fc
  .dictionary(fc.constantFrom(...SORTABLE), sortOptions, { maxKeys: 3, noNullPrototype: true })
  .map((all) =>
    Object.fromEntries(
      Object.entries(all).map(([field, { folds, ...options }]) => [
        field,
        { ...options, text: folds && /name|alias/.test(field) ? 'ignoringCase' : undefined },
      ]),
    ),
  );

const lowered = (text: string) =>
  Array.from(text, (letter) => ({ İ: 'i', ς: 'σ' })[letter] ?? letter.toLowerCase()).join('');

/** The table of meanings' order, written apart from the library's. */
function inOrder(rows: any[], orderBy: Record<string, any>) {
  const comparable = (value: any, field?: string) => {
    if (field === 'price') return BigInt(value.replace('.', ''));
    return typeof value === 'string' ? Buffer.from(value).toString('hex') : value.valueOf();
  };
  return rows.toSorted((left, right) => {
    for (const [field, { direction, nulls, text }] of Object.entries<any>({
      ...orderBy,
      id: orderBy.id ?? { direction: 'asc' },
    })) {
      const [a, b] = [left, right].map(
        (row) => field.split('.').reduce((value, name) => value?.[name], row) ?? null,
      );
      if (nulls && (a === null) !== (b === null)) return (a === null) === (nulls === 'first') ? -1 : 1;
      const [x, y] = [a, b].map(
        (value) => value !== null && comparable(text ? lowered(value) : value, field),
      );
      const order =
        a === null || b === null ? Number(a === null) - Number(b === null) : Number(x > y) - Number(x < y);
      if (order) return direction === 'asc' ? order : -order;
    }
    return 0;
  });
}

function randomData(seed: number) {
  const sample = (shape: Shape, numRuns: number) => fc.sample(valuesOf(shape), { seed, numRuns });
  const someTeams = sample(TEAM, 3).map((fields, n) => ({ ...fields, id: n >> 1, region: `r${n % 2}` }));
  const someOwners = sample(OWNER, 6).map((fields, n) => ({ ...fields, id: n + 1, team: someTeams[n % 4] }));
  const someThings = sample({ ...OWN, parts: [PART] }, 24).map((fields, n) => ({
    ...fields,
    id: n + 1,
    owner: someOwners[n % 8],
    groups: someTeams.filter((_, m) => (n >> m) % 2 === 0),
    parent: n % 4 === 0 ? null : { id: ((n * n) % 24) + 1 },
    parts: fields.parts?.map((part: object, m: number) => ({ ...part, team: someTeams[(n + m) % 4] })),
  }));
  return { someTeams, someOwners, someThings };
}

const { stores, fill } = everyStore(async (db, dialect) => {
  if (dialect === 'postgres') await run(db, `create type label as enum (${labels})`);
  for (const { table, create } of tablesOf(dialect, things, TYPES)) {
    await run(db, create);
    // An index must not change an answer.
    for (const column of table.includes('things')
      ? ['name', 'token', 'listed', 'count', 'serial', 'weight', 'at']
      : []) {
      await run(db, `create index by_${column} on things (${column})`);
    }
  }
});

const RULES_PER_DATA_SET = 250;

test(
  'every store finds what isSatisfiedBy selects, in the same order',
  async () => {
    const { seed, numRuns } = runs(750);
    const anyRule = rules(SHAPE, { mistyped: false });
    const repositories = stores.map(([name, store]) => [name, store.repository<any>(things)] as const);
    let selective = 0;
    for (let done = 0; done < numRuns; done += RULES_PER_DATA_SET) {
      const { someTeams, someOwners, someThings } = randomData(seed + done);
      await fill([
        [teams, someTeams],
        [owners, someOwners],
        [things, someThings],
      ]);
      const rows = await repositories[0]![1].including('parent.parent', 'children').find();

      const property = fc.asyncProperty(
        anyRule,
        orderings,
        // Every rule is asked. A very long run loads, pages and negates a smaller share of them.
        fc.noBias(fc.integer({ min: 0, max: numRuns > 10_000 ? 399 : 39 })),
        async (rule, orderBy: any, lot) => {
          const expected = inOrder(
            rows.filter((row) => rule.isSatisfiedBy(row)),
            orderBy,
          ).map(({ id }) => id);
          if (expected.length > 0 && expected.length < rows.length) selective++;
          const answers = repositories.map(async ([name, repository]) => {
            const found =
              lot === 3
                ? (await pagesOf(repository, 5, orderBy, rule)).flat()
                : ids(
                    await (lot < 4
                      ? repository.find(rule, { orderBy })
                      : repository.pick(rule, ['id'], { orderBy })),
                  );
            return [name, found, lot < 40 && (await repository.count(rule.not()))];
          });
          expect(await Promise.all(answers)).toEqual(
            stores.map(([name]) => [name, expected, lot < 40 && rows.length - expected.length]),
          );
        },
      );
      await fc.assert(property, {
        seed: seed + done,
        numRuns: Math.min(RULES_PER_DATA_SET, numRuns - done),
        endOnFailure: true,
      });
    }
    // Rules that match all or nothing would prove little.
    expect(selective / numRuns).toBeGreaterThan(0.5);
  },
  LONG,
);
