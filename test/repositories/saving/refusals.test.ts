// What the database itself may refuse, hide or skip.
import { everything, RowNotChangedError } from 'specwise';
import { run } from '../../support/databases.js';
import { ownTable, storedText } from '../../support/own-tables.js';
import { failure, onEveryDatabase, onMysqlAndMariadb, onOnly } from '../../support/stores.js';

const NOT_CHANGED = { code: 'ROW_NOT_CHANGED', message: expect.stringContaining('could not be changed') };
const taken = (...fields: string[]) => ({ code: 'UNIQUENESS', violations: [{ fields }] });

onOnly('postgres', (fixture) => {
  const role = () => `${fixture.schema}_user`;
  beforeAll(() => fixture.sql(`create role ${role()}; grant usage on schema ${fixture.schema} to ${role()}`));
  const dropRole = () => fixture.sql(`drop owned by ${role()}; drop role ${role()}`);

  /** Rows 1, 2 and 3: the user's own, one that they can only read, and one that they cannot see. */
  async function secured(more: object = {}, columns: object = {}) {
    const table = await ownTable(
      fixture,
      'access text not null, n integer, v integer, root integer',
      { access: 'text', n: 'integer', ...columns },
      more,
    );
    const [own, shown, hidden] = await table.rows.saveAll(
      ['own', 'shown', 'hidden'].map((access) => ({ access })),
    );
    await fixture.sql(`alter table ${table.name} enable row level security;
      create policy reading on ${table.name} for select using (access <> 'hidden');
      create policy writing on ${table.name} using (access = 'own');
      grant all on all tables in schema ${fixture.schema} to ${role()}`);
    const { db, store } = fixture.another(1);
    await run(db, `set role ${role()}`);
    return {
      ...table,
      all: table.rows,
      store,
      rows: store.repository<any>(table.definition),
      own,
      shown,
      hidden,
    };
  }

  describe('under row security', () => {
    afterAll(dropRole);

    test.each([false, true])(
      'a row that is hidden or only shown could not be changed (version: %s)',
      async (versioned) => {
        const { rows, all, store, own, shown, hidden } = await (versioned
          ? secured({ version: 'v' }, { v: 'integer' })
          : secured());

        for (const entity of [hidden, shown, { ...hidden, access: 'own' }, { ...shown, access: 'own' }]) {
          expect(await failure(rows.save({ ...entity, n: 1 }))).toMatchObject(NOT_CHANGED);
          expect(await failure(rows.remove(entity))).toBeInstanceOf(RowNotChangedError);
        }
        await store.transaction(async () => {
          expect(await failure(rows.remove(hidden))).toMatchObject(NOT_CHANGED);
          expect(await failure(rows.add({ ...hidden, access: 'own' }))).toMatchObject(taken('id'));
          expect(await failure(rows.save({ ...own, access: 'shown' }))).toMatchObject(NOT_CHANGED);
        });
        expect(await all.find()).toEqual([own, shown, hidden]);
      },
    );

    test('gone, stale and unchanged are still told from forbidden', async () => {
      const { rows, all, own } = await secured({ version: 'v' }, { v: 'integer' });
      const current = await rows.save(own);

      expect(await failure(rows.save(own))).toMatchObject({ code: 'CONCURRENCY' });
      expect(await failure(rows.remove(own))).toMatchObject({ code: 'CONCURRENCY' });
      await rows.remove(current);
      await rows.remove(current);
      expect(await failure(rows.save(current))).toMatchObject({ code: 'CONCURRENCY' });
      expect(await all.count()).toBe(2);
    });

    test('a root that may not be removed keeps its children', async () => {
      const children = await ownTable(fixture, 'root integer', {});
      const { name, rows, all, own, shown } = await secured({
        relations: { children: { many: children.definition, foreignKey: 'root' } },
      });
      await all.saveAll([own, shown].map((root) => ({ ...root, children: [{}] })));
      await fixture.sql(`create policy keeping on ${name} as restrictive for delete using (false)`);

      for (const removal of [
        () => rows.remove(own),
        () => rows.remove(shown),
        () => rows.removeWhere(everything()),
      ])
        expect(await failure(removal())).toMatchObject(NOT_CHANGED);
      expect(await children.rows.count()).toBe(2);
    });

    test('a child that may not be removed does not quietly stay in a list that dropped it', async () => {
      const roots = await ownTable(fixture, 'n integer', {});
      const { name, definition, store } = await secured();
      await fixture.sql(`insert into ${roots.name} default values; update ${name} set root = 1`);
      const rows = store.repository<any>({
        ...roots.definition,
        relations: { list: { many: definition, foreignKey: 'root' } },
      });
      const root = await rows.findByKey(1);

      expect(await failure(rows.save({ ...root, list: root.list.slice(0, 1) }))).toMatchObject(NOT_CHANGED);
      expect(
        (await rows.save({ ...root, list: [{ ...root.list[0], n: 1 }, root.list[1]] })).list,
      ).toMatchObject([{ n: 1 }, { n: null }]);
      expect(
        await failure(rows.save({ ...root, list: [root.list[0], { ...root.list[1], n: 1 }] })),
      ).toMatchObject(NOT_CHANGED);
    });

    test('a key whose target is hidden is not erased', async () => {
      const players = await ownTable(fixture, 'n integer, team integer', { n: 'integer' });
      const { definition, store } = await secured();
      await fixture.sql(`insert into ${players.name} (team) values (3)`);
      const rows = store.repository<any>({
        ...players.definition,
        relations: { side: { one: definition, foreignKey: 'team' } },
      });

      await rows.save({ ...(await rows.findByKey(1)), n: 1 });

      expect(await storedText(fixture, players.name, 'team')).toEqual(['3']);
    });
  });

  test('a deferred constraint that fails at the commit names its fields', async () => {
    const { name, rows } = await ownTable(
      fixture,
      'a_code text, n integer, unique (a_code, n) deferrable initially deferred',
      { code: { name: 'a_code', type: 'text' }, n: 'integer' },
    );
    await rows.save({ code: 'a', n: 1 });
    const insert = `insert into ${name} (a_code, n) values ('a', 1)`;

    expect(await failure(rows.save({ code: 'a', n: 1 }))).toMatchObject(taken('code', 'n'));
    expect(await failure(fixture.store.transaction(() => rows.save({ code: 'a', n: 1 })))).toMatchObject(
      taken('code', 'n'),
    );
    expect(
      await failure(fixture.store.transaction(() => run(fixture.store.connection, insert))),
    ).toMatchObject(taken('a_code', 'n'));
    expect(await rows.count()).toBe(1);
  });

  test('a view whose triggers write for it can be saved to, though it cannot be locked', async () => {
    const { name } = await ownTable(fixture, 'n integer', {});
    await fixture.sql(`insert into ${name} (n) values (1);
      create view summed as select id, cast(sum(n) as integer) as n from ${name} group by id;
      create function summed() returns trigger language plpgsql as $$ begin update ${name} set n = new.n where id = new.id; return new; end $$;
      create trigger summed instead of update on summed for each row execute function summed()`);

    expect(
      await fixture.store
        .repository<any>({ name: 'summed', key: 'id', columns: { id: 'integer', n: 'integer' } })
        .save({ id: 1, n: 5 }),
    ).toEqual({ id: 1, n: 5 });
  });

  test('a default beneath a view applies', async () => {
    const { name } = await ownTable(
      fixture,
      "state text not null default 'new', note text default 'none'",
      {},
    );
    await fixture.sql(`create view plain as select * from ${name}`);
    const rows = fixture.store.repository<any>({
      name: 'plain',
      key: 'id',
      columns: { id: 'integer', state: 'text', note: 'text' },
    });

    expect(await rows.save({})).toEqual({ id: 1, state: 'new', note: null });
  });

  test("a view's own expression is never written", async () => {
    const { name } = await ownTable(fixture, 'n integer', {});
    await fixture.sql(`create view doubled as select id, n, n * 2 as twice from ${name}`);
    const rows = fixture.store.repository<any>({
      name: 'doubled',
      key: 'id',
      columns: { id: 'integer', n: 'integer', twice: 'integer' },
    });

    expect(await rows.save({ ...(await rows.save({ n: 1 })), n: 2 })).toEqual({ id: 1, n: 2, twice: 4 });
  });
});

onEveryDatabase((fixture) => {
  async function throughView() {
    const { name } = await ownTable(fixture, 'email varchar(20) unique, shown integer', {});
    const view = `${name}_view`;
    await fixture.sql(
      `create view ${view} as select id, email as address, shown from ${name} where shown = 1`,
    );
    const instead = {
      insert: `insert into ${name} values (new.id, new.address, new.shown)`,
      update: `update ${name} set email = new.address, shown = new.shown where id = new.id`,
      delete: `delete from ${name} where id = old.id`,
    };
    for (const [event, sql] of fixture.name === 'sqlite' ? Object.entries(instead) : [])
      await fixture.sql(`create trigger ${view}_${event} instead of ${event} on ${view} begin ${sql}; end`);
    const columns = { id: 'integer', mail: { name: 'address', type: 'text' }, shown: 'integer' } as const;
    return { name, rows: fixture.store.repository<any>({ name: view, key: 'id', columns }) };
  }

  test('an index that refuses a write through a view names the fields', async () => {
    const { rows } = await throughView();
    const [, second] = await rows.saveAll([
      { id: 1, mail: 'a', shown: 1 },
      { id: 2, mail: 'b', shown: 1 },
    ]);

    expect(await failure(rows.save({ id: 3, mail: 'a', shown: 1 }))).toMatchObject(taken('mail'));
    expect(await failure(rows.save({ ...second, mail: 'a' }))).toMatchObject(taken('mail'));
  });

  test('a row may leave a view through a save, and then could not be changed through it', async () => {
    const { name, rows } = await throughView();
    const [first, second] = await rows.saveAll([
      { id: 1, mail: 'a', shown: 1 },
      { id: 2, mail: 'b', shown: 1 },
    ]);

    expect(await rows.save({ ...first, shown: 0 })).toEqual({ ...first, shown: 0 });
    expect(await failure(rows.save(first))).toMatchObject(NOT_CHANGED);
    expect(await failure(rows.remove(first))).toMatchObject(NOT_CHANGED);
    await rows.remove(second);
    await rows.remove(second);
    expect(await storedText(fixture, name, 'shown')).toEqual(['0']);
  });

  if (fixture.family === 'mariadb') return;

  /** Makes the table skip an event for rows where `n` is 0, after doing `first`. */
  async function skipping(name: string, event: string, first = 'select 1') {
    const on = `create trigger ${name}_${event} before ${event} on ${name} for each row when (old.n = 0)`;
    if (fixture.name === 'sqlite') return fixture.sql(`${on} begin ${first}; select raise(ignore); end`);
    const body = `begin ${first.replace(/^select/, 'perform')}; return null; end`;
    return fixture.sql(
      `create function ${name}_${event}() returns trigger language plpgsql as $$ ${body} $$; ${on} execute function ${name}_${event}()`,
    );
  }

  test('a write that a trigger skips is an error, in a batch too', async () => {
    const { name, rows } = await ownTable(fixture, 'n integer', { n: 'integer' });
    const saved = await rows.saveAll([{ n: 1 }, { n: 0 }]);
    await skipping(name, 'update');
    await skipping(name, 'delete');

    expect(await failure(rows.save({ id: 2, n: 5 }))).toMatchObject(NOT_CHANGED);
    expect(
      await failure(
        rows.saveAll([
          { id: 1, n: 5 },
          { id: 2, n: 5 },
        ]),
      ),
    ).toMatchObject(NOT_CHANGED);
    expect(await failure(rows.remove(saved[1]))).toMatchObject(NOT_CHANGED);
    expect(await rows.saveAll(saved)).toEqual(saved);
  });

  test('a trigger that marks a row in place of deleting it has removed it', async () => {
    const { name, rows } = await ownTable(fixture, 'n integer, deleted integer', { n: 'integer' });
    await skipping(name, 'delete', `update ${name} set deleted = 1 where id = old.id`);

    await rows.remove(await rows.save({ n: 0 }));

    expect(await storedText(fixture, name, 'deleted')).toEqual(['1']);
  });
});

onMysqlAndMariadb((fixture) => {
  test('removing what is gone through a view leaves no row, even on a table that cannot roll back', async () => {
    await fixture.sql('create table loose (id integer primary key) engine = MyISAM');
    await fixture.sql('create view loose_view as select * from loose');

    await fixture.store
      .repository<any>({ name: 'loose_view', key: 'id', columns: { id: 'integer' } })
      .remove({ id: 1 });

    expect(await storedText(fixture, 'loose', 'id')).toEqual([]);
  });
});
