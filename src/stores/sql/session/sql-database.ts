import { TransactionError } from '../../../repositories/errors.js';
import { isName } from '../../../repositories/mapping/definitions/columns.js';
import { DuplicateKeyError } from '../../../repositories/saving/duplicate-key.js';
import { InvalidArgumentError, kindOf } from '../../../rules/expression/errors.js';
import { isObject } from '../../../rules/expression/objects.js';
import { requireOptions } from '../../../rules/expression/options.js';
import type { LockNames } from '../../contract.js';
import { pause } from '../../pause.js';
import { type Open, Transactions } from '../../transactions.js';
import { Catalog } from '../catalog/catalog.js';
import { fieldsAtCommit } from '../catalog/refused-fields.js';
import type { Run, TableName } from '../dialects/catalog.js';
import type { Dialect, Server, Statement } from '../dialects/dialect.js';
import type { Names } from '../dialects/names.js';
import { ApplicationTransactions } from './application-transactions.js';
import { type ConnectionProvider, type Result, runOn } from './connections.js';
import { classify, driverErrorOf, explainError, isDeadlock, translateError } from './driver-errors.js';
import { lockTableStatements } from './lock-table.js';
import { SqlSession } from './sql-session.js';

/** The options of `SqlStore` and of the ORM stores. */
export interface StoreOptions {
  /**
   * Gives the handle of the application's own transaction, as in `() => transactionHost.tx`. While that is in a
   * transaction, each call of the store is part of it.
   */
  readonly current?: (() => object | null | undefined) | undefined;
  /**
   * A table whose rows are the uniqueness locks, in place of the server's own. They hold across a Galera cluster, and in
   * a MySQL or MariaDB transaction that you have opened. `false` says that one node of a cluster takes all writes.
   */
  readonly lockTable?: string | false | undefined;
}

/** What all the stores on one connection pool share. Otherwise one could wait for the connection that another holds. */
export interface PoolState {
  readonly dialect: Dialect;
  readonly server: Server;
  readonly catalog: Catalog;
  /** Identifies the pool's transactions, so that each of its stores takes part in them. */
  readonly owner: { id: object };
}

export function newPoolState(dialect: Dialect, id = {}): PoolState {
  return { dialect, server: dialect.server(), catalog: new Catalog(dialect), owner: { id } };
}

const MOST_TRIES = 100;

/** The sessions on transactions that `current` gave. Any of those can be read in, so each write checks the terms itself. */
const uncheckedSessions = new WeakSet<SqlSession>();

/** Runs the statements, locks and transactions of one store. */
export class SqlDatabase {
  readonly dialect: Dialect;
  readonly server: Server;
  readonly catalog: Catalog;
  readonly transactions: Transactions<SqlSession>;
  readonly #lockTable: TableName | undefined;
  readonly #mayWarn: boolean;
  /** The errors of transactions that were not the user's own. Only those may be repeated. */
  readonly #ownFailures = new WeakSet<object>();

  constructor(
    private readonly provider: ConnectionProvider,
    pool: PoolState,
    names: Names,
    options: StoreOptions = {},
    otherOptions: readonly string[] = [],
  ) {
    requireOptions(options, 'A store', ['lockTable', 'current', ...otherOptions]);
    const { lockTable, current } = options;
    if (current !== undefined && typeof current !== 'function')
      throw new InvalidArgumentError(
        `current is ${kindOf(current)}. Pass a function that gives the transaction's handle, as in () => transactionHost.tx.`,
      );
    if (lockTable !== undefined && lockTable !== false && !isName(lockTable))
      throw new InvalidArgumentError(
        `lockTable is ${kindOf(lockTable)}. Pass a table's name, such as 'specwise_locks'.`,
      );
    this.#lockTable = lockTable ? names.table(lockTable) : undefined;
    this.#mayWarn = lockTable === undefined;
    ({ dialect: this.dialect, server: this.server, catalog: this.catalog } = pool);
    const open: Open<SqlSession> = (run, runsUserCode) => this.#open(provider, run, runsUserCode);
    const sources = [current, provider.current].filter((source) => source !== undefined);
    this.transactions =
      sources.length === 0
        ? new Transactions(open, pool.owner)
        : new ApplicationTransactions(open, pool.owner, provider, sources, (connection) => {
            const session = new SqlSession(connection, this.dialect, this.server);
            uncheckedSessions.add(session);
            return session;
          });
  }

  /** Runs work inside a transaction that the user has opened. */
  join<R>(provider: Pick<ConnectionProvider, 'withConnection'>, work: () => Promise<R>): Promise<R> {
    return this.transactions.runIn((run) => this.#open(provider, run, true), work, true);
  }

  async #open<R>(
    provider: Pick<ConnectionProvider, 'withConnection'>,
    run: (session: SqlSession) => Promise<R>,
    runsUserCode: boolean,
  ): Promise<R> {
    let session: SqlSession | undefined;
    try {
      const outcome = await provider.withConnection(async (connection) => {
        if (connection.owner === 'user') await this.#requireJoinable(runOn(connection));
        const own = (session = new SqlSession(connection, this.dialect, this.server));
        const completing = own.complete(() => run(own), runsUserCode);
        if (!connection.isShared || runsUserCode) return { value: await completing };
        return completing.then(
          (value) => ({ value }),
          (error: unknown) => (own.written.size > 0 ? Promise.reject(error as Error) : { error }),
        );
      }, runsUserCode);
      if ('error' in outcome) throw outcome.error;
      return outcome.value;
    } catch (error) {
      const failure = session?.isAtCommit ? await this.#atCommit(error, session) : error;
      if (isObject(failure) && session?.connection.owner !== 'user') this.#ownFailures.add(failure);
      throw failure;
    }
  }

  /** A server may have ended the user's transaction after an error. A write would then commit by itself. */
  async #requireJoinable(run: Run): Promise<void> {
    const { server } = this;
    if (!this.dialect.isEmbedded && (await server.isStillOpen?.(run)) === false)
      throw new TransactionError(
        'The transaction has already ended, as it does after a deadlock, so nothing was written. Run the whole transaction again.',
      );
    await server.requireJoinable?.(run, this.#lockTable);
  }

  async #atCommit(error: unknown, { written }: SqlSession): Promise<unknown> {
    if (classify(this.dialect, error) !== 'duplicate') return translateError(this.dialect, error);
    const findFields = (): Promise<string[]> =>
      fieldsAtCommit([...written], this.dialect, driverErrorOf(error), this.run);
    return new DuplicateKeyError(findFields, { cause: error }).translate();
  }

  /** Runs a save or removal. A cluster aborts one of two that locked the same row on two nodes, and that one is repeated. */
  runWrite<R>(work: () => Promise<R>, tries = 1): Promise<R> {
    const level = this.transactions.current;
    if (level && uncheckedSessions.has(level.session))
      return level.nest(() => this.#requireJoinable(this.run).then(work), false);
    const result = this.transactions.run(work);
    if (!this.#lockTable) return result;
    return result.catch(async (error: unknown) => {
      const isOurs = isObject(error) && this.#ownFailures.has(error) && !this.transactions.current;
      if (!isOurs || tries >= MOST_TRIES || !isDeadlock(this.dialect, error)) throw error;
      await pause(Math.random() * Math.min(2 ** tries, 100));
      return this.runWrite(work, tries + 1);
    });
  }

  async lock(table: TableName, names: LockNames): Promise<void> {
    if (!this.server.locks && !this.#lockTable) return;
    if (this.#mayWarn) await this.server.warnOfCluster?.(this.run);
    await this.transactions.current?.use((session) => session.lock(table, names, this.#lockTable));
  }

  /** With a lock table this waits after all. That is safe, since the server detects a deadlock on rows. */
  async tryLock(table: TableName, names: LockNames): Promise<boolean> {
    if (this.#lockTable) return this.lock(table, names).then(() => true);
    if (!this.server.locks) return true;
    return (await this.transactions.current?.use((session) => session.tryLock(table, names))) ?? true;
  }

  /** Runs an insert in the current transaction. If a key has a 0, this keeps an auto-increment column from replacing it. */
  async keepingZeroKeys<R>(keys: readonly (readonly unknown[])[], insert: () => Promise<R>): Promise<R> {
    const { keepingZeroKey } = this.dialect;
    if (!keepingZeroKey || !keys.some((key) => key.some((part) => part === 0 || part === 0n)))
      return insert();
    await this.run(keepingZeroKey[0]);
    return insert().finally(() => this.run(keepingZeroKey[1]));
  }

  lockTableStatements(): string[] {
    if (this.#lockTable) return lockTableStatements(this.#lockTable);
    throw new InvalidArgumentError(
      "This store has no lock table. Make it with { lockTable: 'specwise_locks' }.",
    );
  }

  /** Runs a statement, in the current transaction if there is one. Kysely's plugins never see the result. */
  execute(statement: Statement): Promise<Result> {
    const level = this.transactions.current;
    if (level) return level.use((session) => session.query(statement));
    return this.provider.query(statement).catch(async (error: unknown) => {
      throw await explainError(this.dialect, this.server, error, runOn(this.provider));
    });
  }

  readonly run: Run = async (sql, parameters = []) => (await this.execute({ sql, parameters })).rows;
}
