import type { Fields } from '../../../rules/expression/objects.js';
import type { Statement } from '../dialects/dialect.js';

/** One row as the driver returns it, before its values are decoded. */
export type ResultRow = Fields;

export interface Result {
  readonly rows: ResultRow[];
  /** Drivers differ in whether they give 0 or nothing. */
  readonly numAffectedRows?: bigint | number | undefined;
}

/** Runs statements, on one connection or on any of a pool. */
export interface Executor {
  query(statement: Statement): Promise<Result>;
}

/** One connection, for the length of one transaction. */
export interface Connection extends Executor {
  /**
   * Who begins and ends the transaction: the library, or the host around its call, or the user, who has it open
   * already and will end it later.
   */
  readonly owner: 'library' | 'host' | 'user';
  /** What the host's own queries run on. */
  readonly handle: unknown;
  /** Set where a host can end its transaction and keep the connection. */
  end?(how: 'commit' | 'rollback'): Promise<void>;
  /** Set where other callers' writes fall into the transaction, so that a needless rollback would erase them. */
  readonly isShared?: boolean;
}

/** Kysely or an ORM, as far as it owns the connections. */
export interface ConnectionProvider extends Executor {
  /** A host that owns the transaction runs it at READ COMMITTED. */
  withConnection<R>(run: (lease: Connection) => Promise<R>, runsUserCode: boolean): Promise<R>;
}
