// What every store must do inside the transaction of a library that the application uses.
import { unique } from 'specwise';
import { rule } from '../support/pages.js';
import { createTables } from '../support/rigs/rig.js';
import { failure, type Fixture, gate, onEveryServer } from '../support/stores.js';

/** A store with a lock table, in an application. `transaction` nests as a savepoint, and is at READ COMMITTED unless told. */
export interface Application {
  store: any;
  teams(options: object): any;
  transaction<R>(work: () => Promise<R>, level?: 'REPEATABLE READ'): Promise<R>;
  /** A write of the application's own, in its current transaction. */
  rename(id: number, name: string): Promise<unknown>;
  close(): Promise<unknown>;
}

export function transactionSuite(open: (fixture: Fixture) => Promise<Application>) {
  onEveryServer((fixture) => {
    let app: Application;
    let teams: any;
    const committed = async () =>
      (await fixture.sql('select name from teams order by id')).map(({ name }: any) => name);
    const undone = (work: () => Promise<unknown>) =>
      expect(app.transaction(() => work().then(() => Promise.reject(new Error('undone'))))).rejects.toThrow(
        'undone',
      );

    beforeAll(async () => {
      app = await open(fixture);
      for (const statement of app.store.lockTableStatements()) await fixture.sql(statement);
      teams = app.teams({ uniqueness: (team: any) => unique(team, 'name').ignoringCase() });
    });
    beforeEach(async () => {
      await createTables(fixture.db, fixture.dialect, 'teams');
      await teams.save({ name: 'old' });
    });
    afterAll(() => app.close());

    test('a save, a removal and a read are part of the transaction, and are rolled back with it', async () => {
      await undone(async () => {
        await teams.save({ name: 'new' });
        await teams.remove(await teams.findByKey(1));
        expect([await teams.find(), await committed()]).toMatchObject([[{ name: 'new' }], ['old']]);
      });

      expect(await committed()).toEqual(['old']);
    });

    test('a row that the application has just updated is seen, and can be saved', async () => {
      await app.transaction(async () => {
        await app.rename(1, 'renamed');
        await teams.save({ ...(await teams.getOne(rule((team) => team.name.eq('renamed')))), tenant: 1 });
      });

      expect(await fixture.sql('select name, tenant from teams')).toEqual([{ name: 'renamed', tenant: 1 }]);
    });

    test('a refused save, or a nested transaction that fails, undoes only itself', async () => {
      await app.transaction(async () => {
        await Promise.all([
          teams.save({ name: 'a' }),
          failure(teams.save({ name: 'OLD' })),
          app.rename(1, 'Old'),
        ]);
        await undone(() => teams.save({ name: 'b' }));
        await failure(
          app.store.transaction(() => teams.saveAll([{ name: 'c' }]).then(() => teams.add({ name: 'A' }))),
        );
      });

      expect(await committed()).toEqual(['Old', 'a']);
    });

    test('a race has one winner, and its lock is held until the commit', async () => {
      const saved = gate();
      const first = app.transaction(async () => {
        await teams.save({ name: 'a' });
        saved.open();
        await new Promise((resolve) => setTimeout(resolve, 150));
      });
      await saved.opened;
      const rivals = ['A', 'A', 'b', 'B', 'b', 'B'].map((name) =>
        app.transaction(() => teams.save({ name })),
      );

      const outcomes = await Promise.allSettled([first, ...rivals, teams.save({ name: 'A' })]);

      expect(outcomes.flatMap((outcome: any) => outcome.reason?.code ?? [])).toEqual(
        Array(6).fill('UNIQUENESS'),
      );
      expect((await committed()).join().toLowerCase()).toBe('old,a,b');
    });

    test('a transaction that could not be race-free can read, but not write', async () => {
      const inside = (work: () => Promise<unknown>) => app.transaction(work, 'REPEATABLE READ');

      expect(await inside(() => teams.count())).toBe(1);
      await expect(inside(() => teams.save({ name: 'a' }))).rejects.toThrow('REPEATABLE READ');
      expect(await committed()).toEqual(['old']);
    });
  });
}
