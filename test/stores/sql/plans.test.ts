import { everything, where } from 'specwise';
import { analyze, indexesSearched, sorts } from '../../support/plans.js';
import { onEveryDatabase } from '../../support/stores.js';

const uuid = (n: number) => `00000000-0000-4000-8000-${String(n).padStart(12, '0')}`;
const columns = {
  id: 'integer',
  name: 'text',
  token: 'uuid',
  amount: 'integer',
  serial: 'bigint',
  price: 'number',
  at: 'datetime',
  state: { type: 'text', values: ['usual', 'rare'] },
  title: { type: 'text', sortsByCodePoint: true },
} as const;
const range = (length: number) => Array.from({ length }, (_, n) => n);

onEveryDatabase((fixture) => {
  const repository = (more = {}) =>
    fixture.store.repository<any>({ name: 'wide', key: 'id', columns: { ...columns, ...more } });

  beforeAll(async () => {
    if (fixture.name === 'postgres') await fixture.sql("create type state as enum ('usual', 'rare')");
    const wide = await fixture.repository<any>(
      { name: 'wide', key: 'id', columns },
      {
        postgres: {
          name: 'varchar(50) collate "en-x-icu"',
          amount: 'integer',
          price: 'numeric(10, 2)',
          state: 'state',
          title: 'text collate "C" not null',
        },
        mariadb: {
          amount: 'integer',
          price: 'decimal(10, 2)',
          state: "enum('usual', 'rare')",
          title: `varchar(50) collate ${fixture.name === 'mysql' ? 'utf8mb4_0900_bin' : 'utf8mb4_nopad_bin'} not null`,
        },
      },
    );
    await wide.saveAll(
      range(10_000).map((n) => ({
        name: `N${n}`,
        title: `t${n}`,
        token: uuid(n),
        amount: n,
        serial: BigInt(n),
        price: n / 4,
        at: new Date(n * 1000),
        state: n ? 'usual' : 'rare',
      })),
    );
    for (const column of Object.keys(columns).slice(1))
      await fixture.sql(`create index by_${column} on wide (${column})`);
    await analyze(fixture, 'wide');
  });

  test.each<[string, (x: any) => any, number]>([
    ['name', (x) => x.eq('N5'), 1],
    ['name', (x) => x.in(['N5', 'N6']), 2],
    ['name', (x) => x.in(range(30).map((n) => `N${n}`)), 30],
    ['token', (x) => x.eq(uuid(5)), 1],
    ['token', (x) => x.in(range(30).map(uuid)), 30],
    ['state', (x) => x.in(['rare', 'unheard of']), 1],
    ['amount', (x) => x.eq(5), 1],
    ['amount', (x) => x.in([5, 2.5, 2 ** 40]), 1],
    ['amount', (x) => x.in(range(30)), 30],
    ['amount', (x) => x.lt(9.5), 10],
    ['amount', (x) => x.gt(9).not(), 10],
    ['serial', (x) => x.between(5n, 6n), 2],
    ['price', (x) => x.eq(1.25), 1],
    ['price', (x) => x.in(range(30)), 30],
    ['price', (x) => x.gte(2499), 4],
    ['at', (x) => x.eq(new Date(5000)), 1],
    ['at', (x) => x.in([new Date(5000), new Date(9_000_000)]), 2],
    ['at', (x) => x.between(new Date(5000), new Date(7000)), 3],
  ])('a rule on %s searches its ordinary index (%#)', async (column, build, count) => {
    expect(await repository().count(where((row: any) => build(row[column])))).toBe(count);
    expect(await indexesSearched(fixture)).toContain(`by_${column}`);
  });

  test('the plan shows a rule that no index serves', async () => {
    await repository().count(where((row: any) => row.name.contains('5')));

    expect(await indexesSearched(fixture)).toBe('');
  });

  test('a later page searches the index of its ordering', async () => {
    const options = { size: 10, orderBy: { at: 'asc' } } as const;
    const { next: after } = await repository().page(everything(), options);
    await repository().page(everything(), { ...options, after });

    expect(await indexesSearched(fixture)).toContain('by_at');
  });

  test('the documented index serves text ordering', async () => {
    if (fixture.name === 'postgres')
      await fixture.sql('create index in_order on wide (name collate "C", id)');
    await repository().find(undefined, {
      orderBy: { [fixture.family === 'mariadb' ? 'title' : 'name']: 'asc' },
      limit: 5,
    });
    expect(await sorts(fixture)).toBe(false);

    await repository().find(undefined, { orderBy: { name: 'asc', price: 'desc', state: 'asc' }, limit: 5 });
    expect(await sorts(fixture)).toBe(true);
  });

  test('the documented index serves ignoringCase', async () => {
    await fixture.sql(
      {
        sqlite: 'create index folded on wide (specwise_fold(name))',
        postgres: `create index folded on wide ((replace(lower(replace(name collate "und-x-icu", 'İ', 'i')), 'ς', 'σ') collate "C"))`,
        mariadb: `alter table wide add name_folded varchar(200) collate utf8mb4_nopad_bin
          as (lower(replace(replace(name, 'İ', 'i'), 'ς', 'σ') collate utf8mb4_uca1400_as_cs)) persistent, add index folded (name_folded)`,
        mysql: `alter table wide add name_folded varchar(200) collate utf8mb4_0900_bin
          as (lower(replace(replace(replace(replace(name, 'İ', 'i'), 'ς', 'σ'), 'Ⱥ', 'ⱥ'), 'Ⱦ', 'ⱦ') collate utf8mb4_0900_as_cs)), add index folded (name_folded)`,
      }[fixture.dialect],
    );
    await analyze(fixture, 'wide');
    const mapped = repository(
      fixture.family === 'mariadb' ? { name: { type: 'text', foldedColumn: 'name_folded' } } : {},
    );

    expect(await mapped.count(where((row: any) => row.name.ignoringCase().in(['n5', 'É'])))).toBe(1);
    expect(await indexesSearched(fixture)).toContain('folded');
  });
});
