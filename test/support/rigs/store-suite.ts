// What every ORM store must do, on the same tables.
import fc from 'fast-check';
import { everything, unique } from 'specwise';
import { SqlStore } from 'specwise/sql';
import { repositoryContract, storeContract } from 'specwise/testing';
import { z } from 'zod';
import { expectAgreement, ORM_VALUES } from '../agreement.js';
import { LONG, rules, type Shape, valuesOf } from '../arbitraries.js';
import { addTrigger } from '../own-tables.js';
import { ids, pagesOf, rule } from '../pages.js';
import { failure, gate, onEveryDatabase } from '../stores.js';
import { contractStore, createContractTables, createTables, type OpenRig, type Rig } from './rig.js';

const OWN: Shape = { email: 'text', age: 'integer', score: 'number', active: 'boolean', seenAt: 'datetime' };
const SHAPE: Shape = {
  ...OWN,
  team: { name: 'text' },
  boss: { age: 'integer', team: { name: 'text' } },
  posts: [{ title: 'text' }],
};
const byEmail = (user: any) => unique(user, 'email').ignoringCase();
const LOCKED = { lockTable: 'locks' };

export function storeSuite(open: OpenRig, { joinsOnSqlite = true } = {}) {
  onEveryDatabase((fixture) => {
    let rig: Rig;
    let store: any;
    const of = (model: any, options?: object) => rig.repository(store, model, options);
    beforeAll(async () => {
      rig = await open(fixture);
      for (const statement of rig.store(LOCKED).lockTableStatements()) await fixture.sql(statement);
    });
    beforeEach(async () => {
      await createTables(fixture.db, fixture.dialect);
      store = rig.store();
    });
    afterAll(() => rig.close());

    for (const { name, run } of repositoryContract(({ uniqueness, invariants, version }) =>
      of('item', { uniqueness, invariants, version }),
    ))
      test(name, run);

    describe('the store contract', () => {
      const lacks = open.lacks ?? ['ownedLists'];
      const openStore = async () => {
        await createContractTables(fixture.db, fixture.dialect);
        return contractStore(rig, store);
      };
      const fails = fixture.dialect === 'sqlite' ? (open.failsOnSqlite ?? []) : [];
      for (const { name, run } of storeContract(openStore, { lacks }))
        (fails.includes(name) ? test.failing : test)(name, run);
    });

    test(
      'a rule finds, sorts and pages what isSatisfiedBy selects, through relations',
      async () => {
        const sample = (shape: Shape, numRuns: number) =>
          fc.sample(valuesOf(shape, ORM_VALUES), { seed: 7, numRuns });
        const teams = await of('team').saveAll(sample({ name: 'text' }, 4));
        await of('user').saveAll(
          sample(OWN, 20).map((user, n) => ({
            ...user,
            team: teams[n % 5],
            boss: n > 3 ? { id: (n % 4) + 1 } : null,
          })),
        );
        await of('post').saveAll(
          sample({ title: 'text' }, 25).map((post, n) => ({ ...post, user: { id: (n % 13) + 1 } })),
        );
        const users = of('user');
        const rows = await users.including('team', 'boss.team', 'posts').find();
        await expectAgreement(rows, rules(SHAPE, { stored: ORM_VALUES, mistyped: false }), (any) =>
          users.find(any),
        );
        for (const field of ['email', 'score', 'seenAt', 'team.name']) {
          const valueOf = (row: any) => field.split('.').reduce((value, name) => value?.[name], row) ?? null;
          const found = await users.including('team').find(undefined, { orderBy: { [field]: 'desc' } });
          expect((await pagesOf(users, 3, { [field]: 'desc' })).flat()).toEqual(ids(found));
          const present = found.map(valueOf).filter((value: unknown) => value !== null);
          expect(
            present
              .slice(1)
              .filter((value: unknown, at: number) => rule((it) => it.gt(present[at])).isSatisfiedBy(value)),
          ).toEqual([]);
        }
        expect(
          await users.pick(
            rule((user) => user.id.eq(5)),
            ['id', 'boss.team.name'],
          ),
        ).toEqual([{ id: 5, boss: { team: { name: teams[0].name } } }]);
      },
      LONG,
    );

    test('a save leaves defaults and undefined fields alone, and writes only what changed', async () => {
      const users = of('user', { relations: ['team'] });
      const team = await of('team').save({ name: 'a' });
      const saved = await users.save({ email: 'a', age: 1, team });
      expect(saved).toMatchObject({ id: 1, role: 'member', score: null, team });
      expect(await users.save({ id: 1, age: 2 })).toEqual({ ...saved, age: 2 });
      expect((await users.save({ ...saved, team: null })).team).toBeNull();
      await addTrigger(fixture, 'users', 'tenant', 'coalesce(new.tenant, 0) + 1');
      await users.save(await users.findByKey(1));
      expect((await users.findByKey(1)).tenant).toBeNull();
    });

    test('a foreign key whose target does not load is never erased', async () => {
      await fixture.sql('insert into users (id, team_id) values (1, 99)');
      const users = of('user', { relations: ['team'] });
      await users.save({ ...(await users.findByKey(1)), age: 1 });
      expect(await fixture.sql('select age, team_id from users')).toEqual([{ age: 1, team_id: 99 }]);
    });

    test('what the database fills in or rewrites is checked as stored', async () => {
      await addTrigger(fixture, 'users', 'email', 'trim(new.email)');
      const users = of('user', {
        uniqueness: (user: any) =>
          unique(user, 'email')
            .or(unique(user, 'role', 'age'))
            .or(unique(user, 'price')),
      });
      await users.save({ email: 'a', age: 1, price: '1.00' });
      for (const [twin, fields] of [
        [{ email: ' a ' }, ['email']],
        [{ age: 1 }, ['role', 'age']],
        [{ price: '1' }, ['price']],
      ] as const)
        expect((await failure(users.save(twin))).violations).toMatchObject([{ fields }]);
      expect(await users.count()).toBe(1);
    });

    test("a schema, a reference's key and a composite key work", async () => {
      const users = of('user', {
        schema: z.object({ age: z.number() }),
        uniqueness: (user: any) => unique(user, 'team.id', 'age'),
      });
      const team = await of('team').save({});
      await users.save({ team, age: 1 });
      expect([
        (await failure(users.save({ team, age: 1 }))).code,
        (await failure(users.save({ age: 'one' }))).code,
      ]).toEqual(['UNIQUENESS', 'VALIDATION']);
      const seats = of('seat');
      const [first] = await seats.saveAll([
        { hall: 'a', number: 1 },
        { hall: 'a', number: 2 },
      ]);
      await seats.save({ ...first, holder: 'x' });
      expect(await seats.findByKey({ hall: 'a', number: 1 })).toEqual({ hall: 'a', number: 1, holder: 'x' });
      await seats.remove(first);
      expect(await seats.pick(everything(), ['number'])).toEqual([{ number: 2 }]);
    });

    test('uniqueIndexes gives an index, whose refusal has the fields', async () => {
      const users = of('user', { uniqueness: (user: any) => unique(user, 'age') });
      for (const statement of users.uniqueIndexes({})) await fixture.sql(statement);
      await users.save({ age: 1 });
      for (const repository of [users, of('user')])
        expect((await failure(repository.save({ age: 1 }))).violations).toMatchObject([{ fields: ['age'] }]);
    });

    test('a save goes on once the index of its key has been dropped', async () => {
      const users = of('user', { uniqueness: (user: any) => unique(user, 'age').nullsEqual() });
      for (const statement of users.uniqueIndexes({})) await fixture.sql(statement);
      await users.save({ age: 1 });
      await createTables(fixture.db, fixture.dialect);

      await users.save({ age: 1 });
      expect((await failure(users.save({ age: 1 }))).code).toBe('UNIQUENESS');
    });

    test('within neither shows nor changes a row outside', async () => {
      const all = of('user', { relations: ['boss'] });
      const theirs = await all.save({ tenant: 2, email: 'secret' });
      await all.save({ tenant: 1, boss: theirs });
      const [before, ours] = [await all.find(), all.within(rule((user) => user.tenant.eq(1)))];
      expect(await ours.find()).toMatchObject([{ id: 2, boss: null }]);
      expect(await ours.exists(rule((user) => user.boss.email.eq('secret')))).toBe(false);
      await ours.save(await ours.findByKey(2));
      await ours.remove(theirs);
      expect([
        (await failure(ours.save({ id: 1, tenant: 1 }))).code,
        (await failure(ours.save({ id: 2, tenant: 2 }))).code,
      ]).toEqual(['UNIQUENESS', 'VALIDATION']);
      expect(await all.find()).toEqual(before);
    });

    test("a transaction takes in the ORM's own writes, and a nested one is a savepoint", async () => {
      const teams = of('team');
      const write = async (name: string, fails: boolean) => {
        await teams.save({ name });
        await rig.addTeam(store.connection, name);
        if (fails) throw new Error('no');
      };
      await failure(store.transaction(() => write('undone', true)));
      await store.transaction(async () => {
        await failure(store.transaction(() => write('inner', true)));
        await write('kept', false);
      });
      expect((await teams.find()).map(({ name }: any) => name)).toEqual(['kept', 'kept']);
    });

    test("a refused save does not take other callers' writes with it", async () => {
      const users = of('user', { uniqueness: byEmail });
      await users.save({ email: 'a' });
      const others = async () => {
        for (let n = 0; n < 20; n++) await rig.addTeam(store.connection, 'other');
      };
      await Promise.all([...Array.from({ length: 5 }, () => failure(users.save({ email: 'a' }))), others()]);
      expect(await of('team').count()).toBe(20);
    });

    test("join runs inside the user's transaction, or refuses by name", async () => {
      store = rig.store(LOCKED);
      const users = of('user', { uniqueness: byEmail });
      const joined = (level: any, work: () => Promise<unknown>, own = store) =>
        rig.transaction(level, (handle) => own.join(handle, work));
      if (fixture.name === 'sqlite' && !joinsOnSqlite)
        return expect(joined('READ COMMITTED', users.count)).rejects.toThrow('Use store.transaction()');
      await joined('READ COMMITTED', () => users.save({ email: 'a' }));
      await failure(
        rig.transaction('READ COMMITTED', (handle) =>
          store.join(handle, () => users.save({ email: 'b' })).then(() => Promise.reject(new Error('no'))),
        ),
      );
      await expect(store.join(store.connection, users.count)).rejects.toThrow('in no transaction');
      if (fixture.name !== 'sqlite')
        await expect(joined('REPEATABLE READ', () => users.save({ email: 'c' }))).rejects.toThrow(
          'runs at REPEATABLE READ',
        );
      if (fixture.name === 'mariadb')
        await expect(joined('READ COMMITTED', users.count, rig.store())).rejects.toThrow('lockTable');
      expect(await users.count()).toBe(1);
    });

    test('an unknown relation, field or option is named', async () => {
      expect(() => of('user', { relations: ['teem'] })).toThrow('teem is no relation');
      expect(() => of('user', { uniquness: byEmail })).toThrow('no option uniquness');
      await expect(of('user').find(rule((user) => user.emial.eq('a')))).rejects.toThrow('reads emial');
      await expect(of('user').removeWhere(rule((user) => user.id.ne('1')))).rejects.toThrow('holds a number');
    });

    if (fixture.name === 'sqlite') return;

    test.each([{}, LOCKED])(
      'sixteen waiters outlast a rival that saves through SqlStore, with %j',
      async (options) => {
        const definition: any = {
          name: 'users',
          key: 'id',
          columns: { id: 'integer', email: 'text' },
          uniqueness: byEmail,
        };
        const sql = new SqlStore(fixture.db, fixture.dialect, options);
        const users = rig.repository(rig.store(options), 'user', { uniqueness: byEmail });
        const saved = gate();
        // With the default locks, the wait passes Prisma's own limits of 2 and 5 seconds.
        const holding = sql.transaction(async () => {
          await sql.repository(definition).save({ email: 'a' });
          saved.open();
          await new Promise((resolve) => setTimeout(resolve, options === LOCKED ? 200 : 5500));
        });
        await saved.opened;
        const errors = await Promise.all(
          Array.from({ length: 16 }, () => failure(users.save({ email: 'A' }))),
        );
        await holding;
        expect(errors.map(({ code }) => code)).toEqual(Array(16).fill('UNIQUENESS'));
      },
    );
  });
}
