import * as timers from 'node:timers';
import { UnsupportedError } from '../../../repositories/errors.js';
import { getOrMake } from '../../../rules/expression/lists.js';
import type { Connection, Executor } from '../../sql/session/connections.js';
import { TaskQueue } from '../../task-queue.js';
import type { DrizzleDatabase } from './database.js';

// These are captured when the module loads, since a test may fake the timers later.
const { setImmediate } = timers;
const nextTick = process.nextTick.bind(process);

const queues = new WeakMap<object, TaskQueue>();

/**
 * Runs a transaction on better-sqlite3, whose one connection Drizzle cannot make other callers wait for. All its calls are
 * synchronous, though. So a transaction that starts in a tick of its own, and awaits only queries, ends before other code runs.
 */
export function uninterrupted<R>(
  db: DrizzleDatabase,
  executor: Executor,
  run: (connection: Connection) => Promise<R>,
): Promise<R> {
  const queue = getOrMake(queues, db.$client ?? db, () => new TaskQueue());
  return queue.run(async () => {
    await new Promise((resolve) => setImmediate(resolve));
    let [isOpen, isPausing] = [false, false];
    let broken: UnsupportedError | undefined;
    // This runs when no promise is left to settle. If the transaction is still open then, it is waiting for something else.
    const watch = (): void => {
      if (!isOpen || isPausing || broken) return;
      broken = new UnsupportedError(
        "A transaction on better-sqlite3 waited for a timer or for input, which would let other callers' writes into it. It was rolled back. Do that work before transaction().",
      );
      void executor.query({ sql: 'rollback', parameters: [] }).catch(() => undefined);
    };
    const query: Executor['query'] = async (statement) => {
      if (broken) throw broken;
      const result = await executor.query(statement);
      if (statement.sql === 'begin immediate') nextTick(watch);
      if (/^(begin immediate|commit|rollback)$/.test(statement.sql))
        isOpen = statement.sql.startsWith('begin');
      return result;
    };
    const connection = {
      owner: 'library',
      query,
      // The user's queries cannot be held up. So a savepoint starts once they have all run, or are waiting for it.
      async untilIdle(): Promise<void> {
        isPausing = true;
        await new Promise((resolve) => nextTick(resolve));
        isPausing = false;
        nextTick(watch);
      },
      get handle(): DrizzleDatabase {
        if (broken) throw broken;
        return db;
      },
    } as const;
    return run(connection).catch((error: unknown) => {
      throw broken ?? error;
    });
  });
}
