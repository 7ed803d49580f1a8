// A save changes only what the caller changed.
import { unique } from 'specwise';
import { isWrite, ownTable, statementsOf, storedText } from '../../support/own-tables.js';
import {
  failure,
  onEveryDatabase,
  onEveryServer,
  onEveryStore,
  onMysqlAndMariadb,
} from '../../support/stores.js';

const JSON_TYPE = {
  sqlite: 'doc text, n integer',
  postgres: 'doc jsonb, n integer',
  mariadb: 'doc json, n integer',
  // MySQL's own JSON keeps neither the order of keys nor more digits than a double has.
  mysql: 'doc text, n integer',
};
const digitsIn = (texts: string[]) => texts.join().match(/\d[\d.]*/g);

onEveryDatabase((fixture) => {
  test('a number that JSON holds and JavaScript cannot stays when another field changes', async () => {
    const { name, rows } = await ownTable(fixture, JSON_TYPE, { doc: 'json', n: 'integer' });
    await fixture.sql(`insert into ${name} (doc, n) values ('{"n": 9007199254740993}', 1)`);

    await rows.save({ ...(await rows.findByKey(1)), n: 2 });

    expect(await storedText(fixture, name, 'doc')).toEqual(['{"n": 9007199254740993}']);
    expect(await storedText(fixture, name, 'n')).toEqual(['2']);
  });

  test('such numbers stay when another part of the document changes, even if they move', async () => {
    const { name, rows } = await ownTable(fixture, JSON_TYPE, { doc: 'json' });
    await fixture.sql(
      `insert into ${name} (doc) values ('{"a": 9007199254740993, "b": 9007199254740992, "c": [0.10000000000000000001], "d": 1.50}')`,
    );
    const { doc } = await rows.findByKey(1);

    await rows.save({ id: 1, doc: { ...doc, c: [7, ...doc.c], e: '"8' } });

    expect(digitsIn(await storedText(fixture, name, 'doc'))).toEqual([
      '9007199254740993',
      '9007199254740992',
      '7',
      '0.10000000000000000001',
      '1.50',
      '8',
    ]);
  });

  test('a JSON null and the order of keys stay', async () => {
    const { name, rows } = await ownTable(
      fixture,
      { ...JSON_TYPE, postgres: 'doc json, n integer' },
      { doc: 'json', n: 'integer' },
    );
    await fixture.sql(`insert into ${name} (doc) values ('null'), (null), ('{"b":  1, "a": 2}')`);

    await rows.saveAll([
      { id: 1, doc: null, n: 1 },
      { id: 2, doc: null, n: 1 },
      { id: 3, doc: { a: 2, b: 1 }, n: 1 },
    ]);

    expect(await storedText(fixture, name, 'doc')).toEqual(['null', null, '{"b":  1, "a": 2}']);
  });

  test('an unchanged entity sends no write, whether it is the loaded object, a copy or rebuilt', async () => {
    const { rows } = await ownTable(fixture, 'a text, b integer', { a: 'text', b: 'integer' });
    const loaded = await rows.save({ a: 'x', b: null });

    for (const entity of [loaded, { ...loaded }, { id: 1, a: 'x' }])
      expect((await statementsOf(fixture, () => rows.save(entity))).filter(isWrite)).toEqual([]);
    const [write, ...more] = (await statementsOf(fixture, () => rows.save({ ...loaded, b: 2 }))).filter(
      isWrite,
    );
    expect([/set (.*?) where/.exec(write!)![1], more]).toEqual([
      expect.stringMatching(/^.b. = (\?|\$1)$/),
      [],
    ]);
  });

  test('rows of one saveAll each have only their own changes written', async () => {
    const { name, rows } = await ownTable(fixture, JSON_TYPE, { doc: 'json', n: 'integer' });
    await fixture.sql(
      `insert into ${name} (doc, n) values ${Array(6).fill("('9007199254740993', 0)").join()}`,
    );

    await rows.saveAll(
      (await rows.find()).map((row, at) => (at % 2 ? { ...row, n: at } : { ...row, doc: at })),
    );

    expect((await storedText(fixture, name, 'doc')).join()).toBe(
      '0,9007199254740993,2,9007199254740993,4,9007199254740993',
    );
  });

  test('a stored value that a save would refuse does not block a change to another field', async () => {
    const columns = { token: 'uuid', state: { type: 'text', values: ['new'] }, n: 'integer' };
    const { name, rows } = await ownTable(
      fixture,
      'token varchar(36), state varchar(9), n integer',
      columns,
      {
        uniqueness: (row: any) => unique(row, 'n'),
      },
    );
    await fixture.sql(
      `insert into ${name} (token, state, n) values ('ABCDEF00-0000-4000-8000-000000000000', 'legacy', 1), (null, 'new', 5)`,
    );
    const loaded = await rows.findByKey(1);

    expect(await rows.check({ ...loaded, n: 2 })).toEqual([]);
    expect(await rows.save({ ...loaded, n: 2 })).toEqual({ ...loaded, n: 2 });
    expect(await failure(rows.save({ ...loaded, n: 5 }))).toMatchObject({ code: 'UNIQUENESS' });
    for (const entity of [
      { ...loaded, state: 'other' },
      { id: 2, state: 'legacy' },
      { id: 9, state: 'legacy' },
    ]) {
      const { violations } = await failure(rows.save(entity));
      expect([violations, await rows.check(entity)]).toEqual([
        [expect.objectContaining({ fields: ['state'] })],
        violations,
      ]);
    }
  });

  test('a value that is no JSON is refused even where the row holds an empty object', async () => {
    const { rows } = await ownTable(fixture, JSON_TYPE, { doc: 'json' });
    await rows.save({ doc: {} });

    expect(await failure(rows.save({ id: 1, doc: new Map([[1, 2]]) }))).toMatchObject({ code: 'VALIDATION' });
  });

  test('a save can correct a row that does not load', async () => {
    const { name, rows } = await ownTable(fixture, 'n bigint not null', { n: 'integer' });
    await fixture.sql(`insert into ${name} (n) values (9007199254740993)`);

    expect(await failure(rows.save({ id: 1 }))).toMatchObject({ code: 'MAPPING' });
    expect(await rows.save({ id: 1, n: 3 })).toEqual({ id: 1, n: 3 });
  });

  test('a computed column and a default that was left undefined come back filled in', async () => {
    const { name, rows } = await ownTable(
      fixture,
      "w integer, area integer generated always as (w * w) stored, state varchar(9) not null default 'new', note varchar(9) default 'none'",
      { w: 'integer', area: 'integer', state: 'text', note: 'text' },
    );

    const saved = await rows.save({ w: 2 });
    expect(saved).toEqual({ id: 1, w: 2, area: 4, state: 'new', note: null });
    expect(await rows.save({ ...saved, w: 3, state: 'done' })).toMatchObject({ area: 9, state: 'done' });
    expect(await rows.save({ id: 1, w: 4, area: 1 })).toMatchObject({ area: 16, state: 'done' });
    expect(
      (
        await rows.saveAll(
          [{ w: 1 }, { w: 2, state: 'x', area: NaN }, {}].map((row, at) => ({ ...row, id: at + 2 })),
        )
      ).map(({ area, state }) => [area, state]),
    ).toEqual([
      [1, 'new'],
      [4, 'x'],
      [null, 'new'],
    ]);
    expect((await failure(rows.save({ w: 1, state: null }))).message).toMatch(/null/i);
    expect(await storedText(fixture, name, 'id')).toHaveLength(4);
  });

  test('a row of nothing but defaults can be saved, many at a time', async () => {
    const { rows } = await ownTable(fixture, 'n integer not null default 7', { n: 'integer' });

    expect(await rows.saveAll([{}, {}])).toEqual([
      { id: 1, n: 7 },
      { id: 2, n: 7 },
    ]);
  });

  test("the manual's kind of key never gives a removed entity's row to another", async () => {
    const { rows } = await ownTable(fixture, 'a text', { a: 'text' });
    const removed = await rows.save({ a: 'old' });
    await rows.remove(removed);
    const added = await rows.save({ a: 'new' });

    await rows.save(removed);

    expect(await rows.find()).toEqual([removed, added]);
  });
});

onEveryServer((fixture) => {
  test('digits past the millisecond and past a double stay', async () => {
    const types = { postgres: 'at timestamp', mariadb: 'at datetime(6)' }[fixture.family as 'postgres'];
    const { name, rows } = await ownTable(fixture, `${types}, price decimal(30, 20), n integer`, {
      at: 'datetime',
      price: 'number',
      n: 'integer',
    });
    await fixture.sql(
      `insert into ${name} (at, price) values ('2024-01-02 03:04:05.678901', 0.12345678901234567891)`,
    );

    await rows.save({ ...(await rows.findByKey(1)), n: 1 });

    expect([await storedText(fixture, name, 'at'), await storedText(fixture, name, 'price')].flat()).toEqual([
      '2024-01-02 03:04:05.678901',
      '0.12345678901234567891',
    ]);
  });

  // MySQL has no sequences.
  if (fixture.name === 'mysql') return;

  test('keys that the table makes in no order come back with their own rows', async () => {
    await fixture.sql('create sequence falling increment by -1 maxvalue 100 start with 100');
    const next = fixture.name === 'postgres' ? "1 * nextval('falling')" : 'nextval(falling)';
    await fixture.sql(`create table countdown (id integer default (${next}) primary key, n integer)`);
    const rows = fixture.store.repository<any>({
      name: 'countdown',
      key: 'id',
      columns: { id: 'integer', n: 'integer' },
    });

    expect(await rows.saveAll([1, 2, 3, 4, 5].map((n) => ({ n })))).toEqual(
      [1, 2, 3, 4, 5].map((n) => ({ id: 101 - n, n })),
    );
  });
});

onMysqlAndMariadb((fixture) => {
  test('a column that stamps each update is left to do so', async () => {
    const { name, rows } = await ownTable(
      fixture,
      'n integer, at datetime not null default current_timestamp on update current_timestamp',
      { n: 'integer', at: 'datetime' },
    );
    await fixture.sql(`insert into ${name} (at) values ('2001-01-01')`);
    const loaded = await rows.findByKey(1);

    expect((await rows.save(loaded)).at).toEqual(loaded.at);
    expect((await rows.save({ ...loaded, n: 1 })).at.getUTCFullYear()).toBeGreaterThan(2020);
  });
});

onEveryStore((fixture) => {
  test('with a version, an unchanged save still counts', async () => {
    const { rows } = await ownTable(
      fixture,
      'a text, v integer',
      { a: 'text', v: 'integer' },
      { version: 'v' },
    );

    expect(await rows.save(await rows.save({ a: 'x' }))).toEqual({ id: 1, a: 'x', v: 2 });
  });

  test('check answers for add when asked to', async () => {
    const { rows } = await ownTable(
      fixture,
      'a text, v integer',
      { a: 'text', v: 'integer' },
      { version: 'v', uniqueness: (row: any) => unique(row, 'a') },
    );
    const [stored] = await rows.saveAll([{ a: 'x' }, { a: 'y' }]);

    for (const entity of [stored, { ...stored, a: 'y' }])
      expect(await rows.check(entity, { mode: 'add' })).toEqual((await failure(rows.add(entity))).violations);
    expect([await rows.check(stored), await rows.check(stored, { mode: 'save' })]).toEqual([[], []]);
    expect(await rows.check({ id: 9, v: 4 }, { mode: 'add' })).toEqual([]);
    expect(await rows.check({ id: 9, v: 4 })).toMatchObject([{ rule: 'version' }]);
    await expect(rows.check(stored, { mode: 'insert' as any })).rejects.toThrow("Use 'save' or 'add'");
    await expect(rows.check(stored, { mod: 'add' } as any)).rejects.toThrow('has no option mod');
  });
});
