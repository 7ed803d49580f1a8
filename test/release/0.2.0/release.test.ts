// The promises to users of 0.2.0. test/orms/release.test.ts runs the part that needs Prisma.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'specwise';
import { SqlStore } from 'specwise/sql';
import { typeErrors } from '../../support/compiler.js';
import { onEveryDatabase, onEveryStore } from '../../support/stores.js';
import { exportedNames, expectSamePages } from '../made.js';
import { runOnDrizzle, runOnOwnRepository, runOnTypeOrm } from './program.js';
import { FIELDS, indexNames, KEYS, lockRows, PAYMENTS, ROWS, RULES } from './samples.js';

const released = JSON.parse(readFileSync(join(__dirname, 'made.json'), 'utf8'));

test('every entry still exports every released name', () => {
  const now = exportedNames();

  expect(Object.keys(released.exports)).toHaveLength(9);
  for (const [entry, names] of Object.entries<string[]>(released.exports))
    expect([entry, names.filter((name) => !now[entry]!.includes(name))]).toEqual([entry, []]);
}, 120_000);

test("the release's program still compiles", () => {
  expect(typeErrors([join(__dirname, 'program.ts')])).toEqual([]);
}, 120_000);

test.each([runOnTypeOrm, runOnDrizzle, runOnOwnRepository])('it gives the same result: %p', async (run) => {
  expect(await run()).toEqual({
    members: ['ada@example.com of Engines'],
    picked: [{ email: 'ada@example.com', team: { name: 'Engines' } }],
    refused: ['email'],
    countAfterRollback: 2,
  });
});

test.each<any>(released.rules)('a rule keeps its document, expression and matches: $name', (stored) => {
  const [, rule] = RULES.find(([name]) => name === stored.name)!;

  const loaded = deserialize<any>(stored.document, { fields: FIELDS });

  expect(loaded.filter(ROWS).map(({ id }) => id)).toEqual(stored.matches);
  expect([serialize(rule), rule.expression]).toEqual([stored.document, stored.expression]);
});

onEveryStore((fixture) => {
  test('a stored cursor with sort options still leads to the same rows', async () => {
    const payments = await fixture.repository(PAYMENTS);
    await payments.saveAll(ROWS);

    await expectSamePages(payments, released.cursors);
  });
});

onEveryDatabase((fixture) => {
  test('indexes keep their names', () => {
    expect(indexNames(fixture.store)).toMatchObject(released.indexes[fixture.family]);
  });

  test.each(KEYS)("a save changes the same rows of the release's lock table: %s", async (name, key) => {
    const { statements, rows } = released.lockTable[fixture.family];
    await fixture.repository(PAYMENTS);
    for (const statement of statements) await fixture.sql(statement);
    const store = new SqlStore(fixture.db, fixture.dialect, { lockTable: 'specwise_locks' });

    expect(await lockRows(store, (text) => fixture.sql(text), key)).toEqual(rows[name]);
  });
});
