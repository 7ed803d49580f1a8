import type { Mapping } from '../../repositories/mapping/mapping.js';
import type { TransactionOptions, UnitOfWork } from '../../repositories/repository.js';
import { DuplicateKeyError } from '../../repositories/saving/duplicate-key.js';
import { Table } from '../../repositories/table.js';
import { InvalidArgumentError, kindOf, SpecwiseError } from '../../rules/expression/errors.js';
import { getOrMake } from '../../rules/expression/lists.js';
import { isObject } from '../../rules/expression/objects.js';
import { transactionEnded } from '../levels.js';
import { refusedFields } from '../sql/catalog/refused-fields.js';
import type { Run } from '../sql/dialects/catalog.js';
import type { Dialect } from '../sql/dialects/dialect.js';
import { plainNames } from '../sql/dialects/names.js';
import { type ConnectionProvider, runOn } from '../sql/session/connections.js';
import { classify, translateError } from '../sql/session/driver-errors.js';
import { SqlDatabase } from '../sql/session/sql-database.js';
import { TableSql } from '../sql/table-sql.js';
import { uniqueIndexes } from '../sql/unique-indexes.js';
import { TaskQueue } from '../task-queue.js';
import { type OrmConnections, poolOf, providerOf } from './connections.js';
import type { Gateway } from './gateway.js';
import { withStoredOperands } from './model-condition.js';
import { ModelTable } from './model-table.js';
import type { Orm } from './orm-loader.js';
import type { Backend } from './orm-repository.js';
import { OrmTable } from './orm-table.js';
import type { OrmStoreOptions } from './server-dialect.js';

const queues = new WeakMap<object, TaskQueue>();

/** The base of the three ORM stores. `Handle` is the ORM's manager, client or database. */
export abstract class OrmStore<Handle extends object> implements UnitOfWork {
  readonly #connections: OrmConnections;
  readonly #provider: ConnectionProvider;
  readonly #orm: Orm;
  /** @internal */
  protected readonly backend: Backend;

  protected constructor(
    connections: OrmConnections,
    dialect: Dialect,
    options: OrmStoreOptions | undefined,
    gatewayOf: (mapping: Mapping) => Gateway,
  ) {
    const pool = poolOf(connections, dialect);
    const names = plainNames(dialect);
    const provider = (this.#provider = providerOf(connections));
    const database = new SqlDatabase(provider, pool, names, options, ['dialect']);
    const call = async <R>(task: (handle: object) => Promise<R>): Promise<R> => {
      const session = database.transactions.current?.session;
      const handle = this.connection;
      await session?.open();
      return connections.call(session && handle, task).catch((error: unknown) => {
        if (error instanceof SpecwiseError) throw error;
        if (session) return session.fail(error);
        throw translateError(dialect, error);
      });
    };
    this.#connections = connections;
    const tables = new WeakMap<Mapping, ModelTable>();
    const modelTableOf = (mapping: Mapping): ModelTable =>
      getOrMake(tables, mapping, () => {
        const sql = new TableSql(mapping, dialect, names, 'session');
        return new ModelTable(mapping, sql, gatewayOf(mapping), database);
      });
    const orm = (this.#orm = { database, call, modelTableOf });
    this.backend = {
      tableOf: (mapping) =>
        new Table(mapping, (table) => new OrmTable(table, orm, modelTableOf(table.mapping))),
      uniqueIndexes: (mapping, sample) =>
        uniqueIndexes(database.server, modelTableOf(mapping).sql, sample, (among) =>
          withStoredOperands(among, dialect, true),
        ),
    };
  }

  /** The ORM's own handle, in the current transaction if there is one. Read it for each query; do not keep it. */
  get connection(): Handle {
    const level = this.#orm.database.transactions.current;
    if (level && !level.isOpen) throw transactionEnded();
    return (level ? level.session.connection.handle : this.#connections.root) as Handle;
  }

  /** Runs in a transaction of the ORM's own, at READ COMMITTED. A nested call is a savepoint. */
  transaction<R>(work: () => Promise<R>, options?: TransactionOptions): Promise<R> {
    return this.#orm.database.transactions.transaction(work, options);
  }

  /**
   * Runs work inside a transaction that you have opened. That must be at READ COMMITTED, and on MySQL and MariaDB the store needs a
   * `lockTable`. Work that throws is undone.
   *
   * @example
   * await dataSource.transaction((manager) => store.join(manager, () => users.save(user)));
   */
  async join<R>(handle: Handle, work: () => Promise<R>): Promise<R> {
    const { database } = this.#orm;
    if (!isObject(handle) || typeof work !== 'function')
      throw new InvalidArgumentError(
        `join() got ${kindOf(handle)} and ${kindOf(work)}. Pass your transaction's handle, and a function that does the work.`,
      );
    const level = database.transactions.current;
    const own = level?.isOpen ? level.session.connection : undefined;
    if (own?.handle === handle) return database.transactions.run(work, true);
    const connection = this.#provider.connectionOf(handle);
    // A nested transaction of the ORM's has a handle of its own, on the same connection.
    if (own?.transaction === connection.transaction) return database.transactions.run(work, true);
    const queue = getOrMake(queues, handle, () => new TaskQueue());
    return database.join({ withConnection: (run) => queue.run(() => run(connection)) }, work);
  }

  /** The statements that create the store's `lockTable`, for your migrations. */
  lockTableStatements(): string[] {
    return this.#orm.database.lockTableStatements();
  }

  /** Translates the error of a write that the ORM made by itself. A duplicate key becomes a `UniquenessError`. */
  protected async explain(error: unknown, mapping: Mapping, handle: Handle): Promise<unknown> {
    if (classify(this.#orm.database.dialect, error) !== 'duplicate') return error;
    // The transaction may be aborted, and then the error has to do without the names of the fields.
    const run: Run = async (...statement) => runOn(this.#connections.executorOf(handle))(...statement);
    const findFields = (): Promise<string[]> =>
      refusedFields(this.#orm.modelTableOf(mapping).sql, error, run).catch(() => []);
    return new DuplicateKeyError(findFields, { cause: error }).translate();
  }
}
