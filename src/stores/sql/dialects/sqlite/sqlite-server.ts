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
    // The ORM's transaction has no write lock yet. It is still empty, so it can be ended and begun again.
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

/** Polls for the write lock. The driver's own wait would block the event loop, and with it a holder in this process. */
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

/** It looks at the message and the cause too, since an ORM may have wrapped the driver's error and dropped its code. */
function isBusy(error: unknown): boolean {
  if (!isObject(error)) return false;
  const text = `${String(error.code)} ${String(error.message)}`;
  return /SQLITE_(BUSY|LOCKED)|is locked/.test(text) || isBusy(error.cause);
}
