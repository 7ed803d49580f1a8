import fc from 'fast-check';
import { everything, type Specification, unique, UniquenessError, where } from 'specwise';
import { LABELS, nullable, runs, STORED } from '../../support/arbitraries.js';
import { type Coded, CODES, codesIn } from '../../support/codes.js';
import { run } from '../../support/databases.js';
import { indexesSearched, analyze } from '../../support/plans.js';
import { failure, gate, onEveryDatabase, onEveryServer, onMysqlAndMariadb } from '../../support/stores.js';

const columns = {
  id: 'integer',
  name: 'text',
  code: 'text',
  token: 'uuid',
  shelf: 'integer',
  serial: 'bigint',
  weight: 'number',
  flag: 'boolean',
  at: 'datetime',
  state: { type: 'text', values: LABELS },
} as const;
const items = (uniqueness?: (item: any) => Specification<any>, name = 'items'): any => ({
  name,
  key: 'id',
  columns,
  uniqueness,
});

const KEYS: Record<string, (item: any) => Specification<any>> = {
  exact: (item) => unique(item, 'name'),
  composite: (item) => unique(item, 'shelf', 'flag'),
  'ignoring case': (item) => unique(item, 'name').ignoringCase(),
  'two texts': (item) => unique(item, 'name', 'code').ignoringCase().nullsEqual(),
  'nulls equal': (item) => unique(item, 'serial', 'flag').nullsEqual(),
  'dates and doubles': (item) => unique(item, 'at', 'weight').nullsEqual(),
  'uuids and enums': (item) => unique(item, 'token', 'state').ignoringCase().nullsEqual(),
  'among live rows': (item) => unique(item, 'name').among(where((other: any) => other.at.isNull())),
  'among a negation': (item) =>
    unique(item, 'shelf').among(where((other: any) => other.serial.gt(0n).or(other.flag.eq(true)).not())),
  'among texts': (item) =>
    unique(item, 'shelf').among(
      where((other: any) => other.code.in(["'", '\\', 'é', 'a', '?', null]).or(other.state.eq('paid'))),
    ),
  'among a search': (item) =>
    unique(item, 'flag').among(
      where((other: any) =>
        other.name
          .ignoringCase()
          .contains('É')
          .or(other.at.gt(new Date(0))),
      ),
    ),
};

const rows = fc.record(
  {
    name: nullable(STORED.text),
    code: nullable(STORED.text),
    token: nullable(STORED.uuid),
    shelf: nullable(STORED.integer),
    serial: nullable(STORED.bigint),
    weight: nullable(STORED.number),
    flag: nullable(STORED.boolean),
    at: nullable(STORED.datetime),
    state: nullable(STORED.enum),
  },
  { noNullPrototype: true },
);

onEveryDatabase((fixture) => {
  const labels = LABELS.map((label) => `'${label}'`).join();
  const types = {
    postgres: { state: 'label' },
    mariadb: { state: `enum(${labels})` },
    sqlite: { name: 'text collate nocase' },
  };
  beforeAll(
    () => (fixture.name === 'postgres' && fixture.sql(`create type label as enum (${labels})`)) || undefined,
  );

  test.each(Object.keys(KEYS))('the index refuses exactly what the check refuses: %s', async (kind) => {
    const declared = await fixture.repository<any>(items(KEYS[kind]), types);
    await fixture.index(declared, {});
    const unchecked = fixture.store.repository<any>(items());
    let refused = 0;

    const special = ['ς', 'Σ', 'İ', 'I', 'xCFx82'].map((name) => ({ name }));
    for (const row of [...special, ...fc.sample(rows, { seed: runs(0).seed, numRuns: 80 })]) {
      const expected = (await unchecked.find()).some((stored) => KEYS[kind]!(row).isSatisfiedBy(stored));
      const violations = await declared.check(row);
      const error = await unchecked.save(row).then(
        () => undefined,
        (reason: unknown) => reason as any,
      );
      expect({ row, check: violations.length > 0, index: error?.code }).toEqual({
        row,
        check: expected,
        index: expected ? 'UNIQUENESS' : undefined,
      });
      if (error) expect(error.violations[0].fields).toEqual(violations[0]!.fields);
      if (error) refused++;
    }

    expect(refused).toBeGreaterThan(0);
  });

  test.each(['exact', 'ignoring case', 'two texts', 'nulls equal', 'among live rows'])(
    'the check searches the index: %s',
    async (kind) => {
      const declared = await fixture.repository<any>(items(KEYS[kind]), types);
      await fixture.index(declared, {});
      await declared.saveAll(
        Array.from({ length: 3000 }, (_, n) => ({ name: `n${n}`, code: `c${n}`, serial: BigInt(n) })),
      );
      await analyze(fixture, 'items');

      expect(await declared.check({ name: 'n5', code: 'c5', serial: 5n })).toHaveLength(1);
      expect(await indexesSearched(fixture, /from .items. where/)).toMatch(/^uq_items_/);
    },
  );

  test('a deleted row frees its code, and direct SQL cannot repeat a live one', async () => {
    const declared = await fixture.repository<any>(items(KEYS['among live rows']), types);
    await fixture.index(declared, {});
    await declared.saveAll([{ name: 'a', at: new Date() }, { name: 'a' }]);

    const error = await failure(fixture.sql("insert into items (name) values ('a')"));

    expect(error.code).toMatch(/^(23505|ER_DUP_ENTRY|SQLITE_CONSTRAINT_UNIQUE)$/);
  });

  test('index names are stable, distinct and short enough, and the statements can run twice', async () => {
    const names = (uniqueness: any, table?: string, sample = {}) => [
      ...new Set(
        fixture.store
          .repository<any>(items(uniqueness, table))
          .uniqueIndexes(sample)
          .join()
          .match(/uq_\w+/g),
      ),
    ];
    const long = 'ä_table_whose_name_is_as_long_as_a_server_allows_it_to_be_';
    const all = [
      ...Object.values(KEYS).flatMap((key) => names(key)),
      ...['1', '2'].flatMap((n) => names(KEYS.exact, long + n)),
    ];

    expect(names(KEYS.exact)).toEqual(['uq_items_name_708be99b8d']);
    expect(names(KEYS['among live rows'], 'items', { name: 'x', at: new Date() })).toEqual([
      'uq_items_name_0b3d929183',
    ]);
    expect(new Set(all).size).toBe(Object.keys(KEYS).length + 2);
    expect(Math.max(...all.map((name) => Buffer.byteLength(name)))).toBeLessThanOrEqual(63);
    const declared = await fixture.repository<any>(items(KEYS.exact, `${long}1`), types);
    await fixture.index(declared, {});
    // MySQL has no `if not exists` for an index.
    if (fixture.name === 'mysql') await expect(fixture.index(declared, {})).rejects.toThrow('Duplicate');
    else await fixture.index(declared, {});
  });

  test('a rule that is no key has no index', () => {
    const uniqueness = (item: any) =>
      where((other: any) => other.shelf.gt(item.shelf)).or(unique(item, 'shelf'));

    expect(fixture.store.repository<any>(items(uniqueness)).uniqueIndexes({ shelf: 1 })).toHaveLength(1);
    expect(fixture.store.repository<any>(items()).uniqueIndexes({})).toEqual([]);
  });

  test('an index that no entity declared gives a UniquenessError, and the transaction goes on', async () => {
    const codes = await fixture.repository({
      ...CODES,
      columns: { ...CODES.columns, note: { name: 'the_note', type: 'text' } },
    });
    await fixture.sql('create unique index made_by_hand on codes (the_note)');
    await codes.save({ code: 'a', note: 'secret' });

    await fixture.store.transaction(async () => {
      const error = await failure(codes.save({ code: 'b', note: 'secret' }));
      expect(error).toBeInstanceOf(UniquenessError);
      expect(error.violations).toEqual([
        { rule: 'unique', fields: ['note'], message: 'note must be unique' },
      ]);
      expect(error.cause.code).toMatch(/^(23505|ER_DUP_ENTRY|SQLITE_CONSTRAINT_UNIQUE)$/);
      await codes.save({ code: 'c' });
    });

    expect(await codesIn(codes)).toEqual(['a', 'c']);
  });

  test('saves go on when the index is dropped', async () => {
    const codes = await fixture.repository(CODES);
    await fixture.index(codes, { code: '' });
    const [name] = /uq_\w+/.exec(codes.uniqueIndexes({ code: '' }).join())!;
    await codes.save({ code: 'a' });

    await fixture.sql(
      fixture.family === 'mariadb' ? `alter table codes drop column ${name}` : `drop index ${name}`,
    );

    expect(await failure(codes.save({ code: 'a' }))).toBeInstanceOf(UniquenessError);
    expect(await codes.removeWhere(everything())).toBe(1);
  });
});

onEveryServer((fixture) => {
  test('losing to a writer that bypasses the library gives the same error as the check', async () => {
    const codes = await fixture.repository({
      ...CODES,
      uniqueness: (own: Coded) => unique(own, 'code').ignoringCase(),
    });
    await fixture.index(codes, { code: '' });
    const inserted = gate();
    const bypass = fixture
      .another()
      .db.transaction()
      .execute(async (other) => {
        await run(other, "insert into codes (code) values ('A')");
        inserted.open();
        // The save has passed its check, and waits in the index.
        await new Promise((resolve) => setTimeout(resolve, 300));
      });
    await inserted.opened;

    const byIndex = await fixture.store.transaction(async () => {
      const error = await failure(codes.save({ code: 'a' }));
      await codes.save({ code: 'b' });
      return error;
    });
    await bypass;

    expect(fixture.statements.filter(({ sql }) => sql.includes('insert into'))).toHaveLength(2);
    expect(byIndex).toBeInstanceOf(UniquenessError);
    expect(byIndex.violations).toEqual((await failure(codes.save({ code: 'a' }))).violations);
    expect(await codesIn(codes)).toEqual(['A', 'b']);
  });
});

onMysqlAndMariadb((fixture) => {
  test.each([
    'de_DE',
    'ja_JP',
    'ru_RU',
    'fr_FR',
    'es_ES',
    fixture.name === 'mysql' ? 'it_IT' : 'zh_CN',
    'ko_KR',
    'cs_CZ',
  ])('an index is recognised in %s', async (language) => {
    await fixture.repository(CODES);
    await fixture.sql('alter table codes add unique by_code (code), add unique by_note (note)');
    const { db, store } = fixture.another(1);
    await run(db, `set lc_messages = '${language}'`);
    const codes = store.repository({ ...CODES, uniqueness: undefined });
    await codes.save({ code: 'a', note: "' for key 'by_code" });

    const error = await failure(codes.save({ code: 'b', note: "' for key 'by_code" }));

    expect(error.cause.message).not.toContain('Duplicate entry');
    expect(error.violations).toMatchObject([{ fields: ['note'] }]);
  });
});
