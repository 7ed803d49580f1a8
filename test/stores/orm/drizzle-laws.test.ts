import { sql } from 'drizzle-orm';
import { unique } from 'specwise';
import { DrizzleStore } from 'specwise/drizzle';
import { ids, rule } from '../../support/pages.js';
import { connectDrizzle, CORES, open, type RelationsByTable } from '../../support/rigs/drizzle.js';
import { lawSuite } from '../../support/rigs/law-suite.js';
import { scrambled, unscrambled } from '../../support/rigs/rig.js';
import { failure, onEveryDatabase } from '../../support/stores.js';

lawSuite(open);

onEveryDatabase((fixture) => {
  const core = CORES[fixture.name];
  const { table, id, text, integer, customType, primaryKey, time } = core;
  const counted = {
    sqlite: 'integer primary key',
    postgres: 'serial primary key',
    mariadb: 'integer auto_increment primary key',
  }[fixture.family];
  const closers: (() => Promise<unknown>)[] = [];
  afterEach(() => Promise.all(closers.splice(0).map((close) => close())));

  /** Creates the tables, each from its SQL, and returns a function that opens the repository of one. */
  async function opened(
    tables: Record<string, [sql: string, columns: object, more?: unknown]>,
    byTable?: RelationsByTable,
  ) {
    const own: any = {};
    for (const [name, [columns, declared, more]] of Object.entries(tables)) {
      await fixture.sql(`drop table if exists ${name}`);
      await fixture.sql(`create table ${name} (${columns.replace('ID', `id ${counted}`)})`);
      own[name] = table(name, declared, more);
    }
    const { db, close } = connectDrizzle(fixture, own, byTable);
    closers.push(close);
    const store: any = new DrizzleStore(db);
    return (name: string, options?: object) => store.repository(own[name], options);
  }

  test('a custom type that adds a prefix is compared through its encoder, in old rows too', async () => {
    const secret = customType({ dataType: () => 'text', toDriver: scrambled, fromDriver: unscrambled });
    const of = await opened({ notes: ['ID, body text', { id: id(), body: secret() }] });
    const notes = of('notes', { uniqueness: (note: any) => unique(note, 'body') });
    await fixture.sql("insert into notes (body) values ('old')");
    await notes.saveAll([{ body: 'x' }, { body: 'y' }]);

    for (const body of ['x', 'old']) expect((await failure(notes.save({ body }))).code).toBe('UNIQUENESS');
    await expect(notes.find(rule((note) => note.body.startsWith('x')))).rejects.toThrow(/on body .* only eq/);
    expect(await notes.removeWhere(rule((note) => note.body.ne('x')))).toBe(2);
    expect(await fixture.sql('select body from notes')).toEqual([{ body: 'enc:x' }]);
  });

  test('a custom type that encodes one value in many ways is refused as a unique field', async () => {
    let salt = 0;
    const secret = customType({
      dataType: () => 'text',
      toDriver: (body: string) => `${salt++}$${body}`,
      fromDriver: (stored: string) => stored.replace(/^\d+\$/, ''),
    });
    const of = await opened({ notes: ['ID, body text', { id: id(), body: secret() }] });
    await expect(
      of('notes', { uniqueness: (note: any) => unique(note, 'body') }).save({ body: 'x' }),
    ).rejects.toThrow(/on body .* custom type/);
    expect(await of('notes').count()).toBe(0);
  });

  test('a stamp that the caller sets is written, and that of a copy loaded before a change is not', async () => {
    const type = { sqlite: 'integer', postgres: 'timestamp(3)', mariadb: 'datetime(3)' }[fixture.family];
    const of = await opened({
      notes: [
        `ID, body text, stamp ${type}`,
        { id: id(), body: text(), stamp: time().$onUpdate(() => new Date()) },
      ],
    });
    const past = new Date('2020-01-01');
    await of('notes').save({ body: 'a' });
    expect((await of('notes').save({ id: 1, body: 'b', stamp: past })).stamp).toEqual(past);
    const old = await of('notes').findByKey(1);
    await fixture.sql(
      `update notes set stamp = ${fixture.name === 'sqlite' ? 1_700_000_000_000 : "'2023-01-01'"}`,
    );
    expect((await of('notes').save({ ...old, body: 'c' })).stamp.getFullYear()).toBe(
      new Date().getFullYear(),
    );
  });

  test("a stamp is written if it is another row's, was changed in place, or is no time at all", async () => {
    const type = { sqlite: 'integer', postgres: 'timestamp(3)', mariadb: 'datetime(3)' }[fixture.family];
    const columns = {
      id: id(),
      body: text(),
      editor: text().$onUpdate(() => 'system'),
      stamp: time().$onUpdate(() => new Date()),
    };
    const notes = (await opened({ notes: [`ID, body text, editor text, stamp ${type}`, columns] }))('notes');
    const [first, second] = await notes.saveAll([
      { stamp: new Date('2001-01-01') },
      { stamp: new Date('2002-01-01') },
    ]);
    const changes = { body: 'b', editor: 'admin', stamp: second.stamp };
    expect(await notes.save({ ...first, ...changes })).toMatchObject(changes);
    second.stamp.setUTCFullYear(2011);
    expect((await notes.save(second)).stamp).toEqual(new Date('2011-01-01'));
  });

  test('a one() whose target is not unique means the same row in a load, a rule and a sort', async () => {
    const of = await opened(
      {
        people: ['ID', { id: id() }],
        logins: ['ID, person_id integer, kind text', { id: id(), personId: integer(), kind: text() }],
      },
      { people: { login: ['logins', 'id', 'personId'] } },
    );
    await of('people').saveAll([{ id: 1 }, { id: 2 }]);
    await of('logins').saveAll(
      [
        [1, 'c'],
        [1, 'a'],
        [2, 'b'],
      ].map(([personId, kind]) => ({ personId, kind })),
    );
    const people = of('people', { relations: ['login'] });
    expect(await people.removeWhere(rule((person) => person.login.kind.eq('a')))).toBe(0);
    expect(await people.find(undefined, { orderBy: { 'login.kind': 'asc' } })).toMatchObject([
      { login: { kind: 'b' } },
      { login: { kind: 'c' } },
    ]);
  });

  test("a copy is checked by what its generated column will be, and not by its original's", async () => {
    const columns = { id: id(), size: integer(), twice: integer().generatedAlwaysAs(sql`size * 2`) };
    const of = await opened({
      boxes: ['ID, size integer, twice integer generated always as (size * 2) stored', columns],
    });
    const boxes = of('boxes', { uniqueness: (box: any) => unique(box, 'twice') });
    const box = await boxes.save({ size: 1 });
    expect(await boxes.save({ ...box, id: undefined, size: 2 })).toEqual({ id: 2, size: 2, twice: 4 });
    expect((await failure(boxes.save({ ...box, size: 2 }))).code).toBe('UNIQUENESS');
  });

  if (fixture.name === 'sqlite')
    test('a timestamp in a text column compares as its number', async () => {
      const notes = (
        await opened({ notes: ['ID, at text', { id: id(), at: integer({ mode: 'timestamp' }) }] })
      )('notes');
      await notes.save({ at: new Date('2024-01-01') });
      expect(await notes.count(rule((note) => note.at.gt(new Date('2000-01-01'))))).toBe(1);
    });

  test('a table with a unique index and no primary key is keyed by that index', async () => {
    const columns = () => ({ a: integer().notNull(), b: integer().notNull(), note: integer() });
    const of = await opened({
      tokens: [
        'a integer, b integer, note integer',
        columns(),
        (own: any) => [core.uniqueIndex('ab').on(own.a, own.b)],
      ],
      logs: ['a integer, b integer, note integer', columns()],
    });
    await of('tokens').save({ ...(await of('tokens').save({ a: 1, b: 2 })), note: 3 });
    expect([await of('tokens').findByKey({ a: 1, b: 2 }), await of('tokens').count()]).toEqual([
      { a: 1, b: 2, note: 3 },
      1,
    ]);
    expect(() => of('logs')).toThrow('has no primary key');
  });

  test('a copy with no key is a new row, although a relation from its key is loaded', async () => {
    const of = await opened(
      {
        items: ['ID, name text', { id: id(), name: text() }],
        links: ['id integer primary key', { id: integer().primaryKey() }],
      },
      { items: { link: ['links', 'id', 'id'] } },
    );
    const items = of('items', { relations: ['link'] });
    await of('links').save({ id: 1 });
    const item = await items.save({ name: 'a' });
    await items.save({ ...item, id: undefined, name: 'b' });
    expect(await items.find()).toEqual([
      { id: 1, name: 'a', link: { id: 1 } },
      { id: 2, name: 'b', link: null },
    ]);
  });

  test('a reference to a unique column that is not the key moves', async () => {
    const of = await opened(
      {
        crews: ['ID, code text', { id: id(), code: text().unique() }],
        members: ['ID, crew_code text', { id: id(), crewCode: text() }],
      },
      { members: { crew: ['crews', 'crewCode', 'code'] } },
    );
    const [red, blue] = await of('crews').saveAll([{ code: 'red' }, { code: 'blue' }]);
    const members = of('members', { relations: ['crew'] });
    const member = await members.save({ crew: red });
    expect(await members.save({ ...member, crew: blue })).toEqual({ id: 1, crewCode: 'blue', crew: blue });
    expect((await members.save({ ...(await members.findByKey(1)), crew: null })).crewCode).toBeNull();
  });

  test('a relation that cannot be resolved costs only the call that names it', async () => {
    const of = await opened(
      {
        hubs: ['ID', { id: id() }],
        spokes: ['ID', { id: id() }],
        flights: ['ID, start integer, stop integer', { id: id(), start: integer(), stop: integer() }],
      },
      {
        hubs: { spokes: ['spokes'], flights: ['flights'] },
        flights: { from: ['hubs', 'start', 'id'], to: ['hubs', 'stop', 'id'] },
      },
    );
    const hub = await of('hubs').save({ id: 1 });
    expect(await of('flights', { relations: ['from'] }).save({ from: hub })).toMatchObject({
      start: 1,
      from: hub,
    });
    expect(() => of('hubs').including('spokes')).toThrow('no relation with fields that leads back');
    await expect(of('hubs').find(rule((own) => own.flights.isEmpty()))).rejects.toThrow(
      'Give the two ends one relationName',
    );
  });

  test('a relation with the name of its own column works, and so does the column', async () => {
    const of = await opened(
      {
        people: ['ID, name text', { id: id(), name: text() }],
        essays: ['ID, author integer', { id: id(), author: integer() }],
      },
      { essays: { author: ['people', 'author', 'id'] } },
    );
    const [ann, bob] = await of('people').saveAll([{ name: 'Ann' }, { name: 'Bob' }]);
    const essays = of('essays', { uniqueness: (essay: any) => unique(essay, 'author') });
    expect(await essays.save({ author: 1 })).toEqual({ id: 1, author: 1 });
    expect((await failure(essays.save({ author: 1 }))).code).toBe('UNIQUENESS');
    for (const any of [rule((essay) => essay.author.eq(1)), rule((essay) => essay.author.name.eq('Ann'))]) {
      expect(ids(await essays.find(any))).toEqual([1]);
      expect(await essays.including('author').find(any)).toEqual([{ id: 1, author: ann }]);
    }
    expect(await of('essays', { relations: ['author'] }).save({ id: 1, author: bob })).toEqual({
      id: 1,
      author: bob,
    });
  });

  if (fixture.name === 'sqlite') return;

  test('a bigint key loads through a foreign key that loads as a number', async () => {
    const of = await opened(
      {
        owners: ['id bigint primary key', { id: core.bigint({ mode: 'bigint' }).primaryKey() }],
        pets: ['ID, owner_id bigint', { id: id(), ownerId: core.bigint({ mode: 'number' }) }],
      },
      { pets: { owner: ['owners', 'ownerId', 'id'] }, owners: { pets: ['pets'] } },
    );
    const owner = await of('owners').save({ id: 7n });
    expect(await of('pets', { relations: ['owner'] }).save({ owner })).toEqual({ id: 1, ownerId: 7, owner });
    expect(await of('owners').including('pets').find()).toEqual([{ id: 7n, pets: [{ id: 1, ownerId: 7 }] }]);
  });

  if (fixture.name === 'postgres')
    test('a row whose key has microseconds is updated, and two that load alike are refused', async () => {
      const of = await opened({
        readings: [
          'device integer, at timestamptz, value integer, primary key (device, at)',
          { device: integer(), at: core.timestamp({ withTimezone: true }), value: integer() },
          (own: any) => [primaryKey({ columns: [own.device, own.at] })],
        ],
      });
      await fixture.sql("insert into readings values (1, '2024-01-01 00:00:00.123456Z', 1)");
      const [reading] = await of('readings').find();
      await of('readings').save({ ...reading, value: 2 });
      expect(await fixture.sql('select value from readings')).toEqual([{ value: 2 }]);

      await fixture.sql("insert into readings values (1, '2024-01-01 00:00:00.123457Z', 5)");
      for (const write of [
        () => of('readings').save({ ...reading, value: 3 }),
        () => of('readings').removeWhere(rule((own) => own.value.eq(2))),
      ])
        await expect(write()).rejects.toThrow('does not load exactly');
      expect(await fixture.sql('select value from readings order by value')).toEqual([
        { value: 2 },
        { value: 5 },
      ]);
    });

  if (fixture.family !== 'mariadb') return;

  test('a counted key that is declared with primaryKey() is made and returned', async () => {
    const of = await opened({
      notes: ['ID', { id: integer().autoincrement() }, (own: any) => [primaryKey({ columns: [own.id] })]],
    });
    expect(await of('notes').saveAll([{}, {}])).toEqual([{ id: 1 }, { id: 2 }]);
  });

  test('rows that together pass the largest packet are split', async () => {
    const of = await opened({ notes: ['ID, body text', { id: id(), body: text() }] });
    const notes = Array.from({ length: 400 }, (_, n) => ({ id: n + 1, body: 'x'.repeat(50_000) }));
    expect(await of('notes').saveAll(notes)).toHaveLength(400);
  });
});
