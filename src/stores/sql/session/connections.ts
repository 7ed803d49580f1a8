import type { Fields } from '../../../rules/expression/objects.js';
import type { Run } from '../dialects/catalog.js';
import type { Statement } from '../dialects/dialect.js';

/** One row as the driver returns it, before its values are decoded. */
export type ResultRow = Fields;

export interface Result {
  readonly rows: ResultRow[];
  /** Drivers differ in whether they give 0 or nothing. */
  readonly numAffectedRows?: bigint | number | undefined;
  /** The key that an insert has counted, on a server with no RETURNING. */
  readonly insertId?: bigint | undefined;
}

/** Runs statements, on one connection or on any of a pool. */
export interface Executor {
  query(statement: Statement): Promise<Result>;
}

/** One connection, for the length of one transaction. */
export interface Connection extends Executor {
  /**
   * Who begins and ends the transaction: specwise itself, or the ORM around this call, or the user, who has it open
   * already and will end it later.
   */
  readonly owner: 'library' | 'orm' | 'user';
  /** The object on which the user's own queries join this transaction, such as an ORM's manager. */
  readonly handle: unknown;
  /** It is the same for every handle of one transaction. It is set if the user's own queries share the connection. */
  readonly transaction?: unknown;
  /** Makes the user's own queries wait until a task has ended, so that the task's rollback cannot undo them. */
  exclusively?<R>(task: () => Promise<R>): Promise<R>;
  /** It is set if the ORM can end its transaction and still keep the connection. */
  end?(how: 'commit' | 'rollback'): Promise<void>;
  /** If the user's queries cannot be made to wait for a savepoint, this waits until none of them is ready to run. */
  untilIdle?(): Promise<void>;
  /** It is set if other callers' writes may fall into the transaction, so that a needless rollback would erase them. */
  readonly isShared?: boolean;
}

/** The owner of the connections: Kysely or an ORM. */
export interface ConnectionProvider extends Executor {
  /** Lends a connection for one transaction. An ORM that begins the transaction itself must use READ COMMITTED. */
  withConnection<R>(run: (connection: Connection) => Promise<R>, runsUserCode: boolean): Promise<R>;
  /** Identifies the transaction that a handle from `current` is in, if any. It throws for a handle that is not its own. */
  transactionOf(handle: unknown): unknown;
  /** Returns the connection of a handle that is in a transaction. */
  connectionOf(handle: object): Connection;
  /** Returns the handle of a transaction that a library has made known to the ORM itself, with no `current` option. */
  readonly current?: (() => unknown) | undefined;
}

export function runOn(executor: Executor): Run {
  return async (sql, parameters = []) => (await executor.query({ sql, parameters })).rows;
}
