import { CompiledQuery, type DatabaseConnection, type Kysely, type QueryExecutor } from 'kysely';
import { UnsupportedError } from '../../../repositories/errors.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { TaskQueue } from '../../task-queue.js';
import type { Dialect, Server, Statement } from '../dialects/dialect.js';
import type { Connection, ConnectionProvider, Result } from '../session/connections.js';
import { newPoolState, type PoolState } from '../session/sql-database.js';

const hosts = new WeakMap<QueryExecutor, KyselyConnections>();
/** The hosts of one Kysely and of all that is made from it: by `withSchema` or `withPlugin`, pinned, or a transaction. */
interface Kin {
  pool?: KyselyConnections;
  /** A store is made for each transaction, and what the server has been asked need not be asked again. */
  joined?: Server;
  /** The pinned ones that are using their connection. */
  readonly busy: Set<KyselyConnections>;
}

/** By Kysely's adapter, which they all keep. */
const kinships = new WeakMap<object, Kin>();
/** Instances on one pinned connection share its transactions. Its settings may differ at each pinning, so no more. */
const pinnedOwners = new WeakMap<DatabaseConnection, object>();

/** The connections of one Kysely instance. */
export class KyselyConnections implements ConnectionProvider {
  readonly family: PoolState;
  readonly #kin: Kin;
  /** Set once the instance is known to have one connection of its own. */
  #isPinned: boolean;
  #isProbed = false;
  #connection: DatabaseConnection | undefined;
  readonly #turns = new TaskQueue();

  static of(db: Kysely<unknown>, dialect: Dialect): KyselyConnections {
    const known = hosts.get(db.getExecutor());
    return known?.family.dialect === dialect
      ? known
      : new KyselyConnections(db.getExecutor(), dialect, db.isTransaction);
  }

  private constructor(
    private readonly executor: QueryExecutor,
    dialect: Dialect,
    private readonly isTransaction: boolean,
  ) {
    const kin = (this.#kin = kinships.get(executor.adapter) ?? { busy: new Set() });
    kinships.set(executor.adapter, kin);
    hosts.set(executor, this);
    this.#isPinned = isTransaction;
    this.family = newPoolState(dialect);
    if (isTransaction) this.family = { ...this.family, server: (kin.joined ??= this.family.server) };
    else if (kin.pool?.family.dialect === dialect) this.family = this.#familyBeside(kin.pool);
    if (!this.#isPinned && (!kin.pool || kin.pool.#isPinned)) kin.pool = this;
  }

  #familyBeside(first: KyselyConnections): PoolState {
    const { owner } = this.family;
    first.#probe();
    const busy = [...this.#kin.busy];
    // A pinned connection that is in use comes late, and then shows by being that very one.
    this.#probe((connection) => {
      const twin = busy.find((other) => other.#connection === connection);
      if (twin) owner.id = twin.family.owner.id;
    });
    if (this.#connection) {
      owner.id = pinnedOwners.get(this.#connection) ?? owner.id;
      pinnedOwners.set(this.#connection, owner.id);
    }
    if (this.#isPinned || first.#isPinned) return this.family;
    owner.id = first.family.owner.id;
    return busy.length > 0 ? this.family : first.family;
  }

  /** Kysely does not say whether an instance is pinned. But only a pinned one hands over its connection at once. */
  #probe(see?: (connection: DatabaseConnection) => void): void {
    if (this.#isPinned || this.#isProbed) return;
    this.#isProbed = true;
    try {
      this.#provide((connection) => Promise.resolve(see?.(connection))).catch(() => undefined);
    } catch {
      // Its connection has been released.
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
    if (!pinnedOwners.has(this.#connection)) pinnedOwners.set(this.#connection, this.family.owner.id);
    this.#kin.busy.add(this);
    return result.finally(() => this.#kin.busy.delete(this));
  }

  query(statement: Statement): Promise<Result> {
    return this.#provide((connection) => connection.executeQuery<Fields>(toQuery(statement)));
  }

  async withConnection<R>(run: (lease: Connection) => Promise<R>, runsUserCode: boolean): Promise<R> {
    const owner = this.isTransaction ? 'user' : 'library';
    const holding = (): Promise<R> =>
      this.#provide((connection) => {
        requireOwnConnection(connection);
        return run({
          owner,
          handle: connection,
          query: (statement) => connection.executeQuery<Fields>(toQuery(statement)),
        });
      });
    if (!this.isTransaction) return holding();
    // The user's code may go on using their transaction, which would wait for ever if its connection were held.
    const sharing = async (): Promise<R> => {
      const handle = await this.#provide((connection) => Promise.resolve(connection));
      return run({ owner, handle, query: (statement) => this.query(statement) });
    };
    return this.#turns.run(runsUserCode ? sharing : holding);
  }
}

function toQuery(statement: Statement): CompiledQuery {
  return 'query' in statement
    ? (statement as CompiledQuery)
    : CompiledQuery.raw(statement.sql, statement.parameters as unknown[]);
}

function requireOwnConnection(connection: DatabaseConnection): void {
  if (connection.constructor.name !== 'LibsqlConnection') return;
  throw new UnsupportedError(
    'libsql runs each statement on any connection, so a refused save could not be rolled back. Write through better-sqlite3.',
  );
}
