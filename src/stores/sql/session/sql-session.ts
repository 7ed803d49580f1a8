import { ConcurrencyError, TransactionError } from '../../../repositories/errors.js';
import { getOrMake } from '../../../rules/expression/lists.js';
import type { Fields } from '../../../rules/expression/objects.js';
import type { LockNames } from '../../contract.js';
import { countLevels, type Session } from '../../levels.js';
import { TaskQueue } from '../../task-queue.js';
import type { Run, TableName } from '../dialects/catalog.js';
import type { Dialect, Locks, Server, Statement } from '../dialects/dialect.js';
import { digestOf } from '../dialects/standard.js';
import type { TableSql } from '../table-sql.js';
import type { Connection, Result } from './connections.js';
import { classify, explainError } from './driver-errors.js';
import { lockRows } from './lock-table.js';

/** Past these numbers of values, a transaction locks the whole table, since servers have limited memory for locks. */
const MOST_LOCKS_AT_ONCE = 100;
const MOST_LOCKS = 1000;

/** One transaction on one connection. Every statement passes through here, so no failure goes unseen. */
export class SqlSession implements Session {
  isAborted = false;
  /** The tables written so far. If a deferred constraint fails at the commit, its fields are looked for in these. */
  readonly written = new Set<TableSql>();
  /** It is true once the work is done, so that any further error comes from the commit. */
  isAtCommit = false;
  /** The last error, which is the cause if the transaction turns out to be aborted. */
  #failure: unknown;
  /** BEGIN is put off until the first statement, so that it can share a round trip with the first locks. */
  #stage: 'waiting' | 'beginning' | 'failed' | 'open' | 'ending';
  #firstLocks: readonly [TableName, readonly string[]] | undefined;
  readonly #queue = new TaskQueue();
  readonly #locks: Locks | undefined;
  /** It is true if locks may have been taken that outlast the transaction, as MariaDB's do. */
  #mustRelease = false;
  readonly #heldHashes = new Map<string, Set<string>>();
  /** The name of the savepoint at each depth. */
  readonly #savepoints: string[] = [];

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

  /** Runs work and commits, or rolls back if it throws. User code may have swallowed an error or ended the transaction. */
  async complete<R>(work: () => Promise<R>, runsUserCode: boolean): Promise<R> {
    if (this.connection.owner === 'user') return this.#completeInside(work);
    try {
      if (this.connection.owner === 'orm')
        await this.server.adopt?.(this.#raw).catch((error: unknown) => this.fail(error));
      // A server that has aborted or ended the transaction would still answer COMMIT with success.
      // Releasing a savepoint does fail then.
      if (runsUserCode) await this.savepoint(0);
      const result = await work();
      await this.#queue.run(() => this.#commit(runsUserCode));
      return result;
    } catch (error) {
      await this.#queue.run(() => this.#end('rollback')).catch(connectionIsGone);
      throw error;
    } finally {
      this.#stage = 'ending';
      await this.#locks?.release?.().catch(connectionIsGone);
    }
  }

  /** Inside the user's own transaction, a savepoint makes the work all or nothing. */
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
    return this.#queue.run(() => this.#send(statement));
  }

  /** Runs a statement that an ORM sends on this connection. Its error is noted, and passed on as it is. */
  observe<R>(send: () => PromiseLike<R>): Promise<R> {
    return this.#queue.run(async () => {
      if (this.isAborted) throw this.#aborted();
      try {
        return await send();
      } catch (error) {
        await this.fail(error).catch(() => undefined);
        throw error;
      }
    });
  }

  /** Makes sure that the transaction has begun, before the ORM sends a statement of its own. */
  async open(): Promise<void> {
    if (this.isAborted) throw this.#aborted();
    if (this.#stage === 'waiting') await this.#queue.run(() => this.#begin({ sql: '', parameters: [] }));
  }

  /** Takes note of a statement that has failed, and throws the library's error for it. */
  async fail(error: unknown): Promise<never> {
    if (classify(this.dialect, error) === 'aborted') throw this.#aborted();
    this.#failure = await explainError(this.dialect, this.server, error, this.#raw);
    // Once the server has rolled back, a further write would commit by itself.
    this.isAborted = (await this.server.isStillOpen?.(this.#raw).catch(() => false)) === false;
    throw this.#failure;
  }

  lock(table: TableName, names: LockNames, locks: TableName | undefined): Promise<void> {
    const hashes = this.#hashesOf(table, names);
    const { dialect, server, connection } = this;
    return this.#queue.run(async () => {
      const checksSnapshot = connection.owner === 'user' && server.hidesIsolation === true;
      if (locks) return lockRows({ dialect, run: this.#checked, locks, checksSnapshot }, table, hashes);
      this.#mustRelease = this.#locks?.release !== undefined;
      if (this.#stage === 'waiting' && !this.#firstLocks && hashes !== 'table')
        this.#firstLocks = [table, hashes];
      else await this.#locks?.acquire(table, hashes);
    });
  }

  tryLock(table: TableName, names: LockNames): Promise<boolean> {
    const hashes = this.#hashesOf(table, names);
    this.#mustRelease = this.#locks?.release !== undefined;
    return this.#queue.run(() => this.#locks?.tryAcquire(table, hashes) ?? true);
  }

  #hashesOf(table: TableName, names: LockNames): LockNames {
    const held = getOrMake(this.#heldHashes, table.sql, () => new Set());
    if (names === 'table' || names.length > MOST_LOCKS_AT_ONCE || held.size >= MOST_LOCKS) return 'table';
    const hashes = names.map((name) => digestOf(name, 16));
    for (const hash of hashes) held.add(hash);
    return hashes;
  }

  exclusively<R>(task: () => Promise<R>): Promise<R> {
    return this.connection.exclusively?.(task) ?? task();
  }

  async savepoint(depth: number): Promise<void> {
    if (depth > 0) await this.connection.untilIdle?.();
    // A user's transaction may have several sessions, one inside another. MariaDB would drop the outer savepoint of a name.
    const name = (this.#savepoints[depth] =
      `specwise_${this.connection.owner === 'user' ? countLevels() : depth}`);
    await this.#queue.run(() => this.#checked(`savepoint ${name}`));
  }

  release(depth: number): Promise<void> {
    return this.#queue.run(async () => {
      try {
        await this.#release(depth);
      } catch (error) {
        await this.#rollBackTo(depth);
        throw error;
      }
    });
  }

  rollBackTo(depth: number): Promise<void> {
    return this.#queue.run(() => this.#rollBackTo(depth));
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

  async #commit(runsUserCode: boolean): Promise<void> {
    if (this.isAborted) throw this.#aborted();
    if (runsUserCode) await this.#release(0);
    this.isAtCommit = true;
    await this.#end('commit');
  }

  /** An ORM ends its own transaction, unless locks must be released afterwards, while its connection is still held. */
  async #end(how: 'commit' | 'rollback'): Promise<void> {
    if (this.#stage === 'waiting') return;
    this.#stage = 'ending';
    if (this.connection.end) return this.connection.end(how);
    if (this.connection.owner === 'orm' && !this.#mustRelease) return;
    await ((how === 'commit' ? this.#locks?.commit?.() : undefined) ?? this.#raw(this.dialect.ending(how)));
  }

  async #release(depth: number): Promise<void> {
    await this.#checked(`release savepoint ${String(this.#savepoints[depth])}`).catch(() => {
      throw this.#aborted();
    });
  }

  async #rollBackTo(depth: number): Promise<void> {
    try {
      await this.#checked(`rollback to savepoint ${String(this.#savepoints[depth])}`);
      await this.#checked(`release savepoint ${String(this.#savepoints[depth])}`);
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
