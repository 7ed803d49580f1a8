import type { FieldPath } from '../../entities/unique.js';
import type { IdOf, RepositoryDefinition } from '../../repositories/mapping/definition.js';
import { requireKnownOptions, requireSchema } from '../../repositories/mapping/definitions/options.js';
import { columnOf, type Mapping, refuseMapping } from '../../repositories/mapping/mapping.js';
import type { Condition } from '../../repositories/mapping/table-shape.js';
import { includesOf, relationPath } from '../../repositories/querying/relations.js';
import type { CheckOptions, TransactionOptions, UnitOfWork } from '../../repositories/repository.js';
import { DuplicateKeyError } from '../../repositories/saving/duplicate-key.js';
import { type StoreRepository, storeRepositoryOf } from '../../repositories/store-repository.js';
import { Table } from '../../repositories/table.js';
import type { Violation } from '../../rules/evaluation/violations.js';
import { InvalidArgumentError, kindOf, SpecwiseError } from '../../rules/expression/errors.js';
import type { Path } from '../../rules/expression/expression.js';
import { getOrMake } from '../../rules/expression/lists.js';
import { EMPTY_PATH } from '../../rules/expression/nodes.js';
import { type Fields, isObject } from '../../rules/expression/objects.js';
import { requireOptions } from '../../rules/expression/options.js';
import { transactionEnded } from '../levels.js';
import { refusedFields } from '../sql/catalog/refused-fields.js';
import type { Run } from '../sql/dialects/catalog.js';
import type { Dialect } from '../sql/dialects/dialect.js';
import { plainNames } from '../sql/dialects/names.js';
import { type ConnectionProvider, runOn } from '../sql/session/connections.js';
import { classify, translateError } from '../sql/session/driver-errors.js';
import { SqlDatabase, type StoreOptions } from '../sql/session/sql-database.js';
import { TableSql } from '../sql/table-sql.js';
import { uniqueIndexes } from '../sql/unique-indexes.js';
import { TaskQueue } from '../task-queue.js';
import { asModelColumn, canBeKey } from './columns/model-column.js';
import { type OrmConnections, poolOf, providerOf } from './connections.js';
import type { Gateway } from './gateway.js';
import { withStoredOperands } from './model-condition.js';
import { ModelTable } from './model-table.js';
import { mappingOf, type Model } from './model.js';
import type { Orm } from './orm-loader.js';
import { OrmTable } from './orm-table.js';

/** The options of an ORM store's `repository`. */
export interface OrmOptions<T> extends Pick<
  RepositoryDefinition<T>,
  'create' | 'schema' | 'invariants' | 'uniqueness' | 'version'
> {
  /** The relations to load, as dotted paths. Rules reach all of them. */
  readonly relations?: readonly FieldPath<T>[];
}

/** A repository over an ORM's model. A write also takes a `New` entity, without the fields that the ORM fills in. */
export interface OrmRepository<T, K = IdOf<T>, New = Partial<T>> extends StoreRepository<T, K> {
  // eslint-disable-next-line @typescript-eslint/unified-signatures -- With an optional parameter it would not fit `map`.
  check(entity: T | New, options: CheckOptions): Promise<Violation[]>;
  check(entity: T | New): Promise<Violation[]>;
  add(entity: T | New): Promise<T>;
  save(entity: T | New): Promise<T>;
  saveAll(entities: Iterable<T | New>): Promise<T[]>;
  /** The statements that create an index for each key that `sample` declares, for your migrations. */
  uniqueIndexes(sample: T | New): string[];
}

const OPTIONS = ['relations', 'create', 'schema', 'invariants', 'uniqueness', 'version'];
const queues = new WeakMap<object, TaskQueue>();

/** The base of the three ORM stores. `Handle` is the ORM's manager, client or database. */
export abstract class OrmStore<Handle extends object> implements UnitOfWork {
  readonly #connections: OrmConnections;
  readonly #provider: ConnectionProvider;
  readonly #orm: Orm;

  protected constructor(
    connections: OrmConnections,
    dialect: Dialect,
    options: StoreOptions | undefined,
    gatewayOf: (mapping: Mapping) => Gateway,
  ) {
    const pool = poolOf(connections, dialect);
    const names = plainNames(dialect);
    const provider = (this.#provider = providerOf(connections));
    const database = new SqlDatabase(provider, pool, names, options);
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
    this.#orm = { database, call, modelTableOf };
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
   * Runs work inside a transaction that you have opened. That must be at READ COMMITTED, and on MariaDB the store needs a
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

  /** Makes a repository for a model. `withEager` adds to a relation's path those that the ORM always loads with it. */
  protected repositoryOf<T, K, New>(
    model: Model,
    given: object = {},
    withEager = (path: Path): Path[] => [path],
  ): OrmRepository<T, K, New> {
    requireOptions(given, 'repository', OPTIONS);
    requireKnownOptions({ ...given, name: model.name, relations: undefined });
    const { relations = [], ...rules } = given as OrmOptions<Fields>;
    const mapping = mappingOf(model, rules);
    requireUsable(mapping);
    if (!Array.isArray(relations))
      throw new InvalidArgumentError(
        `relations is ${kindOf(relations)}. List their names, as in ['team', 'posts.tags'].`,
      );
    const paths = [EMPTY_PATH, ...relations.map((name: unknown) => relationPath(mapping, name))].flatMap(
      withEager,
    );
    const { database } = this.#orm;
    const convertOperands = (among: Condition): Condition =>
      withStoredOperands(among, database.dialect, true);
    return storeRepositoryOf(this.tableOf(mapping), includesOf(mapping, paths), () => ({
      uniqueIndexes: (sample: unknown) =>
        uniqueIndexes(database.server, this.#orm.modelTableOf(mapping).sql, sample, convertOperands),
    })) as unknown as OrmRepository<T, K, New>;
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

  protected tableOf(mapping: Mapping): Table {
    return new Table(
      mapping,
      (table) => new OrmTable(table, this.#orm, this.#orm.modelTableOf(table.mapping)),
    );
  }
}

function requireUsable(mapping: Mapping): void {
  const { name, key, columns, version, definition } = mapping;
  if (key.fields.length === 0)
    refuseMapping(
      name,
      'has no primary key, and no unique constraint on required columns. Declare one in the schema.',
    );
  for (const field of key.fields)
    if (!canBeKey(asModelColumn(columnOf(mapping, field))))
      refuseMapping(
        name,
        `has the key ${field}, whose type has no plain equality. Give the model another key.`,
      );
  if (version !== undefined && columns.get(version)?.type !== 'integer')
    refuseMapping(name, `has no integer column ${version} for its version. Name one.`);
  requireSchema(definition);
}
