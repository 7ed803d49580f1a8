// The promises to users of 0.1.0: their programs keep working, and what they stored keeps its meaning.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize } from 'specwise';
import { typeErrors } from '../support/compiler.js';
import { onEveryDatabase, onEveryStore, onMysqlAndMariadb, onOnly } from '../support/stores.js';
import { expectSamePages, exportedNames, indexNames, lockNames } from './made.js';
import { runProgram } from './program.js';
import { CANDIDATES, FIELDS, FINE, ITEMS, KEYS, LOCKED, ROWS } from './samples.js';

const released = JSON.parse(readFileSync(join(__dirname, '0.1.0.json'), 'utf8'));

test('every entry still exports every released name', () => {
  const now = exportedNames();

  for (const [entry, names] of Object.entries<string[]>(released.exports))
    expect([entry, names.filter((name) => !now[entry]!.includes(name))]).toEqual([entry, []]);
}, 120_000);

test("a program that implements the release's interfaces by hand still compiles and runs", async () => {
  expect(typeErrors([join(__dirname, 'program.ts')])).toEqual([]);
  expect(await runProgram()).toEqual({ names: ['Bo', 'Ann'], refused: ['name'], calls: 3 });
}, 120_000);

test.each<any>(released.rules)('a stored rule still matches the same entities: $name', (stored) => {
  const fields = { ...FIELDS, tags: 'text', 'lines.price': 'number' } as const;

  const rule = deserialize<any>(stored.document, { fields });

  expect(rule.filter(CANDIDATES).map(({ id }) => id)).toEqual(stored.matches);
});

onEveryStore((fixture) => {
  test('a stored cursor still leads to the same rows', async () => {
    const items = await fixture.repository(ITEMS);
    await items.saveAll(ROWS);

    await expectSamePages(items, released.cursors);
  });
});

onEveryDatabase((fixture) => {
  test('a stored cursor that holds more digits than load still leads to the same rows', async () => {
    const fine = await fixture.repository<any>(FINE.definition, FINE.types);
    await fixture.sql(FINE.insert(fixture.family));

    await expectSamePages(fine, released.fineCursors[fixture.family]);
  });

  test('indexes keep their names', () => {
    expect(indexNames(fixture.store)).toMatchObject(released.indexes[fixture.family]);
  });
});

test.each(KEYS)("an adapter's locks keep their names: %s", async (name, uniqueness) => {
  expect(await lockNames(uniqueness)).toEqual(released.locks[name].adapter);
});

onOnly('postgres', (fixture) => {
  test.each(KEYS)("a save holds the release's locks: %s", async (name, uniqueness) => {
    const items = await fixture.repository({ ...ITEMS, uniqueness });
    const values: string[] = released.locks[name].postgres;
    const shared = values.includes('0') || values.length === 0 ? [] : ['0 ShareLock'];

    const held = await fixture.store.transaction(async () => {
      await items.save({ ...LOCKED, id: 1 });
      return fixture.sql(
        `select cast(cast(objid as bigint) as bit(32))::integer || ' ' || mode as lock from pg_locks
         where locktype = 'advisory' and objsubid = 2 and classid = cast('items' as regclass)`,
      );
    });

    expect(held.map(({ lock }) => lock).sort()).toEqual(
      [...shared, ...values.map((value) => `${value} ExclusiveLock`)].sort(),
    );
  });
});

onMysqlAndMariadb((fixture) => {
  test.each(KEYS)("a save holds the release's locks: %s", async (name, uniqueness) => {
    const items = await fixture.repository({ ...ITEMS, uniqueness });
    const values: string[] = released.locks[name].mariadb;
    const table = createHash('sha256').update(`["${fixture.schema}","items"]`).digest('hex').slice(0, 12);
    const countHeld = async (suffixes: unknown[]) => {
      const held = suffixes.map(
        (suffix) => `(is_used_lock('specwise:${table}:${String(suffix)}') > 0) is true`,
      );
      return Number((await fixture.sql(`select 0 ${held.map((sql) => `+ (${sql})`).join(' ')} as n`))[0].n);
    };

    const held = await fixture.store.transaction(async () => {
      await items.save({ ...LOCKED, id: 1 });
      return { values: await countHeld(values), seats: await countHeld([...Array(128).keys()]) };
    });

    expect(held).toEqual({ values: values.length, seats: name === 'no key' ? 128 : 1 });
  });
});
