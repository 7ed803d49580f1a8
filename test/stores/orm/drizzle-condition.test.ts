import { aliasedTable } from 'drizzle-orm';
import { conditionSuite } from '../../support/rigs/condition-suite.js';
import { open } from '../../support/rigs/drizzle.js';
import { createTables } from '../../support/rigs/rig.js';
import { ids, rule } from '../../support/pages.js';
import { onEveryDatabase } from '../../support/stores.js';

conditionSuite(
  open,
  async ({ instance, tables }, condition) => await instance.select().from(tables.user).where(condition),
  1,
);

onEveryDatabase((fixture) =>
  test('a condition fits an aliased table, a relational query and an update', async () => {
    await createTables(fixture.db, fixture.dialect);
    const rig = await open(fixture);
    const { instance: db, tables } = rig;
    const users = rig.repository(rig.store(), 'user');
    await users.saveAll([{ age: 1 }, { age: 2, bossId: 1 }, { age: 2 }]);
    const own = rule((user) => user.age.eq(2).and(user.boss.age.eq(1)));

    expect(
      ids(
        await db
          .select()
          .from(aliasedTable(tables.user, 'u'))
          .where(users.condition(own, { alias: 'u' })),
      ),
    ).toEqual([2]);
    expect(ids(await db.query.user.findMany({ where: users.condition(own) }))).toEqual([2]);
    await db.update(tables.user).set({ age: 9 }).where(users.condition(own));
    expect(ids(await users.find(rule((user) => user.age.eq(9))))).toEqual([2]);
    await rig.close();
  }),
);
