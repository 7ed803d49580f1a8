import type { ClientSession, Db } from 'mongodb';
import { TransactionError } from '../../../index.js';
import { DuplicateKeyError, readPath, type Session } from '../../index.js';
import { Edits } from '../writing/edits.js';
import { conflict, isTransient } from './errors.js';

/**
 * One transaction. MongoDB has no savepoints, so a nested step that fails is undone only if it has written nothing.
 * Otherwise the whole transaction is lost.
 */
export class MongoSession implements Session {
  isAborted = false;
  failure: unknown;
  /** It goes up with each write of data. Locks do not count, since keeping one does no harm. */
  writes = 0;
  /** It is true if the user's own queries may be in the transaction, so that any nested step of theirs may have written. */
  isShared: boolean;
  /** The locks that the current save must take before it ends. */
  readonly wantedLocks = new Set<string>();
  readonly heldLocks = new Set<string>();
  /** The changes that have not been sent yet. */
  readonly edits = new Edits();
  /** The keys of the rows that the current save writes, which no counted key may take. */
  givenKeys: readonly { place: string; values: readonly unknown[] }[] = [];
  /** It is set if a unique index has just refused this very save, which is to be told so as it writes. */
  refusal: DuplicateKeyError | undefined;
  readonly #marks: number[] = [];

  /** On a standalone server there is no `client`, and no transaction: a save sends its one change at its end. */
  constructor(
    private readonly db: Db,
    readonly client: ClientSession | undefined,
    readonly isJoined = false,
  ) {
    this.isShared = isJoined;
  }

  /** Any error ends a transaction on the server. The user's `withTransaction` needs the driver's own error to try again. */
  fail(error: unknown): unknown {
    if (!this.client) return error;
    this.isAborted = true;
    this.failure = isTransient(error) && !this.isJoined ? conflict(error) : error;
    if (error instanceof DuplicateKeyError) this.refusal = error;
    return this.failure;
  }

  requireOpen(): void {
    if (this.isAborted) throw isTransient(this.failure) ? this.failure : lost(this.failure);
  }

  /** A save that an index has refused is tried once more. That cannot run here, so it gets the same refusal. */
  savepoint(depth: number): void {
    const { refusal } = this;
    this.refusal = undefined;
    if (refusal) throw refusal;
    this.requireOpen();
    this.#marks[depth] = this.writes;
  }

  release(): void {
    this.requireOpen();
  }

  async rollBackTo(depth: number): Promise<void> {
    this.edits.clear();
    if (this.writes === this.#marks[depth] && !this.isAborted) return;
    this.isAborted = true;
    const { client } = this;
    if (!this.isJoined || !client?.inTransaction()) return;
    if (!isTransient(this.failure)) refuseCommit(client, lost(this.failure));
    // The driver must still take the user's transaction for open, or their next query would run outside any.
    await this.db
      .admin()
      .command({ abortTransaction: 1 }, { session: client })
      .catch(() => undefined);
  }
}

function lost(cause: unknown): TransactionError {
  return new TransactionError(
    'A step of this transaction failed after it had written (see cause). MongoDB cannot undo a part of a transaction, so none of it can commit. ' +
      'Let such an error end the work, and run the whole transaction again.',
    { cause },
  );
}

/**
 * The server calls the commit of an aborted transaction a passing failure. If the user has caught our error, their
 * `withTransaction` would therefore repeat the same work for two minutes.
 */
function refuseCommit(client: ClientSession, refusal: Error): void {
  const aborted = readPath(client, ['transaction']);
  Object.defineProperty(client, 'commitTransaction', {
    configurable: true,
    async value(...args: Parameters<ClientSession['commitTransaction']>): Promise<void> {
      Reflect.deleteProperty(client, 'commitTransaction');
      if (readPath(client, ['transaction']) !== aborted) return client.commitTransaction(...args);
      await client.abortTransaction();
      // The driver takes any error of a commit for one of its own.
      throw Object.assign(refusal, { hasErrorLabel: () => false });
    },
  });
}
