import { unique } from 'specwise';
import { DrizzleStore, toDrizzle } from 'specwise/drizzle';
import { ownTable } from '../../support/own-tables.js';
import { rule } from '../../support/pages.js';
import { connectDrizzle, CORES, open } from '../../support/rigs/drizzle.js';
import { storeSuite } from '../../support/rigs/store-suite.js';
import { failure, onEveryDatabase } from '../../support/stores.js';

storeSuite(open, { joinsOnSqlite: false });

onEveryDatabase((fixture) => {
  const { table, id, text, integer, customType } = CORES[fixture.name];
  const lowered = customType({ dataType: () => 'text', toDriver: (value: string) => value.toLowerCase() });
  const negated = customType({
    dataType: () => 'integer',
    toDriver: (value: number) => -value,
    fromDriver: (value: number) => -value,
  });
  let connection: ReturnType<typeof connectDrizzle>;
  let stamps = 0;
  beforeAll(() => void (connection = connectDrizzle(fixture, {})));
  afterAll(() => connection.close());

  async function notes() {
    const { name } = await ownTable(fixture, 'slug text, debt integer, body text, last_stamp integer', {});
    const own = table(name, {
      id: id(),
      slug: lowered(),
      debt: negated(),
      body: text().$defaultFn(() => 'empty'),
      lastStamp: integer().$onUpdate(() => ++stamps),
    });
    const store = new DrizzleStore(connection.db);
    return {
      own,
      store,
      rows: store.repository(own, { uniqueness: (note: any) => unique(note, 'slug') }) as any,
    };
  }

  test('$defaultFn and $onUpdate keep working, and a stale stamp is not written back', async () => {
    const { rows } = await notes();
    const first = await rows.save({ slug: 'a' });
    const second = await rows.save({ ...first, body: 'b' });
    const third = await rows.save({ ...first, body: 'c' });
    expect([first.body, third.lastStamp > second.lastStamp, second.lastStamp > first.lastStamp]).toEqual([
      'empty',
      true,
      true,
    ]);
    expect(await rows.save(third)).toEqual(third);
  });

  test('a custom type that rewrites a key is checked as stored, and one that changes values is refused in rules', async () => {
    const { rows, own } = await notes();
    expect(await rows.save({ slug: 'Ab', debt: 5 })).toMatchObject({ slug: 'ab', debt: 5 });
    expect((await failure(rows.save({ slug: 'AB' }))).code).toBe('UNIQUENESS');
    await expect(rows.find(rule((note) => note.debt.gt(0)))).rejects.toThrow(/on debt .* custom type/);
    await expect(rows.find(undefined, { orderBy: { debt: 'asc' } })).rejects.toThrow('custom type');
    expect(() =>
      toDrizzle(
        rule((note) => note.debt.gt(0)),
        own,
      ),
    ).toThrow('custom type');
  });

  if (fixture.name !== 'sqlite') return;

  test('a transaction that waits for a timer is rolled back before another caller can write', async () => {
    const { rows, store, own } = await notes();
    const waiting = store.transaction(async () => {
      await rows.save({ slug: 'undone' });
      await new Promise((resolve) => setTimeout(resolve, 20));
    });
    setTimeout(() => connection.db.insert(own).values({ slug: 'other' }).run(), 10);
    await expect(waiting).rejects.toThrow('waited for a timer or for input');
    expect(await rows.find()).toMatchObject([{ slug: 'other' }]);
  });
});
