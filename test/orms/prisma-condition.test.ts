import { nothing } from 'specwise';
import { rule } from '../support/pages.js';
import { conditionSuite } from '../support/rigs/condition-suite.js';
import { createTables } from '../support/rigs/rig.js';
import { onEveryDatabase } from '../support/stores.js';
import { open } from './rig.js';

conditionSuite(open, ({ instance }, where) => instance.user.findMany({ where }), 0.3);

onEveryDatabase((fixture) =>
  test('a condition serves groupBy and updateMany, inside a where of your own too', async () => {
    await createTables(fixture.db, fixture.dialect);
    const rig = await open(fixture);
    const { user: own } = rig.instance;
    const users = rig.repository(rig.store(), 'user');
    await users.saveAll([
      { age: 1, price: '2.5' },
      { age: 2, price: '10' },
      { age: null, price: '10' },
    ]);
    const where = users.condition(rule((user) => user.age.ne(2).and(user.price.gt(2))));

    expect(await own.groupBy({ by: ['role'], where, _count: true })).toEqual([{ role: 'member', _count: 2 }]);
    for (const none of [
      users.condition(nothing()),
      { AND: [users.condition(nothing())] },
      { OR: [users.condition(nothing())] },
    ])
      expect(await own.updateMany({ where: none, data: { age: 9 } })).toEqual({ count: 0 });
    for (const all of [
      { OR: [users.condition(nothing().not()), { age: 1 }] },
      { NOT: users.condition(nothing()) },
    ])
      expect(await own.count({ where: all })).toBe(3);
    expect(() => users.condition(rule((user) => user.email.ignoringCase().eq('a')))).toThrow(
      'cannot say the rule',
    );
    await rig.close();
  }),
);
