import { execFileSync } from 'node:child_process';
import Database from 'better-sqlite3';
import { CamelCasePlugin, Kysely, ParseJSONResultsPlugin, SqliteDialect } from 'kysely';
import { anyOf, unique, where } from 'specwise';
import { SqlStore } from 'specwise/sql';
import { pagesOf } from '../../support/pages.js';
import { script } from '../../support/processes.js';
import {
  failure,
  onEveryDatabase,
  onEveryServer,
  onEveryStore,
  onMysqlAndMariadb,
  onOnly,
} from '../../support/stores.js';

const cells = (type: any) => ({ name: 'cells', key: 'id', columns: { id: 'integer', x: type } }) as const;

onEveryStore((fixture) => {
  // BSON has no time zones.
  (fixture.name === 'mongodb' ? test.skip : test)(
    'an instant is the same in a process and a session set to Tokyo time',
    async () => {
      const noon = new Date('2024-06-01T12:00:00Z');
      const events = await fixture.repository<any>(
        { name: 'events', key: 'id', columns: { id: 'integer', zoned: 'datetime', plain: 'datetime' } },
        { postgres: { plain: 'timestamp' }, mariadb: { zoned: 'timestamp(6) null' } },
      );
      await events.save({ zoned: noon, plain: noon });
      const args = script('support/tokyo.ts', ...(fixture.name === 'memory' ? [] : [fixture.url]));
      const output = execFileSync(process.execPath, args, {
        env: { ...process.env, TZ: 'Asia/Tokyo' },
        encoding: 'utf8',
      });

      const rows = (await events.find()).map(({ id }) => ({ id, zoned: noon, plain: noon }));
      expect(JSON.parse(output)).toEqual({ offset: -540, found: JSON.parse(JSON.stringify(rows)) });
      expect(await events.find()).toEqual(rows);
    },
  );
});

onEveryDatabase((fixture) => {
  test('names may need quoting, and may carry a schema', async () => {
    const odd = 'we"ird `na?me$1:x';
    const children = {
      name: `${fixture.schema}.Group By`,
      key: 'id',
      columns: { id: { name: 'Key', type: 'integer' } },
    };
    const repository = await fixture.repository<any>({
      name: `${fixture.schema}.order`,
      key: 'id',
      columns: { id: { name: 'select', type: 'integer' }, text: { name: odd, type: 'text' } },
      relations: { children: { many: children, foreignKey: 'from' } } as any,
      uniqueness: (row) => unique(row, 'text').ignoringCase(),
    });
    await fixture.index(repository, {});
    const [first] = await repository.saveAll([{ text: 'b', children: [{}] }, { text: 'c' }]);
    await repository.save({ ...first, text: 'd' });

    await expect(repository.save({ text: 'D' })).rejects.toThrow('text must be unique');
    expect(await pagesOf(repository, 1, { text: 'asc' })).toEqual([[2], [1]]);
    expect(await repository.removeWhere(where((row: any) => row.children.isEmpty().not()))).toBe(1);
  });

  test("removeWhere removes the rows that matched, whatever a foreign key's action makes of the others", async () => {
    await fixture.sql(
      'create table nodes (id integer primary key, up integer, foreign key (up) references nodes (id) on delete set null)',
    );
    const nodes = fixture.store.repository<any>({
      name: 'nodes',
      key: 'id',
      columns: { id: 'integer', up: 'integer' },
    });
    await fixture.sql('insert into nodes values (1, null), (2, 1), (3, 2), (4, 3), (5, 4)');

    expect(await nodes.removeWhere(where((node: any) => node.up.isNull()))).toBe(1);
    expect(await nodes.removeWhere(where((node: any) => node.up.gt(2)))).toBe(2);
    expect(await nodes.find()).toEqual([
      { id: 2, up: null },
      { id: 3, up: 2 },
    ]);
  });

  test("the user's plugins rename columns, and do not touch values", async () => {
    await fixture.repository<any>({
      name: 'line_items',
      key: 'id',
      columns: { id: 'integer', unit_name: 'text' },
    });
    const db = fixture.db.withPlugin(new CamelCasePlugin()).withPlugin(new ParseJSONResultsPlugin());
    const items = new SqlStore(db, fixture.dialect).repository<any>({
      name: 'lineItems',
      key: 'id',
      columns: { id: 'integer', unitName: 'text' },
    });

    expect(await items.save({ unitName: '[1]' })).toEqual({ id: 1, unitName: '[1]' });
  });

  test('withSchema applies', async () => {
    await fixture.repository<any>(cells('text'));
    const inSchema = (schema: string) =>
      new SqlStore(fixture.db.withSchema(schema), fixture.dialect).repository<any>(cells('text'));

    expect(await inSchema(fixture.schema).count()).toBe(0);
    expect((await failure(inSchema('specwise_missing').count())).message).toContain('specwise_missing');
  });

  test('a stored value that the field cannot hold is an error, never rounded', async () => {
    await (await fixture.repository<any>(cells('bigint'))).save({ x: 2n ** 53n + 1n });

    await expect(fixture.store.repository<any>(cells('integer')).find()).rejects.toMatchObject({
      code: 'MAPPING',
      message: expect.stringContaining('The column x of cells holds a value that does not load as integer'),
    });
  });

  test('a mapping needs columns, and a store needs a Kysely and a dialect', () => {
    expect(() => fixture.store.repository<any>({ name: 'a', key: 'id' })).toThrow('lacks columns');
    expect(() => new SqlStore(fixture.db, 'oracle' as any)).toThrow(
      '"oracle" is not a dialect. Use one of: postgres, mysql, mariadb, sqlite',
    );
    expect(() => new SqlStore({} as any, 'sqlite')).toThrow('no Kysely instance');
    expect(() => new SqlStore(fixture.db, fixture.dialect, { locktable: 'locks' } as any)).toThrow(
      'no option locktable',
    );
  });
});

onEveryServer((fixture) => {
  test('keys that the server makes come back with their own rows', async () => {
    const types = {
      postgres: { id: 'uuid default gen_random_uuid()' },
      mariadb: { id: 'uuid default uuid()' },
      mysql: { id: 'char(36) default (uuid())' },
    };
    const repository = await fixture.repository<any>(
      { name: 'made', key: 'id', columns: { id: 'uuid', n: 'integer' } },
      types,
    );
    const saved = await repository.saveAll([1, 2, 3, 4, 5].map((n) => ({ n })));

    expect(saved.map(({ n }) => n)).toEqual([1, 2, 3, 4, 5]);
    expect(await repository.find()).toEqual(saved.toSorted((a, b) => (a.id < b.id ? -1 : 1)));
  });
});

onOnly('postgres', (fixture) => {
  test('equality stays exact under a collation that ignores case', async () => {
    await fixture.sql(
      "create collation loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false)",
    );
    const repository = await fixture.repository<any>(cells('text'), {
      postgres: { x: 'text collate loose' },
    });
    await repository.saveAll([{ x: 'a' }, { x: 'A' }]);

    expect(await repository.count(where((row: any) => row.x.eq('a').or(row.x.contains('b'))))).toBe(1);
  });
});

onOnly('sqlite', (fixture) => {
  test('forgetting registerSqliteFunctions is an error that names it', async () => {
    const database = new Database(':memory:').exec('create table cells (id integer primary key, x text)');
    const repository = new SqlStore(
      new Kysely({ dialect: new SqliteDialect({ database }) }),
      'sqlite',
    ).repository<any>(cells('text'));

    await expect(repository.count(where((row: any) => row.x.ignoringCase().eq('a')))).rejects.toThrow(
      'Call registerSqliteFunctions(database)',
    );
  });

  test('a text key with no default is refused, and no row without a key stays', async () => {
    const repository = await fixture.repository<any>({
      name: 'keyless',
      key: 'id',
      columns: { id: 'text', x: 'text' },
    });

    await expect(repository.save({ x: 'a' })).rejects.toThrow('gave no id for a new row');
    expect(await repository.count()).toBe(0);
  });

  test('too many separate conditions get a remedy', async () => {
    const many = anyOf(...Array.from({ length: 33_000 }, (_, n) => where<any>((row: any) => row.x.gt(n))));

    await expect((await fixture.repository<any>(cells('integer'))).count(many)).rejects.toThrow(
      'in a single in()',
    );
  });
});

onMysqlAndMariadb((fixture) => {
  test('a zero date is an error, and never taken for null', async () => {
    const dates = await fixture.repository<any>(cells('datetime'));
    await fixture.sql("insert ignore into cells (x) values ('0000-00-00')");

    expect(await failure(dates.find())).toMatchObject({ code: 'MAPPING' });
  });
});
