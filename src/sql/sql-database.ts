import { CompiledQuery, type Kysely, type QueryExecutor, type QueryResult } from 'kysely';
import type { Fields } from '../expression/objects.js';
import { Transactions } from '../storage/transactions.js';
import { Catalog } from './catalog/catalog.js';
import type { Run } from './dialects/catalog.js';
import type { Dialect, Server, Statement } from './dialects/dialect.js';
import { translateError } from './driver-errors.js';
import { SqlSession } from './sql-session.js';

const databases = new WeakMap<object, SqlDatabase>();

/** The statements and transactions of one pool. */
export class SqlDatabase {
  readonly server: Server;
  readonly catalog: Catalog;
  readonly transactions: Transactions<SqlSession>;

  /** Stores over one pool share their transactions. Apart, one would wait for the connection that the other holds. */
  static of(db: Kysely<unknown>, dialect: Dialect): SqlDatabase {
    const executor = db.getExecutor();
    // Instances made by `withSchema` or `withPlugin` keep the adapter of the one that they came from.
    const known = databases.get(executor.adapter);
    const database = known?.dialect === dialect ? known : new SqlDatabase(executor, dialect);
    databases.set(executor.adapter, database);
    return database;
  }

  private constructor(
    private readonly executor: QueryExecutor,
    readonly dialect: Dialect,
  ) {
    this.server = dialect.server();
    this.transactions = new Transactions((run, runsUserCode) =>
      executor.provideConnection((connection) => {
        const session = new SqlSession(connection, dialect, this.server);
        return session.complete(() => run(session), runsUserCode);
      }),
    );
    this.catalog = new Catalog(dialect, this.run, this.transactions);
  }

  /** Runs in the current transaction, if there is one. Results bypass plugins, which could rename or parse them. */
  execute({ sql, parameters }: Statement): Promise<QueryResult<Fields>> {
    const query = CompiledQuery.raw(sql, parameters as unknown[]);
    const level = this.transactions.current;
    if (level) return level.use((session) => session.query<Fields>(query));
    return this.executor
      .provideConnection((connection) => connection.executeQuery<Fields>(query))
      .catch((error: unknown) => {
        throw translateError(this.dialect, error);
      });
  }

  readonly run: Run = async (sql, parameters = []) => (await this.execute({ sql, parameters })).rows;
}
