import fc from 'fast-check';
import { where } from 'specwise';
import { expectAgreement } from '../../support/agreement.js';
import { LONG, rules, type Shape, valuesOf } from '../../support/arbitraries.js';
import { onEveryDatabase } from '../../support/stores.js';

const columns = {
  name: 'text',
  token: 'uuid',
  count: 'integer',
  serial: 'bigint',
  weight: 'number',
  flag: 'boolean',
  at: 'datetime',
} as const;
const SHAPE: Shape = { ...columns, parts: [{ name: 'text', count: 'integer' }] };
const definition: any = {
  name: 'things',
  key: 'id',
  columns: { id: 'integer', ...columns },
  relations: {
    parts: {
      many: { name: 'parts', key: 'id', columns: { id: 'integer', name: 'text', count: 'integer' } },
      foreignKey: 'thing_id',
    },
  },
};

onEveryDatabase((fixture) => {
  test(
    'a condition in a Kysely query selects what isSatisfiedBy does',
    async () => {
      const things = await fixture.repository<any>(definition);
      const rows = await things.saveAll(fc.sample(valuesOf(SHAPE), { seed: 3, numRuns: 30 }));

      await expectAgreement(rows, rules(SHAPE, { mistyped: false }), async (rule) => {
        const found = await fixture.db
          .selectFrom('things')
          .select('id')
          .where(things.condition(rule))
          .execute();
        return found.map(({ id }) => ({ id: Number(id) }));
      });
    },
    LONG,
  );

  test('a condition stays one operand, takes an alias, and serves updates', async () => {
    const things = await fixture.repository<any>(definition);
    await things.saveAll([
      { name: 'a', count: 1 },
      { name: 'b', count: 1 },
      { name: 'b', count: 2 },
    ]);
    const either = where<any>((thing) => thing.name.eq('a').or(thing.name.eq('b')).not().not());

    const found = await fixture.db
      .selectFrom('things as t')
      .select('t.name')
      .where('t.count', '=', 2)
      .where(things.condition(either, { alias: 't' }))
      .execute();
    await fixture.db
      .updateTable('things')
      .set({ count: 9 })
      .where(things.condition(where((thing) => thing.name.ne('b'))))
      .execute();

    expect(found).toEqual([{ name: 'b' }]);
    expect((await things.find()).map(({ count }) => count)).toEqual([9, 1, 2]);
  });
});
