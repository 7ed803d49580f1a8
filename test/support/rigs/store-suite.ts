// What every ORM store must do, on the same tables.
import { unique } from 'specwise';
import { SqlStore } from 'specwise/sql';
import { addTrigger } from '../own-tables.js';
import { failure, gate, onEveryDatabase } from '../stores.js';
import { createContractTables, createTables, type OpenRig, type Rig } from './rig.js';
import { repositorySuite } from './repository-suite.js';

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

    repositorySuite(
      open,
      () => ({ rig, store, dialect: fixture.dialect }),
      () => createContractTables(fixture.db, fixture.dialect),
      fixture.dialect === 'sqlite' ? open.failsOnSqlite : [],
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
      if (fixture.family === 'mariadb')
        await expect(joined('READ COMMITTED', users.count, rig.store())).rejects.toThrow('lockTable');
      expect(await users.count()).toBe(1);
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
