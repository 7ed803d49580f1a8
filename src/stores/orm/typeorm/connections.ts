import { AsyncLocalStorage } from 'node:async_hooks';
import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import { ConcurrencyError } from '../../../repositories/errors.js';
import { InvalidArgumentError } from '../../../rules/expression/errors.js';
import { getOrMake } from '../../../rules/expression/lists.js';
import { readPath } from '../../../rules/expression/paths.js';
import { pause } from '../../pause.js';
import { wrongHandle } from '../../sql/session/application-transactions.js';
import type { Connection, Executor, ResultRow } from '../../sql/session/connections.js';
import { TaskQueue } from '../../task-queue.js';
import type { OrmConnections } from '../connections.js';
import { dialectOf } from './drivers.js';
import { asStoreCall, intercept } from './runners.js';

export function typeOrmConnections(source: DataSource): OrmConnections<EntityManager> {
  const { isEmbedded } = dialectOf(source);
  const withRunner = async <R>(use: (runner: QueryRunner) => Promise<R>): Promise<R> => {
    requireInitialized(source);
    const runner = source.createQueryRunner();
    try {
      return await use(runner);
    } finally {
      await runner.release();
    }
  };
  return {
    instance: source,
    // typeorm-transactional turns `manager` into a getter, which gives that of the surrounding transaction.
    get root() {
      return source.manager;
    },
    current: () => source.manager,
    isInTransaction(handle) {
      const manager = handle as Partial<EntityManager>;
      if (handle !== source && (manager.connection !== source || typeof manager.getRepository !== 'function'))
        throw wrongHandle(handle, "an EntityManager of the store's own data source");
      return readPath(manager.queryRunner, ['isTransactionActive']) === true;
    },
    intercept,
    async call(transaction, task) {
      if (transaction) return asStoreCall(source, transaction.queryRunner, () => task(transaction));
      if (!source.queryResultCache && !('replication' in source.options)) return task(source.manager);
      // A runner of its own is on the primary server, where the data source's manager would read from a replica.
      return withRunner((runner) => asStoreCall(source, runner, () => task(runner.manager)));
    },
    query: (statement) => withRunner((runner) => executorOn(runner).query(statement)),
    withConnection: (run) =>
      withRunner((runner) => {
        if (!isEmbedded) return inTransaction(runner, run, 'READ COMMITTED');
        const shared = getOrMake(connections, runner, () => new SharedConnection(runner));
        return shared.runExclusively((own) => inTransaction(own, run));
      }),
    executorOf({ queryRunner }) {
      if (queryRunner?.isTransactionActive) return executorOn(queryRunner);
      throw new InvalidArgumentError(
        'join() got a manager that is in no transaction. Pass the one that dataSource.transaction() gives you.',
      );
    },
  };
}

export function requireInitialized({ isInitialized }: DataSource): void {
  if (!isInitialized)
    throw new InvalidArgumentError(
      'The data source is not initialized. Await dataSource.initialize() first.',
    );
}

function executorOn(runner: QueryRunner): Executor {
  return {
    async query({ sql, parameters }) {
      const result = await runner.query(sql, [...parameters], true);
      const rows = Array.isArray(result.raw) ? (result.raw as ResultRow[]) : [];
      return { rows, numAffectedRows: result.affected };
    },
  };
}

async function inTransaction<R>(
  runner: QueryRunner,
  run: (connection: Connection) => Promise<R>,
  level?: 'READ COMMITTED',
): Promise<R> {
  await runner.startTransaction(level);
  const end = (how: 'commit' | 'rollback'): Promise<void> =>
    how === 'commit' ? runner.commitTransaction() : runner.rollbackTransaction();
  return run({ ...executorOn(runner), owner: 'orm', handle: runner.manager, end });
}

const connections = new WeakMap<QueryRunner, SharedConnection>();
const inside = new AsyncLocalStorage<SharedConnection>();

/**
 * On SQLite all of TypeORM's callers share one query runner, so their writes would fall into a store's transaction, and
 * be lost with it. The store therefore uses a runner of its own, and the shared one waits.
 */
class SharedConnection {
  readonly #queue = new TaskQueue();
  readonly #own: QueryRunner;
  #busy: Promise<unknown> | undefined;

  constructor(private readonly shared: QueryRunner) {
    const source = shared.manager.connection;
    this.#own = new (shared.constructor as new (driver: unknown) => QueryRunner)(source.driver);
    Object.assign(this.#own, { manager: source.createEntityManager(this.#own) });
    const query = shared.query.bind(shared) as (...args: unknown[]) => Promise<unknown>;
    Object.assign(shared, {
      query: async (...args: unknown[]): Promise<unknown> => {
        while (this.#busy && inside.getStore() !== this) await this.#busy;
        return query(...args);
      },
    });
  }

  async runExclusively<R>(use: (runner: QueryRunner) => Promise<R>): Promise<R> {
    return this.#queue.run(async () => {
      for (let waited = 0; this.shared.isTransactionActive; waited++) {
        if (waited === MOST_WAIT)
          throw new ConcurrencyError(
            "Another transaction holds SQLite's one connection. If this call is part of it, wrap the call in store.join(manager, …).",
          );
        await pause(1);
      }
      const result = Promise.resolve().then(() => inside.run(this, use, this.#own));
      await (this.#busy = Promise.allSettled([result]).then(() => (this.#busy = undefined)));
      return result;
    });
  }
}

/** How many milliseconds a transaction waits for the shared connection. It is the same as SQLite's usual busy time-out. */
const MOST_WAIT = 5000;
