import { CompiledQuery, type DatabaseConnection, type Kysely, type QueryExecutor } from 'kysely';
import { UnsupportedError } from '../../../repositories/errors.js';
import { getOrMake } from '../../../rules/expression/lists.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { currentTurn, during } from '../../levels.js';
import { TaskQueue } from '../../task-queue.js';
import type { Dialect, Server, Statement } from '../dialects/dialect.js';
import { wrongHandle } from '../session/application-transactions.js';
import type { Connection, ConnectionProvider, Executor, Result } from '../session/connections.js';
import { newPoolState, type PoolState } from '../session/sql-database.js';

const byExecutor = new WeakMap<QueryExecutor, KyselyConnections>();
/** What one Kysely shares with all that is made from it: by `withSchema` or `withPlugin`, pinned, or as a transaction. */
interface Relatives {
  pool?: KyselyConnections;
  /** Users make a store for each transaction of their own. This saves asking the server the same things for each. */
  joined?: Server;
  /** The instances with a pinned connection that are using it right now. */
  readonly busy: Set<KyselyConnections>;
}

/** The key is Kysely's dialect adapter, which every derived instance keeps. */
const relativesByAdapter = new WeakMap<object, Relatives>();
/** Instances on one pinned connection share its transactions, but no cache, since its settings may differ at each pinning. */
const pinnedOwners = new WeakMap<DatabaseConnection, object>();

/** The connections of one Kysely instance. */
export class KyselyConnections implements ConnectionProvider {
  readonly state: PoolState;
  readonly #relatives: Relatives;
  /** It is set once the instance is known to have a single connection of its own, as from `db.connection()`. */
  #isPinned: boolean;
  #isProbed = false;
  #connection: DatabaseConnection | undefined;
  readonly #queue = new TaskQueue();

  static of(db: Kysely<unknown>, dialect: Dialect): KyselyConnections {
    const known = byExecutor.get(db.getExecutor());
    return known?.state.dialect === dialect
      ? known
      : new KyselyConnections(db.getExecutor(), dialect, db.isTransaction);
  }

  private constructor(
    private readonly executor: QueryExecutor,
    dialect: Dialect,
    private readonly isTransaction: boolean,
  ) {
    const relatives = (this.#relatives = getOrMake(relativesByAdapter, executor.adapter, () => ({
      busy: new Set(),
    })));
    byExecutor.set(executor, this);
    this.#isPinned = isTransaction;
    this.state = newPoolState(dialect);
    if (isTransaction) this.state = { ...this.state, server: (relatives.joined ??= this.state.server) };
    else if (relatives.pool?.state.dialect === dialect) this.state = this.#stateSharedWith(relatives.pool);
    if (!this.#isPinned && (!relatives.pool || relatives.pool.#isPinned)) relatives.pool = this;
  }

  #stateSharedWith(first: KyselyConnections): PoolState {
    const { owner } = this.state;
    first.#probe();
    const busy = [...this.#relatives.busy];
    // A pinned connection that is in use is handed over late, and is recognized then as that of a busy instance.
    this.#probe((connection) => {
      const twin = busy.find((other) => other.#connection === connection);
      if (twin) owner.id = twin.state.owner.id;
    });
    if (this.#connection) owner.id = getOrMake(pinnedOwners, this.#connection, () => owner.id);
    if (this.#isPinned || first.#isPinned) return this.state;
    owner.id = first.state.owner.id;
    return busy.length > 0 ? this.state : first.state;
  }

  /** Kysely does not say whether an instance is pinned. But only a pinned one hands over its connection at once. */
  #probe(see?: (connection: DatabaseConnection) => void): void {
    if (this.#isPinned || this.#isProbed) return;
    this.#isProbed = true;
    try {
      this.#provide((connection) => Promise.resolve(see?.(connection))).catch(() => undefined);
    } catch {
      // Only a pinned instance throws here, once its connection has been released.
      this.#isPinned = true;
    }
  }

  #provide<R>(use: (connection: DatabaseConnection) => Promise<R>): Promise<R> {
    let isAtOnce = true;
    const result = this.executor.provideConnection((connection) => {
      if (isAtOnce) [this.#isPinned, this.#connection] = [true, connection];
      return use(connection);
    });
    isAtOnce = false;
    if (!this.#connection || this.isTransaction) return result;
    if (!pinnedOwners.has(this.#connection)) pinnedOwners.set(this.#connection, this.state.owner.id);
    this.#relatives.busy.add(this);
    return result.finally(() => this.#relatives.busy.delete(this));
  }

  query(statement: Statement): Promise<Result> {
    return this.#provide((connection) => connection.executeQuery<Fields>(toQuery(statement)));
  }

  async withConnection<R>(run: (connection: Connection) => Promise<R>, runsUserCode: boolean): Promise<R> {
    const owner = this.isTransaction ? 'user' : 'library';
    const holding = (): Promise<R> =>
      this.#provide((connection) => {
        requireOwnConnection(connection);
        const query: Executor['query'] = (statement) => connection.executeQuery(toQuery(statement));
        return run({ owner, handle: connection, query });
      });
    if (!this.isTransaction) return holding();
    // The user's code may go on using their transaction, which would wait for ever if its connection were held.
    const sharing = async (): Promise<R> => {
      const handle = await this.#provide((connection) => Promise.resolve(connection));
      return run({ owner, handle, query: (statement) => this.query(statement) });
    };
    return this.#queue.run(runsUserCode ? sharing : holding);
  }

  transactionOf(handle: unknown): unknown {
    const db = handle as Partial<Kysely<unknown>>;
    const executor = typeof db.getExecutor === 'function' ? db.getExecutor() : undefined;
    if (executor?.adapter !== this.executor.adapter)
      throw wrongHandle(handle, "the store's own Kysely instance or one of its transactions");
    return db.isTransaction ? executor : undefined;
  }

  connectionOf(handle: object): Connection {
    return connectionOfTransaction((handle as Kysely<unknown>).getExecutor());
  }
}

/** Kysely runs a transaction's queries one at a time. So holding its connection makes the user's queries wait. */
function connectionOfTransaction(executor: QueryExecutor): Connection {
  let held: DatabaseConnection | undefined;
  const provide = executor.provideConnection.bind(executor);
  // A mapper that a save calls may use the transaction too, and must not wait for that save.
  const use = <R>(task: (connection: DatabaseConnection) => Promise<R>): Promise<R> =>
    held && currentTurn()?.transaction === executor ? task(held) : provide(task);
  Reflect.set(executor, 'provideConnection', use);
  const streams: Pick<DatabaseConnection, 'streamQuery'> = {
    async *streamQuery(query, size) {
      yield* (await use((connection) => Promise.resolve(connection))).streamQuery(query, size);
    },
  };
  return {
    owner: 'user',
    handle: streams,
    transaction: executor,
    query: (statement) => use((connection) => connection.executeQuery<Fields>(toQuery(statement))),
    exclusively: (task) =>
      use((connection) => {
        requireOwnConnection(connection);
        const before = held;
        held = connection;
        return during({ transaction: executor, isOver: false }, task).finally(() => (held = before));
      }),
  };
}

function toQuery(statement: Statement): CompiledQuery {
  return 'query' in statement
    ? (statement as CompiledQuery)
    : CompiledQuery.raw(statement.sql, [...statement.parameters]);
}

function requireOwnConnection(connection: DatabaseConnection): void {
  if (connection.constructor.name !== 'LibsqlConnection') return;
  throw new UnsupportedError(
    'libsql runs each statement on any connection, so a refused save could not be rolled back. Write through better-sqlite3.',
  );
}
