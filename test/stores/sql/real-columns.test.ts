// A store serves each real column correctly, or refuses it by name.
import { everything, unique, where } from 'specwise';
import { SqlStore } from 'specwise/sql';
import { connect } from '../../../docs/examples/connect.js';
import { run } from '../../support/databases.js';
import { isWrite, ownTable, statementsOf, storedText } from '../../support/own-tables.js';
import { pagesOf } from '../../support/pages.js';
import { failure, onEveryDatabase, onEveryServer, onOnly } from '../../support/stores.js';

const SINGLE = { postgres: 'x real', mariadb: 'x float' };
const readsCatalog = (sql: string) => /pg_attribute|show full columns|column_key|pragma_table/.test(sql);

/** A column's type, the type that it is mapped as, and stored values. */
const SERVED: Record<string, [sql: string, type: string, values: string][]> = {
  postgres: [
    ['real', 'number', '0.1, 0.1, 0.7, 16777217, -0.3, null'],
    ['real', 'integer', '1, 123456789, 3'],
    ['date', 'datetime', "'2024-01-31', '2024-01-31', '2024-02-01', '1969-12-31', null"],
    ['text', 'integer', "'10', '9', '-1'"],
    ['text', 'number', "'10.50', '9', '10.5'"],
    ['smallint', 'boolean', '1, 0, null'],
    ['bit', 'boolean', "B'1', B'0', null"],
    ['numeric(6, 2)', 'text', '10, 9.5, 9.5'],
    ['integer[]', 'text', "'{1,2}', '{}'"],
    ['char(5)', 'text', "'a', 'a ', 'B'"],
    ['money', 'text', '1, 20'],
  ],
  mariadb: [
    ['float', 'number', '0.1, 0.1, 0.7, 16777217, 16777219, 500.0001, -0.3, null'],
    ['double(7, 3)', 'number', '0.1, 0.1, 0.7'],
    ['date', 'datetime', "'2024-01-31', '2024-01-31', '2024-02-01', '1969-12-31', null"],
    ['varchar(9)', 'integer', "'10', '9', '-1'"],
    ['varchar(30)', 'datetime', "'2024-01-31 10:00:00', '2024-01-31T09:00:00.500'"],
    ['decimal(6, 2)', 'text', '10, 9.5, 0'],
    ['time', 'text', "'10:00', '-01:00', '100:00'"],
    ['date', 'text', "'2024-01-31', '2023-01-01'"],
    ['bit(8)', 'integer', '49, 0, 200'],
    ['year', 'integer', '1999, 2024'],
    ["set('a', 'b')", 'text', "'a,b', '', 'b'"],
    ['char(5)', 'text', "'a', 'a ', 'B'"],
  ],
  sqlite: [
    [
      'datetime',
      'datetime',
      "'2024-01-31 10:00:00', '2024-01-31T09:00:00.500Z', '2024-01-31 09:00:00.500999', '2024-01-31', '2024-01-31T12:00:00+02:00', null",
    ],
    ['text default current_timestamp', 'datetime', "'2024-01-31 10:00:00', '2024-01-31T09:00:00.500Z'"],
    ['text', 'number', "'10.50', '9', '10.5'"],
    ['text', 'boolean', "'1', '0'"],
    ['date', 'text', "'2024-01-31', '2023-01-01'"],
  ],
};

const REFUSED: Record<string, [sql: string, type: string][]> = {
  postgres: [
    ['interval', 'datetime'],
    ['time', 'datetime'],
    ['text', 'boolean'],
    ['integer', 'uuid'],
    ['money', 'number'],
    ['text[]', 'json'],
  ],
  mariadb: [
    ['blob', 'text'],
    ['binary(16)', 'uuid'],
    ['time', 'datetime'],
    ['integer', 'datetime'],
    ["enum('1', '0')", 'boolean'],
    ["enum('5', '1')", 'integer'],
  ],
  sqlite: [],
};

/** Values just beside a loaded one, and others that a database could take for it. */
function operandsNear(value: any): any[] {
  if (value instanceof Date) return [-1, 0, 1, 3_600_000].map((step) => new Date(value.getTime() + step));
  if (typeof value === 'number') return [value, value * (1 + 1e-9), value * (1 - 1e-9)];
  return typeof value === 'string' ? [value, `${value}0`, value.slice(0, 4), 'abc'] : [value];
}

onEveryDatabase((fixture) => {
  test.each(SERVED[fixture.family]!)(
    '%s serves %s: rules, order and pages agree with what loads',
    async (sql, type, values) => {
      const { name, rows } = await ownTable(fixture, `x ${sql}`, { x: type });
      await fixture.sql(`insert into ${name} (x) values (${values.split(', ').join('), (')})`);
      const loaded = await rows.find();
      const operators = type === 'boolean' ? ['eq', 'ne'] : ['eq', 'ne', 'gt', 'gte', 'lt', 'lte'];

      for (const operand of loaded.flatMap(({ x }) => (x === null ? [] : operandsNear(x)))) {
        const rules = [
          ...operators.map((operator) => where((row: any) => row.x[operator](operand))),
          where((row: any) => row.x.in(Array(20).fill(operand))),
        ];
        for (const rule of rules)
          expect([String(rule), await rows.find(rule)]).toEqual([String(rule), rule.filter(loaded)]);
      }
      const rank = ({ x }: any) =>
        x === null ? Infinity : loaded.filter((other) => other.x !== null && other.x < x).length;
      const sorted = loaded.toSorted((a, b) => rank(a) - rank(b)).map(({ id }) => [id]);
      expect(await pagesOf(rows, 1, { x: 'asc' })).toEqual(sorted);
      expect((await rows.save({ x: loaded[0].x })).x).toEqual(loaded[0].x);
    },
  );

  for (const [sql, type] of REFUSED[fixture.family]!) {
    test(`${sql} cannot serve ${type}, which is said before anything is written`, async () => {
      const child = await ownTable(fixture, `root integer, odd ${sql}`, { x: { name: 'odd', type } });
      const { rows } = await ownTable(
        fixture,
        'n integer',
        {},
        { relations: { all: { many: child.definition, foreignKey: 'root' } } },
      );

      const sent = await statementsOf(fixture, async () => {
        for (const use of [
          () => child.rows.count(),
          () => rows.save({ all: [{}] }),
          () => rows.removeWhere(everything()),
        ]) {
          const { code, message } = await failure(use());
          expect([code, message]).toEqual([
            'MAPPING',
            expect.stringMatching(/^The column odd of own_\d+ is .*\. (Map it as|Leave it out)/),
          ]);
        }
      });

      expect(sent.filter(isWrite)).toEqual([]);
    });
  }

  test('a missing column is named, and is served once it has been added', async () => {
    const { name, rows } = await ownTable(fixture, 'a integer', { a: 'integer', b: 'integer' });

    await expect(rows.save({ a: 1 })).rejects.toThrow(`The column b of ${name} does not exist. Add it`);
    await fixture.sql(`alter table ${name} add column b integer`);
    expect(await rows.save({ a: 1, b: 2 })).toEqual({ id: 1, a: 1, b: 2 });
    await fixture.sql(`alter table ${name} drop column b`);
    expect(await failure(rows.find())).toMatchObject({ code: 'MAPPING' });
  });

  test('the catalog is read once for a table, however many repositories and callers use it', async () => {
    const { definition } = await ownTable(
      fixture,
      'a integer, b integer generated always as (a + 1) stored',
      { a: 'integer', b: 'integer' },
    );
    const use = async () => {
      const rows = fixture.store.repository<any>({ ...definition });
      await fixture.store.transaction(() => rows.count());
      await rows.save({ ...(await rows.save({ a: 1 })), a: 2 });
    };

    const sent = await statementsOf(fixture, async () => {
      await Promise.all([1, 2, 3].map(() => fixture.store.repository<any>({ ...definition }).find()));
      await Promise.all([use(), use()]);
    });

    expect(sent.filter(readsCatalog)).toHaveLength(1);
  });

  test('the first use may be inside a transaction that holds the only connection', async () => {
    const { definition } = await ownTable(fixture, 'a integer not null default 3', { a: 'integer' });
    const { store } = fixture.another(1);
    const rows = store.repository<any>(definition);

    expect(await Promise.all([store.transaction(() => rows.save({})), rows.count()])).toEqual([
      { id: 1, a: 3 },
      1,
    ]);
  });

  test('a column that becomes required or computed, or stops being computed, is served as it now is', async () => {
    const { name, rows } = await ownTable(fixture, 'a integer, b integer', { a: 'integer', b: 'integer' });
    const become = async (type: string) => {
      await fixture.sql(`alter table ${name} drop column b`);
      await fixture.sql(`alter table ${name} add column b integer ${type}`);
    };
    await rows.save({ a: 1 });

    await become('not null default 7');
    expect(await rows.save({ a: 2 })).toMatchObject({ b: 7 });
    await become(`generated always as (a * 2) ${fixture.name === 'sqlite' ? 'virtual' : 'stored'}`);
    expect(await fixture.store.transaction(() => rows.save({ a: 3, b: 1 }))).toMatchObject({ b: 6 });
    await become('');
    expect(await rows.save({ id: 1, a: 4, b: 5 })).toMatchObject({ b: 5 });
  });
});

onEveryServer((fixture) => {
  const retype = (name: string, type: string) =>
    fixture.sql(`alter table ${name} ${fixture.name === 'postgres' ? 'alter x type' : 'modify x'} ${type}`);

  test('a column that becomes single precision, a date or text never gives a wrong answer', async () => {
    const numbers = await ownTable(
      fixture,
      'x double precision',
      { x: 'number' },
      { uniqueness: (row: any) => unique(row, 'x') },
    );
    const others = await ownTable(
      fixture,
      'x double precision',
      { x: 'number' },
      { uniqueness: (row: any) => unique(row, 'x') },
    );
    const dates = await ownTable(
      fixture,
      { postgres: 'x timestamp', mariadb: 'x datetime' },
      { x: 'datetime' },
    );
    const counts = await ownTable(fixture, 'x integer', { x: 'integer' });
    const day = new Date('2024-01-31');
    await Promise.all([
      numbers.rows.save({ x: 0.1 }),
      others.rows.save({ x: 0.1 }),
      dates.rows.save({ x: day }),
      counts.rows.saveAll([{ x: 10 }, { x: 9 }]),
    ]);
    for (const { name } of [numbers, others]) await retype(name, 'float(24)');
    await retype(dates.name, 'date');
    await retype(counts.name, 'varchar(9)');

    expect(await numbers.rows.count(where((row: any) => row.x.eq(0.1)))).toBe(1);
    expect(await failure(others.rows.save({ x: 0.1 }))).toMatchObject({ code: 'UNIQUENESS' });
    expect(await dates.rows.count(where((row: any) => row.x.eq(day)))).toBe(1);
    expect(await pagesOf(counts.rows, 1, { x: 'asc' })).toEqual([[2], [1]]);
  });

  test('a removal by a column that has become single precision takes the right rows', async () => {
    const { name, rows } = await ownTable(fixture, 'x double precision', { x: 'number' });
    await rows.saveAll([{ x: 0.1 }, { x: 0.2 }]);
    await retype(name, 'float(24)');

    expect(await rows.removeWhere(where((row: any) => row.x.ne(0.1)))).toBe(1);
  });

  test('a column that is widened is served without a failure, inside a transaction too', async () => {
    const { name, rows } = await ownTable(fixture, 'x integer', { x: 'number' });
    await rows.save({ x: 1 });
    await retype(name, 'decimal(20, 2)');

    expect(await fixture.store.transaction(() => rows.count(where((row: any) => row.x.gt(0.5))))).toBe(1);
  });

  test('paging never loops, even where the catalog may not be read', async () => {
    const { name, definition } = await ownTable(fixture, SINGLE, { x: 'number' });
    await fixture.sql(`insert into ${name} (x) values (0.1), (0.1), (0.7)`);
    const { db, store } = fixture.another();
    const executor = db.getExecutor();
    const provide = executor.provideConnection.bind(executor);
    const denied = Object.assign(new Error('denied'), { code: '42501', errno: 1142 });
    executor.provideConnection = (work: any) =>
      provide((connection) =>
        work({
          executeQuery: (query: any) =>
            readsCatalog(query.sql) ? Promise.reject(denied) : connection.executeQuery(query),
        }),
      );

    await expect(pagesOf(store.repository<any>(definition), 1, { x: 'asc' })).rejects.toThrow(
      'brought a row back',
    );
  });
});

onOnly('postgres', (fixture) => {
  test('inside a transaction, a column that has become single precision is an error with a remedy, once', async () => {
    const { name, rows } = await ownTable(fixture, 'x double precision', { x: 'number' });
    await rows.save({ x: 0.1 });
    await fixture.sql(`alter table ${name} alter x type real`);
    const count = () => fixture.store.transaction(() => rows.count(where((row: any) => row.x.eq(0.1))));

    await expect(count()).rejects.toThrow('Run the transaction again');
    expect(await count()).toBe(1);
  });

  test('a domain is its base type, and brings its own default', async () => {
    await fixture.sql('create domain small as real; create domain smaller as small not null default 0.1');
    const { rows } = await ownTable(fixture, 'x smaller, serial integer generated always as identity', {
      x: 'number',
      serial: 'integer',
    });

    const saved = await rows.save({});

    expect(await rows.find(where((row: any) => row.x.eq(0.1)))).toEqual([{ id: 1, x: 0.1, serial: 1 }]);
    expect(await rows.save({ ...saved, x: 2, serial: 9 })).toEqual({ id: 1, x: 2, serial: 1 });
  });

  test('a user who may not read the catalog is served as the mapping says, inside a transaction too', async () => {
    const name = `${fixture.schema}_closed`;
    await fixture.sql(`create database ${name}`);
    await fixture.sql(`create role ${name}`);
    const url = new URL(fixture.url);
    url.pathname = `/${name}`;
    url.search = '';
    const sent: string[] = [];
    const { db } = connect<any>(url.href, { poolSize: 1, log: ({ query }) => void sent.push(query.sql) });
    try {
      await run(
        db,
        `create table t (id serial primary key, x decimal(6, 2)); grant all on t, t_id_seq to ${name}`,
      );
      await run(db, `revoke select on pg_attribute from public; set role ${name}`);
      const store = new SqlStore(db, 'postgres');
      const rows = store.repository<any>({
        name: 't',
        key: 'id',
        columns: { id: 'integer', x: 'number' },
        uniqueness: (row) => unique(row, 'x'),
      });

      const saved = await store.transaction(() => rows.save({ x: 1.001 }));

      expect(await rows.save({ ...saved, x: 2 })).toEqual({ id: 1, x: 2 });
      expect(await failure(rows.save({ x: 2.001 }))).toMatchObject({ code: 'UNIQUENESS' });
      expect(sent.filter((sql) => sql.includes('from pg_class as c'))).toHaveLength(1);
    } finally {
      await db.destroy();
      await fixture.sql(`drop database ${name}`);
      await fixture.sql(`drop role ${name}`);
    }
  });
});

onOnly('sqlite', (fixture) => {
  test('names ignore case, and the row id can be the key', async () => {
    await fixture.sql('create table Notes (Body text)');
    const rows = fixture.store.repository<any>({
      name: 'notes',
      key: 'rowid',
      columns: { rowid: 'integer', body: 'text' },
    });

    expect(await rows.saveAll([{ body: 'a' }, { body: 'b' }])).toEqual([
      { rowid: 1, body: 'a' },
      { rowid: 2, body: 'b' },
    ]);
  });

  test('text that a column would turn into a number is refused, and nothing is written', async () => {
    const { name, rows } = await ownTable(fixture, 'x string', { x: 'text' });

    expect(await failure(rows.save({ x: '007' }))).toMatchObject({
      code: 'MAPPING',
      message: expect.stringContaining('column x'),
    });
    expect(await storedText(fixture, name, 'x')).toEqual([]);
  });

  test('blank text is never taken for zero', async () => {
    const { name, rows } = await ownTable(fixture, 'x integer', { x: 'integer' });
    await fixture.sql(`insert into ${name} (x) values ('')`);

    expect(await failure(rows.find())).toMatchObject({ code: 'MAPPING' });
  });
});
