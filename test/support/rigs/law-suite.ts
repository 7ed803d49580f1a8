// What every ORM store must do where SQL sees a value otherwise than the ORM, or others share its connection.
import { unique } from 'specwise';
import { ids, pagesOf, rule } from '../pages.js';
import { failure, gate, onEveryDatabase } from '../stores.js';
import { createTables, type OpenRig, type Rig } from './rig.js';

const by = (field: string) => ({ uniqueness: (row: any) => unique(row, field) });

export function lawSuite(open: OpenRig) {
  onEveryDatabase((fixture) => {
    let rig: Rig;
    let store: any;
    const of = (model: any, options?: object) => rig.repository(store, model, options);
    const retype = (column: string, postgres: string, mariadb: string) =>
      fixture.sql(
        `alter table users ${fixture.name === 'postgres' ? `alter ${column} type ${postgres}` : `modify ${column} ${mariadb}`}`,
      );
    // Each test has a new instance of the ORM, since a store reads the catalog only once.
    beforeEach(async () => {
      await createTables(fixture.db, fixture.dialect);
      rig = await open(fixture);
      store = rig.store();
    });
    afterEach(() => rig.close());

    test.each([
      ['email', 'a\0b'],
      ['email', 'a\ud800'],
      ['age', { increment: 1000 }],
      ['seenAt', new Date(NaN)],
    ])('%s cannot be %j, which the ORM would store as something else', async (field, value) => {
      const saved = await of('user').save({ age: 1 });
      for (const user of [{}, saved])
        expect(await failure(of('user', by('email')).save({ ...user, [field]: value }))).toMatchObject({
          code: 'VALIDATION',
          violations: [{ fields: [field] }],
        });
      expect(await of('user').find()).toEqual([saved]);
    });

    test('a given key of 0 is stored as 0', async () => {
      expect((await of('team').save({ id: 0, name: 'a' })).id).toBe(0);
      expect(await fixture.sql('select id from teams')).toEqual([{ id: 0 }]);
    });

    test('hundreds of rows with a key of two parts are saved, found and removed', async () => {
      const seats = Array.from({ length: 520 }, (_, number) => ({
        hall: `h${number}`,
        number,
        holder: null,
      }));
      expect(await of('seat').saveAll(seats)).toEqual(seats);
      expect(await of('seat').find(undefined, { orderBy: { number: 'asc' } })).toEqual(seats);
      expect(await of('seat').removeWhere(rule((seat) => seat.number.gt(0)))).toBe(519);
    });

    test("the user's own writes beside a refused save are all kept", async () => {
      await fixture.sql('create unique index by_age on users (age)');
      await of('user').save({ age: 1 });
      await store.transaction(async () => {
        const { connection } = store;
        const inserts = async () => {
          for (let n = 0; n < 10; n++) await rig.addTeam(connection, 'kept');
        };
        await Promise.all([failure(of('user').save({ age: 1 })), inserts(), inserts(), inserts()]);
      });
      expect(await of('team').count()).toBe(30);
    });

    if (fixture.name !== 'sqlite' || !open.failsOnSqlite) {
      test("the user's own writes beside a join whose save is refused are all kept", async () => {
        store = rig.store({ lockTable: 'locks' });
        await fixture.sql('drop table if exists locks');
        for (const statement of store.lockTableStatements()) await fixture.sql(statement);
        await fixture.sql('create unique index by_age on users (age)');
        await of('user').save({ age: 1 });
        await rig.transaction('READ COMMITTED', async (handle) => {
          const inserts = async () => {
            for (let n = 0; n < 20; n++) await rig.addTeam(handle, 'kept');
          };
          const refused = async () => {
            for (let n = 0; n < 3; n++) await failure(of('user').save({ age: 1 }));
          };
          await Promise.all([store.join(handle, refused), inserts(), inserts()]);
        });
        expect(await of('team').count()).toBe(40);
      });

      test("a save beside the ORM's own nested transaction is not undone with it", async () => {
        await store.transaction(async () => {
          const { connection } = store;
          const undone = async (inner: any) => {
            await rig.addTeam(inner, 'undone');
            await of('user').save({ email: 'undone' });
            await new Promise((resolve) => setTimeout(resolve, 150));
            throw new Error('no');
          };
          const nested = failure(
            (connection.transaction ?? connection.$transaction).call(connection, undone),
          );
          await new Promise((resolve) => setTimeout(resolve, 10));
          await of('user').save({ email: 'kept' });
          expect((await nested).message).toBe('no');
        });
        expect([await of('team').count(), await of('user').find()]).toMatchObject([0, [{ email: 'kept' }]]);
      });
    }

    if (fixture.family !== 'mariadb')
      test('a write that a trigger skips is an error', async () => {
        const saved = await of('team').save({ name: 'a' });
        if (fixture.name === 'postgres')
          await fixture.sql(
            'create or replace function skip() returns trigger language plpgsql as $$ begin return null; end $$',
          );
        const action =
          fixture.name === 'postgres'
            ? 'for each row execute function skip()'
            : 'begin select raise(ignore); end';
        for (const event of ['update', 'delete'])
          await fixture.sql(`create trigger skip_${event} before ${event} on teams ${action}`);

        for (const write of [
          () => of('team').save({ ...saved, name: 'b' }),
          () => of('team', by('name')).save({ ...saved, name: 'b' }),
          () => of('team').remove(saved),
          () => of('team').removeWhere(rule((team) => team.name.eq('a'))),
        ])
          expect((await failure(write())).code).toBe('ROW_NOT_CHANGED');
        expect(await of('team').find()).toEqual([saved]);
      });

    if (fixture.name === 'sqlite') return;

    test('a column of single precision compares as it loads, whatever the model says', async () => {
      await retype('score', 'real', 'float');
      const users = of('user', by('score'));
      const saved = await users.saveAll([{ score: 4.7 }, { score: 0.1 }, { score: 4.8 }]);
      expect((await failure(users.save({ score: 4.7 }))).code).toBe('UNIQUENESS');
      expect(ids(await users.find(rule((user) => user.score.lt(saved[0].score))))).toEqual([2]);
      expect(await pagesOf(users, 1, { score: 'desc' })).toEqual([[3], [1], [2]]);
    });

    test('a column of fixed width compares as it loads', async () => {
      await retype('email', 'char(6)', 'char(6)');
      const users = of('user', by('email'));
      const saved = await users.save({ email: 'ab' });
      for (const email of ['ab', 'ab '])
        expect((await failure(users.save({ email }))).code).toBe('UNIQUENESS');
      expect(await users.find(rule((user) => user.email.eq(saved.email)))).toEqual([saved]);
    });

    if (fixture.name === 'postgres')
      test('a column that is altered while the program runs costs one refusal, and no duplicate', async () => {
        const users = of('user', by('score'));
        await users.save({ score: 1 });
        await retype('score', 'real', 'float');
        expect((await failure(users.save({ score: 4.7 }))).message).toMatch(/does not hold score of/);
        await users.save({ score: 4.7 });
        expect((await failure(users.save({ score: 4.7 }))).code).toBe('UNIQUENESS');
      });

    if (fixture.family === 'mariadb')
      test("nothing is stored once a deadlock of the user's own query has been caught", async () => {
        await fixture.sql('create unique index by_name on teams (name)');
        const [first, second] = [gate(), gate()];
        // The rival has written more, so the server picks our transaction as the victim.
        const rival = fixture.db.transaction().execute(async (trx) => {
          await trx
            .insertInto('teams')
            .values(Array.from({ length: 50 }, (_, n) => ({ name: `b${n}` })))
            .execute();
          first.open();
          await second.opened;
          await trx.insertInto('teams').values({ name: 'a' }).execute();
        });
        const ours = store.transaction(async () => {
          await first.opened;
          await rig.addTeam(store.connection, 'a');
          second.open();
          await failure(rig.addTeam(store.connection, 'b0'));
          await of('user').save({ email: 'a' });
        });
        expect((await failure(ours)).code).toBe('CONCURRENCY');
        await rival;
        expect(await of('user').count()).toBe(0);
      });
  });
}
