import { everything, unique } from 'specwise';
import { ids, rule, streamed } from '../support/pages.js';
import {
  failure,
  type Fixture,
  gate,
  onEveryDatabase,
  onEveryServer,
  onEveryLayout,
} from '../support/stores.js';

const TEAMS: any = { name: 'teams', key: 'id', columns: { id: 'integer', tenant: 'integer' } };
const NOTES: any = { name: 'notes', key: 'id', columns: { id: 'integer', text: 'text' } };
const DOCS: any = {
  name: 'docs',
  key: 'id',
  columns: { id: 'integer', tenant: 'integer', slug: 'text', title: 'text' },
  uniqueness: (doc: any) => unique(doc, 'slug'),
  relations: {
    notes: { many: NOTES, foreignKey: 'doc_id' },
    team: { one: TEAMS, foreignKey: 'team_id', load: false },
    source: { one: () => DOCS, foreignKey: 'source_id', load: false },
    parts: { many: () => DOCS, foreignKey: 'whole_id', load: false },
    seeAlso: {
      many: () => DOCS,
      load: false,
      through: { name: 'see_also', foreignKey: 'doc_id', otherKey: 'other_id' },
    },
  },
};
const OURS = rule((doc) => doc.tenant.eq(1));

/** Document 1 is ours, and leads in every way to document 2, which is not. */
async function seeded(fixture: Fixture) {
  const all = (await fixture.repository<any>(DOCS)).including('source', 'parts', 'seeAlso');
  const teams = await fixture.store.repository<any>(TEAMS).saveAll([{ tenant: 1 }, { tenant: 2 }]);
  const theirs = {
    id: 2,
    tenant: 2,
    slug: 'theirs',
    title: 'secret',
    team: teams[1],
    notes: [{ id: 20, text: 'secret' }],
  };
  await all.save({
    id: 1,
    tenant: 1,
    slug: 'ours',
    team: teams[0],
    source: theirs,
    parts: [theirs],
    seeAlso: [theirs],
    notes: [{ id: 10 }],
  });
  const before = await all.find();
  const expectUnchanged = async () => expect(await all.find()).toEqual(before);
  return { all, ours: all.within(OURS), theirs, teams, expectUnchanged };
}

onEveryLayout((fixture) => {
  test('no read shows a row outside, not even through a relation, an order or a rule', async () => {
    const { ours } = await seeded(fixture);
    const other = rule((doc) => doc.id.eq(2));
    const answers = [
      await ours.find(),
      await streamed(ours),
      await ours.page(everything(), { size: 5 }),
      await ours.getOne(everything()),
      await ours.findFirst(everything(), { orderBy: { id: 'desc' } }),
      await ours.pick(everything(), ['title', 'source.title']),
    ];
    expect(JSON.stringify(answers)).not.toContain('secret');
    expect(answers[3]).toMatchObject({ id: 1, source: null, parts: [], seeAlso: [] });
    expect([
      await ours.findByKey(2),
      await ours.findOne(other),
      await ours.exists(other),
      await ours.count(),
    ]).toEqual([undefined, undefined, false, 1]);
    for (const probe of [
      (d: any) => d.source.title.eq('secret'),
      (d: any) => d.parts.length().gt(0),
      (d: any) => d.seeAlso.isEmpty().not(),
      (d: any) => d.id.lt(d.source.id),
    ])
      expect(await ours.exists(rule(probe))).toBe(false);
  });

  test('saving what was loaded leaves the unseen references, children and links alone', async () => {
    const { ours, expectUnchanged } = await seeded(fixture);
    await ours.save(await ours.findByKey(1));
    await expectUnchanged();
  });

  test('a forged key changes nothing, alone, in a batch or as a child', async () => {
    const { ours, expectUnchanged } = await seeded(fixture);
    const forged = { id: 2, tenant: 1, title: 'taken', notes: [] };
    for (const attempt of [
      () => ours.save(forged),
      () => ours.add(forged),
      () => ours.saveAll([{ id: 3, tenant: 1 }, forged]),
      () => ours.save({ id: 1, tenant: 1, parts: [forged] }),
      () => ours.save({ id: 3, tenant: 1, notes: [{ id: 20 }] }),
    ])
      expect((await failure(attempt())).message).toContain('id must be unique');
    expect(await ours.check(forged)).toMatchObject([{ fields: ['id'] }]);
    await ours.remove(forged);
    expect(await ours.removeWhere(rule((doc) => doc.id.ne(1)))).toBe(0);
    expect((await failure(ours.remove({ id: 1 }))).code).toBe('ROW_NOT_CHANGED');
    await expectUnchanged();
  });

  test('a save must satisfy the rule, and learns nothing of uniqueness if it does not', async () => {
    const { ours, expectUnchanged } = await seeded(fixture);
    for (const entity of [{ id: 3, tenant: 2, slug: 'theirs' }, { id: 1, tenant: 2 }, { id: 3 }]) {
      const violations = [{ rule: 'where', fields: ['tenant'], message: 'tenant must be 1' }];
      expect([(await failure(ours.save(entity))).violations, await ours.check(entity)]).toEqual([
        violations,
        violations,
      ]);
    }
    expect((await failure(ours.save({ id: 1, tenant: 1, parts: [{ id: 3, tenant: 2 }] }))).code).toBe(
      'VALIDATION',
    );
    await expectUnchanged();
  });

  test("uniqueness sees every row, but does not tell an outside row's key", async () => {
    const { ours } = await seeded(fixture);
    const keyFor = async (slug: string) =>
      (await failure(ours.save({ id: 3, tenant: 1, slug }))).violations[0].reasons[0].key;
    expect([await keyFor('ours'), await keyFor('theirs')]).toEqual([1, undefined]);
  });

  test("a rule on a reference goes by the stored row, whatever the caller's copy says", async () => {
    const { all, teams, expectUnchanged } = await seeded(fixture);
    const ours = all.within(rule((doc) => doc.team.tenant.eq(1)));
    const forged = { id: 3, team: { ...teams[1], tenant: 1 } };
    expect([(await failure(ours.save(forged))).code, await ours.check(forged)]).toMatchObject([
      'VALIDATION',
      [{ fields: ['team.tenant'] }],
    ]);
    await expectUnchanged();
    expect((await ours.save({ id: 3, team: { id: teams[0].id } })).id).toBe(3);
  });

  test('a rule on children holds of what was written', async () => {
    const { all, expectUnchanged } = await seeded(fixture);
    const annotated = all.within(rule((doc) => doc.notes.some((note: any) => note.text.isNull())));
    const loaded = await annotated.findByKey(1);
    expect((await failure(annotated.save({ ...loaded, notes: [] }))).code).toBe('VALIDATION');
    expect(await annotated.check({ ...loaded, notes: [] })).toHaveLength(1);
    await expectUnchanged();
    expect((await annotated.save({ ...loaded, title: 'new', notes: [{ id: 11 }] })).title).toBe('new');
  });

  test('within and including chain in any order, and each within narrows', async () => {
    const { all } = await seeded(fixture);
    const [first, second] = [all.within(OURS).including('team'), all.including('team').within(OURS)];
    expect(await first.find()).toEqual(await second.find());
    expect([
      (await first.findByKey(1)).team.tenant,
      await first.within(rule((doc) => doc.id.eq(2))).count(),
      await all.count(),
    ]).toEqual([1, 0, 2]);
    expect(() => all.within(undefined as any)).toThrow('within() needs a specification');
  });
});

onEveryDatabase((fixture) => {
  test('condition() has the rule too', async () => {
    const { ours } = await seeded(fixture);
    expect(
      ids(await fixture.db.selectFrom('docs').select('id').where(ours.condition(everything())).execute()).map(
        Number,
      ),
    ).toEqual([1]);
  });
});

onEveryServer((fixture) => {
  const WAITING = {
    postgres: "select 1 from pg_stat_activity where wait_event_type = 'Lock' and query like '%docs%'",
    mariadb:
      "select 1 from information_schema.processlist where db = database() and info like '%`docs`%' and id <> connection_id()",
  };

  test.each<[string, (ours: any) => Promise<unknown>]>([
    ['save', (ours) => ours.save({ id: 3, tenant: 1, title: 'changed' })],
    ['remove', (ours) => ours.remove({ id: 3 })],
    ['removeWhere', (ours) => ours.removeWhere(rule((doc) => doc.id.eq(3)))],
  ])('%s does not change a row that another writer moves out meanwhile', async (_, write) => {
    const { all, ours } = await seeded(fixture);
    await all.save({ id: 3, tenant: 1, title: 'kept', notes: [{ id: 30 }] });
    const [moved, mayCommit] = [gate(), gate()];
    const mover = fixture.db.transaction().execute(async (trx) => {
      await trx.updateTable('docs').set({ tenant: 2 }).where('id', '=', 3).execute();
      moved.open();
      await mayCommit.opened;
    });
    await moved.opened;
    const writing = Promise.allSettled([write(ours)]);
    while ((await fixture.sql(WAITING[fixture.family as 'postgres'])).length === 0);
    mayCommit.open();
    await Promise.all([mover, writing]);
    expect(await all.findByKey(3)).toMatchObject({ tenant: 2, title: 'kept', notes: [{ id: 30 }] });
  });
});
