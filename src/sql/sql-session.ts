import { CompiledQuery, type DatabaseConnection, type QueryResult } from 'kysely';
import { takenViolation } from '../entity/clash.js';
import { UniquenessError } from '../entity/errors.js';
import type { Fields } from '../expression/objects.js';
import { ConcurrencyError, TransactionError } from '../storage/errors.js';
import type { Session } from '../storage/transactions.js';
import { Turns } from '../storage/turns.js';
import { fieldsAtCommit } from './catalog/refused-fields.js';
import type { Run, TableName } from './dialects/catalog.js';
import type { Dialect, Locks, Server, Statement } from './dialects/dialect.js';
import { digestOf } from './dialects/standard.js';
import { classify, translateError } from './driver-errors.js';
import type { SqlTable } from './sql-table.js';

/** Past these, a transaction locks the table instead: servers keep locks in memory of a fixed size, or in a list. */
const MOST_LOCKS_AT_ONCE = 100;
const MOST_LOCKS = 1000;

/** One transaction on one connection. Every statement passes through here, so no failure goes unseen. */
export class SqlSession implements Session {
  lost = false;
  /** The tables that repositories have written to, for the fields of a constraint that fails at the commit. */
  readonly written = new Set<SqlTable>();
  /** The last error, which is the cause if the transaction turns out to be aborted. */
  #failure: unknown;
  /** A transaction begins with its first statement, and takes its first locks in the same round trip. */
  #stage: 'waiting' | 'beginning' | 'failed' | 'open' | 'ending' = 'waiting';
  #firstLocks: readonly [TableName, readonly string[]] | undefined;
  readonly #wire = new Turns();
  readonly #locks: Locks | undefined;
  readonly #lockCounts = new Map<string, Set<string>>();

  constructor(
    readonly connection: DatabaseConnection,
    private readonly dialect: Dialect,
    private readonly server: Server,
  ) {
    this.#locks = server.locks?.((sql, parameters) =>
      (this.#stage === 'beginning' || this.#stage === 'ending' ? this.#raw : this.#checked)(sql, parameters),
    );
  }

  readonly #raw: Run = async (sql, parameters = []) =>
    (await this.connection.executeQuery<Fields>(CompiledQuery.raw(sql, parameters as unknown[]))).rows;

  readonly #checked: Run = async (sql, parameters = []) =>
    (await this.#send<Fields>(CompiledQuery.raw(sql, parameters as unknown[]))).rows;

  /** Commits if `work` resolves. `guarded` is for work that can swallow an error or run its own SQL. */
  async complete<R>(work: () => Promise<R>, guarded: boolean): Promise<R> {
    try {
      // A server that has aborted or ended the transaction would still answer COMMIT with success.
      // Releasing a savepoint does fail then.
      if (guarded) await this.savepoint(0);
      const result = await work();
      await this.#wire.take(() => this.#commit(guarded));
      return result;
    } catch (error) {
      await this.#wire
        .take(() => (this.#stage === 'waiting' ? [] : this.#raw('rollback')))
        .catch(connectionIsGone);
      throw error;
    } finally {
      this.#stage = 'ending';
      await this.#locks?.release?.().catch(connectionIsGone);
    }
  }

  query<Row>(query: CompiledQuery): Promise<QueryResult<Row>> {
    return this.#wire.take(() => this.#send<Row>(query));
  }

  lock(table: TableName, names: readonly string[] | 'table'): Promise<void> {
    const hashes = this.#hashesOf(table, names);
    return this.#wire.take(async () => {
      if (this.#stage === 'waiting' && !this.#firstLocks && hashes !== 'table')
        this.#firstLocks = [table, hashes];
      else await this.#locks?.acquire(table, hashes);
    });
  }

  tryLock(table: TableName, names: readonly string[] | 'table'): Promise<boolean> {
    const hashes = this.#hashesOf(table, names);
    return this.#wire.take(() => this.#locks?.tryAcquire(table, hashes) ?? true);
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
    await this.#wire.take(() => this.#checked(`savepoint specwise_${depth}`));
  }

  keep(depth: number): Promise<void> {
    return this.#wire.take(async () => {
      try {
        await this.#release(depth);
      } catch (error) {
        await this.#rollBackTo(depth);
        throw error;
      }
    });
  }

  undo(depth: number): Promise<void> {
    return this.#wire.take(() => this.#rollBackTo(depth));
  }

  async #send<Row>(query: CompiledQuery): Promise<QueryResult<Row>> {
    if (this.lost) throw this.#stage === 'failed' ? this.#failure : this.#aborted();
    const rows = this.#stage === 'waiting' && (await this.#begin(query));
    if (rows) return { rows: rows as Row[] };
    try {
      return await this.connection.executeQuery<Row>(query);
    } catch (error) {
      if (classify(this.dialect, error) === 'aborted') throw this.#aborted();
      this.#failure = translateError(this.dialect, error);
      // Once the server has rolled back, a further write would commit by itself.
      this.lost = (await this.server.isStillOpen?.(this.#raw).catch(() => false)) === false;
      throw this.#failure;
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
      this.lost = true;
      throw (this.#failure = translateError(this.dialect, error));
    }
  }

  async #commit(guarded: boolean): Promise<void> {
    if (this.lost) throw this.#aborted();
    if (guarded) await this.#release(0);
    if (this.#stage === 'waiting') return;
    this.#stage = 'ending';
    try {
      await (this.#locks?.commit?.() ?? this.#raw('commit'));
    } catch (error) {
      if (classify(this.dialect, error) !== 'duplicate') throw translateError(this.dialect, error);
      const fields = await fieldsAtCommit([...this.written], this.dialect, error as Fields, this.#raw);
      throw new UniquenessError([takenViolation(fields)], { cause: error });
    }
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
      this.lost = true;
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
