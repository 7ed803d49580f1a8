import { execFileSync } from 'node:child_process';
import sinon from 'sinon';
import { ConcurrencyError } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { ownTable } from '../support/own-tables.js';
import { script } from '../support/processes.js';
import { failure, gate, onOnly } from '../support/stores.js';
import { run } from '../support/databases.js';

const FAKES: [string, () => () => void][] = [
  ['Jest', () => (jest.useFakeTimers(), () => jest.useRealTimers())],
  [
    'Sinon',
    () => {
      const clock = sinon.useFakeTimers();
      return () => clock.restore();
    },
  ],
];

test.each(FAKES)("a transaction is repeated under %s's fake timers", async (_, fake) => {
  const work = jest.fn().mockRejectedValueOnce(new ConcurrencyError('stale')).mockResolvedValue('done');
  const restore = fake();

  expect(await new MemoryStore().transaction(work, { retries: 1 }).finally(restore)).toBe('done');
});

test("under Node's own fake timers too, and the process neither ends early nor lingers", () => {
  expect(
    execFileSync(process.execPath, script('support/faked-timers.ts'), {
      encoding: 'utf8',
      timeout: 30_000,
      stdio: 'pipe',
    }),
  ).toBe('3 tries\n');
});

onOnly('sqlite', (fixture) => {
  test.each(FAKES)(
    "a wait for another writer ends under %s's fake timers, with the lock or with a time-out",
    async (_, fake) => {
      const { definition } = await ownTable(fixture, 'n integer', { n: 'integer' });
      const { db, store } = fixture.another();
      await run(db, 'pragma busy_timeout = 40');
      const rows = store.repository<any>(definition);
      const [begun, release] = [gate(), gate()];
      const holder = fixture.store.transaction(() => (begun.open(), release.opened));
      await begun.opened;
      const restore = fake();
      try {
        expect(await failure(rows.save({ n: 1 }))).toMatchObject({ code: 'CONCURRENCY' });
        const waiting = rows.save({ n: 2 });
        release.open();
        await holder;
        expect(await waiting).toEqual({ id: 1, n: 2 });
      } finally {
        restore();
      }
    },
  );
});
