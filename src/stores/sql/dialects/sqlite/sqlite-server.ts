import { isObject } from '../../../../rules/expression/objects.js';
import { pause } from '../../../pause.js';
import type { Run } from '../catalog.js';
import type { Server } from '../dialect.js';

export function sqliteServer(): Server {
  let isFile: boolean | undefined;
  // Taking the write lock at once makes writers run one at a time, in every process.
  const begin = async (run: Run): Promise<void> => {
    isFile ??= (await run('pragma database_list')).some(({ file }) => file !== '');
    await (isFile ? beginWithoutBlocking(run) : run('begin immediate'));
  };
  return {
    begin,
    // An ORM's transaction has no lock yet, and is empty.
    async adopt(run) {
      await run('commit');
      await begin(run);
    },
    // Only a connection that has left its transaction can begin one.
    isStillOpen: (run) =>
      run('begin').then(
        () => false,
        () => true,
      ),
  };
}

/** The driver's own wait stops the event loop, and with it any holder of the lock in this process. */
async function beginWithoutBlocking(run: Run): Promise<void> {
  const timeout = Number((await run('pragma busy_timeout'))[0]?.timeout);
  await run('pragma busy_timeout = 0');
  try {
    // The waits are added up, since a test may have stopped the clock.
    for (let waited = 0; ;) {
      try {
        await run('begin immediate');
        return;
      } catch (error) {
        if (!isBusy(error) || waited >= timeout) throw error;
      }
      const wait = 1 + Math.random() * 4;
      await pause(wait);
      waited += wait;
    }
  } finally {
    await run(`pragma busy_timeout = ${timeout}`);
  }
}

/** An ORM may have wrapped the driver's error, which SQLite words in one language. */
function isBusy(error: unknown): boolean {
  return (
    isObject(error) &&
    (/SQLITE_(BUSY|LOCKED)|is locked/.test(`${String(error.code)} ${String(error.message)}`) ||
      isBusy(error.cause))
  );
}
