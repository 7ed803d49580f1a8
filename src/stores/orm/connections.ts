import { getOrMake } from '../../rules/expression/lists.js';
import type { Dialect } from '../sql/dialects/dialect.js';
import type { Connection, ConnectionProvider, Executor } from '../sql/session/connections.js';
import { newPoolState, type PoolState } from '../sql/session/sql-database.js';
import { shared } from './shared-connection.js';

/** The connections of one ORM instance. `Handle` is the ORM's manager, client or database. */
export interface OrmConnections<Handle = object> extends Omit<
  ConnectionProvider,
  'transactionOf' | 'connectionOf'
> {
  /** The data source, client or database that the store was made from. */
  readonly instance: object;
  /** If the instance was made from another one on the same connections, as an extended client is, this is that one. */
  readonly origin?: object;
  /** The handle on which the ORM's queries run outside a transaction. */
  readonly root: Handle;
  /** Tells whether what `current` gave is in a transaction. It throws if that is no handle of this instance. */
  isInTransaction(handle: unknown): boolean;
  /** Returns what runs SQL in the user's transaction. It throws unless `handle` is in one. */
  executorOf(handle: Handle): Executor;
  /**
   * Makes the ORM use `sendInTurn` and `nestInTurn` in this transaction, and returns what identifies it to those two.
   * A second call must change nothing.
   */
  intercept(handle: Handle): unknown;
  /** Runs one of the store's calls to the ORM on the primary server and past any cache, in the transaction if given one. */
  call<R>(transaction: Handle | undefined, task: (handle: Handle) => Promise<R>): Promise<R>;
}

/** Returns the connections as a store uses them, with the ORM's own statements taking turns on each. */
export function providerOf(connections: OrmConnections): ConnectionProvider {
  const sharedWithOrm = (connection: Connection): Connection =>
    connection.owner === 'library'
      ? connection
      : shared(connection, connections.intercept(connection.handle as object));
  return {
    current: connections.current,
    query: (statement) => connections.query(statement),
    withConnection: (run, runsUserCode) =>
      connections.withConnection((connection) => run(sharedWithOrm(connection)), runsUserCode),
    transactionOf: (handle) =>
      connections.isInTransaction(handle) ? connections.intercept(handle as object) : undefined,
    connectionOf: (handle) => sharedWithOrm({ ...connections.executorOf(handle), owner: 'user', handle }),
  };
}

const pools = new WeakMap<object, PoolState>();

/** An application may extend its client anew for each request. Those clients share a catalog, so it is read only once. */
export function poolOf({ instance, origin = instance }: OrmConnections, dialect: Dialect): PoolState {
  const first = getOrMake(pools, origin, () => newPoolState(dialect));
  return getOrMake(pools, instance, () => ({ ...newPoolState(dialect), catalog: first.catalog }));
}
