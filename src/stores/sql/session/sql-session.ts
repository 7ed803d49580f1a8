import { ConcurrencyError, TransactionError } from '../../../repositories/errors.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { TaskQueue } from '../../task-queue.js';
import type { Session } from '../../transactions.js';
import type { Run, TableName } from '../dialects/catalog.js';
import type { Dialect, Locks, Server, Statement } from '../dialects/dialect.js';
import { digestOf } from '../dialects/standard.js';
import type { SqlTable } from '../sql-table.js';
import type { Connection, Result } from './connections.js';
import { classify, explainError } from './driver-errors.js';
import { lockRows } from './lock-table.js';

/** Past these, a transaction locks the table instead: servers keep locks in memory of a fixed size, or in a list. */
const MOST_LOCKS_AT_ONCE = 100;
const MOST_LOCKS = 1000;

/** One transaction on one connection. Every statement passes through here, so no failure goes unseen. */
export class SqlSession implements Session {
  isAborted = false;
  /** The tables that repositories have written to, for the fields of a constraint that fails at the commit. */
  readonly written = new Set<SqlTable>();
  /** Whether the work is done, so that an error from here on is the commit's. */
  isAtCommit = false;
  /** The last error, which is the cause if the transaction turns out to be aborted. */
  #failure: unknown;
  /** A transaction begins with its first statement, and takes its first locks in the same round trip. */
  #stage: 'waiting' | 'beginning' | 'failed' | 'open' | 'ending';
  #firstLocks: readonly [TableName, readonly string[]] | undefined;
  readonly #wire = new TaskQueue();
  readonly #locks: Locks | undefined;
  /** Whether locks may have been taken that outlast the transaction. */
  #mustRelease = false;
  readonly #lockCounts = new Map<string, Set<string>>();

  constructor(
    readonly connection: Connection,
    private readonly dialect: Dialect,
    private readonly server: Server,
  ) {
    this.#stage = connection.owner === 'library' ? 'waiting' : 'open';
    this.#locks = server.locks?.((sql, parameters) =>
      (this.#stage === 'beginning' || this.#stage === 'ending' ? this.#raw : this.#checked)(sql, parameters),
    );
  }

  readonly #raw: Run = async (sql, parameters = []) =>
    (await this.connection.query({ sql, parameters })).rows;

  readonly #checked: Run = async (sql, parameters = []) => (await this.#send({ sql, parameters })).rows;

  /** Commits if `work` resolves. `guarded` is for work that can swallow an error or run its own SQL. */
  async complete<R>(work: () => Promise<R>, guarded: boolean): Promise<R> {
    if (this.connection.owner === 'user') return this.#completeInside(work);
    try {
      if (this.connection.owner === 'host')
        await this.server.adopt?.(this.#raw).catch((error: unknown) => this.fail(error));
      // A server that has aborted or ended the transaction would still answer COMMIT with success.
      // Releasing a savepoint does fail then.
      if (guarded) await this.savepoint(0);
      const result = await work();
      await this.#wire.run(() => this.#commit(guarded));
      return result;
    } catch (error) {
      await this.#wire.run(() => this.#end('rollback')).catch(connectionIsGone);
      throw error;
    } finally {
      this.#stage = 'ending';
      await this.#locks?.release?.().catch(connectionIsGone);
    }
  }

  /** In the user's transaction, a savepoint is all or nothing. */
  async #completeInside<R>(work: () => Promise<R>): Promise<R> {
    await this.savepoint(0);
    const result = await work().catch(async (error: unknown) => {
      await this.rollBackTo(0);
      throw error;
    });
    await this.release(0);
    return result;
  }

  query(statement: Statement): Promise<Result> {
    return this.#wire.run(() => this.#send(statement));
  }

  /** Makes sure that the transaction is open, for a statement that the host will send itself. */
  async open(): Promise<void> {
    if (this.isAborted) throw this.#aborted();
    if (this.#stage === 'waiting') await this.#wire.run(() => this.#begin({ sql: '', parameters: [] }));
  }

  /** Takes note of a statement that has failed, and throws the library's error for it. */
  async fail(error: unknown): Promise<never> {
    if (classify(this.dialect, error) === 'aborted') throw this.#aborted();
    this.#failure = await explainError(this.dialect, this.server, error, this.#raw);
    // Once the server has rolled back, a further write would commit by itself.
    this.isAborted = (await this.server.isStillOpen?.(this.#raw).catch(() => false)) === false;
    throw this.#failure;
  }

  lock(table: TableName, names: readonly string[] | 'table', locks: TableName | undefined): Promise<void> {
    const hashes = this.#hashesOf(table, names);
    const { dialect, server, connection } = this;
    return this.#wire.run(async () => {
      const doubtsSnapshot = connection.owner === 'user' && server.hidesIsolation === true;
      if (locks) return lockRows({ dialect, run: this.#checked, locks, doubtsSnapshot }, table, hashes);
      this.#mustRelease = this.#locks?.release !== undefined;
      if (this.#stage === 'waiting' && !this.#firstLocks && hashes !== 'table')
        this.#firstLocks = [table, hashes];
      else await this.#locks?.acquire(table, hashes);
    });
  }

  tryLock(table: TableName, names: readonly string[] | 'table'): Promise<boolean> {
    const hashes = this.#hashesOf(table, names);
    this.#mustRelease = this.#locks?.release !== undefined;
    return this.#wire.run(() => this.#locks?.tryAcquire(table, hashes) ?? true);
  }

  #hashesOf(table: TableName, names: readonly string[] | 'table'): readonly string[] | 'table' {
    const held = this.#lockCounts.get(table.sql) ?? new Set();
    this.#lockCounts.set(table.sql, held);
    if (names === 'table' || names.length > MOST_LOCKS_AT_ONCE || held.size >= MOST_LOCKS) return 'table';
    const hashes = names.map((name) => digestOf(name, 16));
    for (const hash of hashes) held.add(hash);
    return hashes;
  }

  async savepoint(depth: number): Promise<void> {
    await this.#wire.run(() => this.#checked(`savepoint specwise_${depth}`));
  }

  release(depth: number): Promise<void> {
    return this.#wire.run(async () => {
      try {
        await this.#release(depth);
      } catch (error) {
        await this.#rollBackTo(depth);
        throw error;
      }
    });
  }

  rollBackTo(depth: number): Promise<void> {
    return this.#wire.run(() => this.#rollBackTo(depth));
  }

  async #send(statement: Statement): Promise<Result> {
    if (this.isAborted) throw this.#stage === 'failed' ? this.#failure : this.#aborted();
    const rows = this.#stage === 'waiting' && (await this.#begin(statement));
    if (rows) return { rows };
    try {
      return await this.connection.query(statement);
    } catch (error) {
      return this.fail(error);
    }
  }

  async #begin(next: Statement): Promise<Fields[] | undefined> {
    this.#stage = 'beginning';
    try {
      let rows: Fields[] | undefined;
      if (this.#firstLocks && this.#locks) rows = await this.#locks.beginWith(...this.#firstLocks, next);
      else await this.server.begin(this.#raw);
      this.#stage = 'open';
      return rows;
    } catch (error) {
      // Nothing may run without the transaction and its locks, whoever catches this.
      this.#stage = 'failed';
      this.isAborted = true;
      throw (this.#failure = await explainError(this.dialect, this.server, error, this.#raw));
    }
  }

  async #commit(guarded: boolean): Promise<void> {
    if (this.isAborted) throw this.#aborted();
    if (guarded) await this.#release(0);
    this.isAtCommit = true;
    await this.#end('commit');
  }

  /** A host ends its own transaction, unless locks must be released after that and it would not keep the connection. */
  async #end(how: 'commit' | 'rollback'): Promise<void> {
    if (this.#stage === 'waiting') return;
    this.#stage = 'ending';
    if (this.connection.end) return this.connection.end(how);
    if (this.connection.owner === 'host' && !this.#mustRelease) return;
    await ((how === 'commit' ? this.#locks?.commit?.() : undefined) ?? this.#raw(this.dialect.ending(how)));
  }

  async #release(depth: number): Promise<void> {
    await this.#checked(`release savepoint specwise_${depth}`).catch(() => {
      throw this.#aborted();
    });
  }

  async #rollBackTo(depth: number): Promise<void> {
    try {
      await this.#checked(`rollback to savepoint specwise_${depth}`);
      await this.#checked(`release savepoint specwise_${depth}`);
    } catch {
      // What could not be undone must not be committed.
      this.isAborted = true;
    }
  }

  #aborted(): Error {
    const Type = this.#failure instanceof ConcurrencyError ? ConcurrencyError : TransactionError;
    return new Type(
      'The database ended the transaction after an error (see cause), so it cannot commit. ' +
        'Let such an error end the work, or wrap the step that may fail in a nested transaction().',
      { cause: this.#failure },
    );
  }
}

function connectionIsGone(): void {
  // The server rolls back and frees the locks of a lost connection. The caller needs the first error.
}
