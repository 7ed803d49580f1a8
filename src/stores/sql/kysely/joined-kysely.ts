import {
  type CompiledQuery,
  type QueryResult,
  type DialectAdapter,
  type DatabaseConnection,
  type DatabaseIntrospector,
  type Driver,
  Kysely,
} from 'kysely';
import { TransactionError } from '../../../repositories/errors.js';
import type { Level } from '../../levels.js';
import type { Transactions } from '../../transactions.js';
import type { SqlSession } from '../session/sql-session.js';

/** Returns a Kysely like `db` whose queries run in the transaction of `level`, and fail once that has ended. */
export function joinedKysely<DB>(
  db: Kysely<DB>,
  transactions: Transactions<SqlSession>,
  level: Level<SqlSession>,
): Kysely<DB> {
  const executor = db.getExecutor();
  // The instance may be passed into a nested transaction, and its queries then belong there.
  const levelNow = (): Level<SqlSession> => {
    const { current } = transactions;
    return current?.session === level.session ? current : level;
  };
  const connection: DatabaseConnection = {
    executeQuery: <Row>(query: CompiledQuery) =>
      levelNow().use((session) => session.query(query)) as Promise<QueryResult<Row>>,
    async *streamQuery(query, chunkSize) {
      const owner = levelNow();
      const chunks = await owner.use((session) =>
        (session.connection.handle as DatabaseConnection).streamQuery<never>(query, chunkSize),
      );
      for await (const chunk of chunks) {
        yield chunk;
        await owner.use(() => undefined);
      }
    },
  };
  const done = (): Promise<void> => Promise.resolve();
  const refuse = (): Promise<void> =>
    Promise.reject(
      new TransactionError('store.connection is already in a transaction. Nest with store.transaction().'),
    );
  const driver: Driver = {
    init: done,
    acquireConnection: () => Promise.resolve(connection),
    releaseConnection: done,
    beginTransaction: refuse,
    commitTransaction: refuse,
    rollbackTransaction: done,
    destroy: done,
  };
  const Introspector = db.introspection.constructor as new (db: unknown) => DatabaseIntrospector;
  const joined = new Kysely<DB>({
    plugins: [...executor.plugins],
    dialect: {
      createDriver: () => driver,
      // Kysely 0.29 would make a query wait for an open stream. That is needless, since the session has its own queue.
      createAdapter: () =>
        Object.create(executor.adapter, { supportsMultipleConnections: { value: true } }) as DialectAdapter,
      createQueryCompiler: () => executor,
      createIntrospector: (inner) => new Introspector(inner),
    },
  });
  return Object.defineProperty(joined, 'isTransaction', { value: true });
}
