// What only MySQL needs. Every other test of a database runs on it too.
import { drizzle } from 'drizzle-orm/mysql2';
import { double, int, json, mysqlTable, varchar } from 'drizzle-orm/mysql-core';
import fc from 'fast-check';
import { createPool } from 'mysql2/promise';
import { defineOperator, everything, unique } from 'specwise';
import { DrizzleStore, toDrizzle } from 'specwise/drizzle';
import { SqlStore } from 'specwise/sql';
import { runs } from '../../support/arbitraries.js';
import { run } from '../../support/databases.js';
import { ownTable, statementsOf, storedText } from '../../support/own-tables.js';
import { ids, rule } from '../../support/pages.js';
import { failure, onMysqlAndMariadb, onOnly } from '../../support/stores.js';

onOnly('mysql', (fixture) => {
  test('any double in a document or a list is stored and found exactly', async () => {
    const list = { type: 'number', list: true };
    const { rows } = await ownTable(fixture, 'doc json, own json, printed text', {
      doc: 'json',
      own: list,
      printed: list,
    });
    const anyDouble = fc.oneof(
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      fc.nat().map((n) => n / 7),
      fc.maxSafeInteger().map((n) => n * 4096),
    );
    const numbers = [...new Set(fc.sample(anyDouble, runs(150)).map((n) => n + 0))];
    const given = numbers.map((n, at) => ({
      id: at + 1,
      doc: { 'a "b"': [1, { '': n }], n },
      own: [n, null],
      printed: [n],
    }));

    expect(await rows.saveAll(given)).toEqual(given);
    for (const [at, n] of numbers.entries()) {
      const found = await rows.find(
        rule((row) => row.doc.n.eq(n).and(row.own.includes(n)).and(row.printed.includes(n))),
      );
      expect([n, ids(found)]).toEqual([n, [at + 1]]);
    }
  });

  test('a save keeps the digits of numbers that another writer put in a document', async () => {
    const { name, rows } = await ownTable(fixture, 'doc json', { doc: 'json' });
    const numbers = ['12345678901234567.89', '18446744073709551615', '0.123456789012345678'];
    await fixture.sql(`insert into ${name} values (1, json_array(${numbers.join()}, 'a'))`);

    await rows.save({ id: 1, doc: [...(await rows.find())[0].doc.slice(0, 3), 'b'] });
    expect(await storedText(fixture, name, 'doc')).toEqual([`[${numbers.join(', ')}, "b"]`]);
  });

  test('counted keys follow the step of the session, and keys that a trigger sets are never guessed', async () => {
    const { name, definition } = await ownTable(fixture, 'n integer', { n: 'integer' });
    const { db, store } = fixture.another(1);
    const rows = store.repository<any>(definition);
    await run(db, 'set auto_increment_increment = 7');

    expect(await rows.saveAll([{ n: 1 }, { n: 2 }])).toEqual([
      { id: 1, n: 1 },
      { id: 8, n: 2 },
    ]);
    await fixture.sql(`create trigger ${name} before insert on ${name} for each row set new.id = new.n`);
    expect(await rows.save({ n: 15 })).toEqual({ id: 15, n: 15 });
    expect((await failure(rows.saveAll([{ n: 29 }, { n: 22 }]))).message).toContain(
      'changed the id of a new row',
    );
    expect(await rows.count()).toBe(3);
  });

  test('a key that neither counts nor has a plain default is refused before anything is written', async () => {
    await fixture.sql(
      "create table prefixed (id varchar(50) default (concat('p', uuid())) primary key, n integer)",
    );
    const rows = fixture.store.repository<any>({
      name: 'prefixed',
      key: 'id',
      columns: { id: 'text', n: 'integer' },
    });

    expect((await failure(rows.save({ n: 1 }))).message).toContain(
      'Give the entity its key, or the definition a newKey',
    );
    expect(await rows.count()).toBe(0);
  });

  test('rows with large documents can be sorted', async () => {
    const { rows } = await ownTable(fixture, 'n integer, doc json', { n: 'integer', doc: 'json' });
    await rows.saveAll([2, 1].map((n) => ({ n, doc: ['x'.repeat(2_000_000)] })));

    expect(ids(await rows.find(everything(), { orderBy: { n: 'asc' } }))).toEqual([2, 1]);
  });

  test('a functional index of your own names its field', async () => {
    const { rows } = await ownTable(fixture, 'code varchar(9), unique ((reverse(code)))', { code: 'text' });
    await rows.save({ code: 'ab' });

    expect((await failure(rows.save({ code: 'ab' }))).violations).toMatchObject([{ fields: ['code'] }]);
  });
});

onMysqlAndMariadb((fixture) => {
  const other = fixture.name === 'mysql' ? 'mariadb' : 'mysql';

  test("a store with the other server's dialect says which to name, and writes nothing", async () => {
    const { definition, rows } = await ownTable(fixture, 'code text', { code: 'text' });
    const wrong = new SqlStore(fixture.another().db, other).repository<any>(definition);

    for (const call of [() => wrong.save({ code: 'a' }), () => wrong.find(rule((row) => row.code.eq('a')))])
      expect(await failure(call())).toMatchObject({
        code: 'UNSUPPORTED',
        message: expect.stringContaining(`Name its dialect '${fixture.name}'`),
      });
    expect(await rows.count()).toBe(0);
  });

  test('a removal and an update of your own may read their own table', async () => {
    const { name, definition } = await ownTable(fixture, 'n integer, parent_id integer', { n: 'integer' });
    definition.relations = { parent: { one: () => definition, foreignKey: 'parent_id', load: false } };
    const rows = fixture.store.repository<any>(definition);
    await rows.saveAll([
      { id: 1, n: 1 },
      { id: 2, n: 2, parent: { id: 1 } },
      { id: 3, n: 3, parent: { id: 2 } },
    ]);

    await fixture.db
      .updateTable(name)
      .set({ n: 9 })
      .where(rows.condition(rule((row) => row.parent.n.eq(1))))
      .execute();
    expect(await rows.removeWhere(rule((row) => row.parent.n.gt(8)))).toBe(1);
    expect(ids(await rows.find())).toEqual([1, 2]);
  });

  test("a rule on the lists of a row's children asks every child, also in your own query", async () => {
    const parts = await ownTable(fixture, 'thing_id integer, n integer', { n: 'integer' });
    const { name, definition } = await ownTable(
      fixture,
      'words json, n integer, parent_id integer, index (n)',
      {
        words: { type: 'text', list: true },
        n: 'integer',
      },
    );
    definition.relations = {
      children: { many: () => definition, foreignKey: 'parent_id', load: false, owned: false },
      parts: { many: parts.definition, foreignKey: 'thing_id' },
    };
    const rows = fixture.store.repository<any>(definition);
    const others = Array.from({ length: 20 }, (_, at) => `(${10 + at}, '["a"]', ${at}, 1)`);
    await fixture.sql(
      `insert into ${name} values (1, '[]', 0, null), (2, '["a"]', 9, 1), (3, '[]', 9, 1), (4, '["a"]', 9, 1), ${others.join()}`,
    );
    await fixture.sql(`insert into ${parts.name} (thing_id, n) select id, 1 from ${name} where id > 1`);
    const hasEmptyChild = rule((row) =>
      row.children
        .some((child: any) => child.words.isEmpty())
        .and(row.n.between(0, 2))
        .and(row.words.isEmpty())
        .and(row.parts.none((part: any) => part.n.eq(1))),
    );

    const sent = await statementsOf(fixture, async () =>
      expect(ids(await rows.find(hasEmptyChild))).toEqual([1]),
    );
    // Under some plans, MySQL tests a condition with `rand()` on only one child of each row.
    expect(sent.join().includes('rand()')).toBe(fixture.name === 'mariadb');
    expect(
      ids(await fixture.db.selectFrom(name).select('id').where(rows.condition(hasEmptyChild)).execute()),
    ).toEqual([1]);
  });

  test('a year compares as the number that it loads as', async () => {
    const { rows } = await ownTable(fixture, 'y year', { y: 'integer' });
    await rows.saveAll([{ y: 1999 }, { y: 2024 }]);

    expect(await rows.count(rule((row) => row.y.gt(24)))).toBe(2);
    expect(await rows.count(rule((row) => row.y.in([24, 99])))).toBe(0);
  });

  test('a check finds a timestamp that was written in another time zone, in spite of its index', async () => {
    const uniqueness = (row: any) => unique(row, 'room', 'at');
    const columns = { room: 'text', at: 'datetime' };
    const { name, rows } = await ownTable(fixture, 'room varchar(9), at timestamp null', columns, {
      uniqueness,
    });
    for (const statement of rows.uniqueIndexes({})) await fixture.sql(statement);
    const { db } = fixture.another(1);
    await run(db, "set time_zone = '-05:00'");
    await run(db, `insert into ${name} (room, at) values ('a', '2024-01-01 10:00')`);

    expect((await failure(rows.save({ room: 'a', at: new Date('2024-01-01T15:00Z') }))).code).toBe(
      'UNIQUENESS',
    );
  });

  describe('an ORM that has not yet seen its server', () => {
    const notes = mysqlTable('notes', {
      id: int().autoincrement().primaryKey(),
      title: varchar({ length: 9 }),
      score: double(),
      doc: json(),
    });
    const uniqueness = (note: any) => unique(note, 'title').ignoringCase();
    let [pool, db]: any[] = [];
    beforeEach(async () => {
      await fixture.sql('drop table if exists notes');
      await fixture.sql(
        'create table notes (id integer auto_increment primary key, title varchar(9), score double, doc json)',
      );
      await fixture.sql(`insert into notes values (1, 'Ⱥ*/ ', 0.1, '{"a": [1.5]}'), (2, 'e', 2, '{"a": 1}')`);
      db = drizzle({ client: (pool = createPool({ uri: fixture.url })) });
    });
    afterEach(() => pool.end());

    test('writes conditions and indexes that work on it', async () => {
      const repository: any = new DrizzleStore(db).repository(notes, { uniqueness });
      const first = rule((note) =>
        note.title
          .ignoringCase()
          .eq('ⱥ*/ ')
          .and(note.score.plus(0.2).eq(0.3))
          .and(note.doc.a.some((item: any) => item.eq(1.5))),
      );
      const conditions = [
        toDrizzle(first, notes),
        repository.condition(first),
        toDrizzle(first, notes, { dialect: fixture.dialect }),
      ];
      for (const statement of repository.uniqueIndexes({ title: 'a' })) await fixture.sql(statement);

      for (const condition of conditions)
        expect(ids(await db.select().from(notes).where(condition))).toEqual([1]);
      await fixture.sql("insert into notes (title) values ('é')");
      await expect(fixture.sql("insert into notes (title) values ('E')")).rejects.toThrow('Duplicate');
      expect((await failure(repository.save({ title: 'É' }))).code).toBe('UNIQUENESS');
    });

    test('needs to be told which of two forms of an operator to use', async () => {
      const is = (length: number) => (value: string) => `char_length(${value}) = ${length}`;
      const short = defineOperator({
        name: 'short',
        inMemory: () => true,
        sql: { [fixture.name]: is(1), [other]: is(4) },
      });
      const isShort = rule((note) => note.title.satisfies(short));

      expect(() => toDrizzle(isShort, notes)).toThrow('Pass { dialect }');
      expect(() => toDrizzle(isShort, notes, { dialect: 'sqlite' })).toThrow(
        'is set up for mysql or mariadb',
      );
      const told: any = new DrizzleStore(db, { dialect: fixture.dialect }).repository(notes);
      expect(ids(await db.select().from(notes).where(told.condition(isShort)))).toEqual([2]);
      expect(ids(await new DrizzleStore(drizzle({ client: pool })).repository(notes).find(isShort))).toEqual([
        2,
      ]);
    });
  });
});
