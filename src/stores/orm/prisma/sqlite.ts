import { UnsupportedError } from '../../../repositories/errors.js';
import { readPath } from '../../../rules/expression/paths.js';
import { registerSqliteFunctions } from '../../sql/dialects/sqlite/sqlite.js';
import { TaskQueue } from '../../task-queue.js';

interface Transaction {
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

interface Connected {
  readonly client: Parameters<typeof registerSqliteFunctions>[0];
  queryRaw(query: unknown): Promise<unknown>;
  executeRaw(query: unknown): Promise<unknown>;
  startTransaction(level: unknown): Promise<Transaction>;
}

/**
 * Gives Prisma's better-sqlite3 adapter what `ignoringCase()` needs. It also makes queries wait for an open transaction,
 * where they would otherwise fall into it.
 *
 * @example
 * const prisma = new PrismaClient({ adapter: withSqliteSupport(new PrismaBetterSqlite3({ url: 'file:app.db' })) });
 */
export function withSqliteSupport<Factory extends { connect(): Promise<unknown> }>(
  factory: Factory,
): Factory {
  const connect = factory.connect.bind(factory);
  return Object.assign(factory, { connect: async () => withQueue((await connect()) as Connected) });
}

function withQueue(adapter: Connected): Connected {
  if (typeof readPath(adapter, ['client', 'function']) !== 'function')
    throw new UnsupportedError(
      'withSqliteSupport() needs the adapter of @prisma/adapter-better-sqlite3. libsql has no way to add functions.',
    );
  registerSqliteFunctions(adapter.client);
  const queue = new TaskQueue();
  for (const method of ['queryRaw', 'executeRaw'] as const) {
    const send = adapter[method].bind(adapter);
    adapter[method] = (query) => queue.run(() => send(query));
  }
  const start = adapter.startTransaction.bind(adapter);
  adapter.startTransaction = (level) =>
    new Promise((resolve, reject) => {
      const hold = async (): Promise<void> => {
        const transaction = await start(level);
        await new Promise<void>((release) => {
          for (const method of ['commit', 'rollback'] as const) {
            const end = transaction[method].bind(transaction);
            transaction[method] = () => end().finally(release);
          }
          resolve(transaction);
        });
      };
      queue.run(hold).catch(reject);
    });
  return adapter;
}
