import { anyOf, everything } from 'specwise';
import { statementsOf } from '../../support/own-tables.js';
import { ids, rule, streamed } from '../../support/pages.js';
import { onEveryDatabase } from '../../support/stores.js';

const ROWS: any = { name: 'counted', key: 'id', columns: { id: 'integer', n: 'integer' } };
const many = <T>(length: number, make: (n: number) => T) => Array.from({ length }, (_, n) => make(n));

onEveryDatabase((fixture) => {
  test('saveAll of 5,000 stored parents with two children each takes at most 200 statements', async () => {
    const parents = await fixture.repository<any>({
      ...ROWS,
      name: 'parents',
      relations: { children: { many: ROWS, foreignKey: 'parent_id' } },
    });
    await fixture.sql('create index by_parent on counted (parent_id)');
    const saved = await parents.saveAll(many(5000, (n) => ({ n, children: [{ n }, { n }] })));
    const changed = saved.map((parent) => ({
      ...parent,
      n: -1,
      children: parent.children.map((child: any) => ({ ...child, n: -1 })),
    }));
    expect((await statementsOf(fixture, () => parents.saveAll(changed))).length).toBeLessThanOrEqual(200);
    expect(await parents.find()).toEqual(changed);
  });

  test('saveAll of 10,000 rows, new and stored in turn, takes at most 200 statements', async () => {
    const rows = await fixture.repository<any>(ROWS);
    const saved = await rows.saveAll(many(5000, () => ({ n: 0 })));
    const mixed = saved.flatMap((row) => [{ n: row.id }, { ...row, n: -row.id }]);
    let result: any[] = [];
    expect(
      (await statementsOf(fixture, async () => (result = await rows.saveAll(mixed)))).length,
    ).toBeLessThanOrEqual(200);
    expect(result).toMatchObject(mixed);
  });

  test('many equalities on one field are one list, and so are their negations', async () => {
    const rows = await fixture.repository<any>(ROWS);
    await rows.saveAll([{ n: 5 }, { n: -5 }, { n: null }]);
    const any = anyOf(...many(10_000, (n) => rule((row) => row.n.eq(n))));
    const none = many(20, (n) => rule((row) => row.n.ne(n))).reduce((all, one) => all.and(one), everything());
    expect([ids(await rows.find(any)), ids(await rows.find(any.not())), ids(await rows.find(none))]).toEqual([
      [1],
      [2, 3],
      [2, 3],
    ]);
    expect(fixture.statements.at(-3)!.sql).not.toContain(' or ');
  });

  test('a stream by a column with no index sorts the table a few times, and gives the order of find', async () => {
    const rows = await fixture.repository<any>(ROWS);
    await rows.saveAll(many(12_000, (n) => ({ n: n % 7 ? (n * 7919) % 500 : null })));
    let found: any[] = [];
    const statements = await statementsOf(fixture, async () => (found = await streamed(rows, { n: 'desc' })));
    expect(statements.filter((sql) => sql.includes('order by'))).toHaveLength(3);
    expect(ids(found)).toEqual(ids(await rows.find(undefined, { orderBy: { n: 'desc' } })));
  });
});
