import type { Fields } from '../../../rules/expression/objects.js';
import type { Statement } from '../dialects/dialect.js';

export interface Result {
  readonly rows: Fields[];
  /** Drivers differ in whether they give 0 or nothing. */
  readonly numAffectedRows?: bigint | number | undefined;
}

/** Runs statements, on one connection or on any of a pool. */
export interface Wire {
  query(statement: Statement): Promise<Result>;
}

/** One connection, for the length of one transaction. */
export interface Lease extends Wire {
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
export interface Host extends Wire {
  /** A host that owns the transaction runs it at READ COMMITTED. */
  lease<R>(run: (lease: Lease) => Promise<R>, runsUserCode: boolean): Promise<R>;
}
