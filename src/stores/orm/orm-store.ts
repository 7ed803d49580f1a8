import { takenViolation } from '../../entities/clash.js';
import { UniquenessError } from '../../entities/errors.js';
import type { FieldPath } from '../../entities/unique.js';
import type { IdOf, RepositoryDefinition } from '../../repositories/mapping/definition.js';
import { requireKnownOptions, requireSchema } from '../../repositories/mapping/definitions/options.js';
import { type Mapping, refuseMapping } from '../../repositories/mapping/mapping.js';
import { relationPath, withRelationsOf } from '../../repositories/querying/relations.js';
import type { CheckOptions } from '../../repositories/repository.js';
import { requireEntity, withClass } from '../../repositories/saving/drafts/draft.js';
import { type StoreRepository, storeRepositoryOf } from '../../repositories/store-repository.js';
import { Table } from '../../repositories/table.js';
import type { TransactionOptions, UnitOfWork } from '../../repositories/unit-of-work.js';
import type { Violation } from '../../rules/evaluation/violations.js';
import { InvalidArgumentError, kindOf, SpecwiseError } from '../../rules/expression/errors.js';
import type { Path } from '../../rules/expression/expression.js';
import { HERE } from '../../rules/expression/nodes.js';
import { type Fields, isObject } from '../../rules/expression/objects.js';
import { requireOptions } from '../../rules/expression/options.js';
import { refusedFields } from '../sql/catalog/refused-fields.js';
import type { Run } from '../sql/dialects/catalog.js';
import type { Dialect } from '../sql/dialects/dialect.js';
import { plainNames } from '../sql/dialects/names.js';
import type { Host, Lease, Wire } from '../sql/session/connections.js';
import { classify, translateError } from '../sql/session/driver-errors.js';
import { type Family, newFamily, SqlDatabase, type StoreOptions } from '../sql/session/sql-database.js';
import { SqlTable } from '../sql/sql-table.js';
import { uniqueIndexes } from '../sql/unique-indexes.js';
import { Turns } from '../task-queue.js';
import { outlived } from '../transactions.js';
import type { Gateway } from './gateway.js';
import { withStoredOperands } from './model-condition.js';
import { mappingOf, type Model } from './model.js';
import type { Orm } from './orm-reader.js';
import { OrmAdapter } from './orm-table.js';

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

/** An ORM's connections. */
export interface OrmHost<Handle> extends Host {
  /** What the ORM's queries run on outside a transaction. */
  readonly root: Handle;
  /** Throws unless `handle` is in a transaction. */
  wireOf(handle: Handle): Wire;
}

const OPTIONS = ['relations', 'create', 'schema', 'invariants', 'uniqueness', 'version'];
const families = new WeakMap<object, Family>();
const turns = new WeakMap<object, Turns>();

/** What the stores of all ORMs share. */
export abstract class OrmStore<Handle extends object> implements UnitOfWork {
  readonly #host: OrmHost<Handle>;
  readonly #orm: Orm<Handle>;

  protected constructor(
    host: OrmHost<Handle>,
    dialect: Dialect,
    options: StoreOptions | undefined,
    gatewayOf: (mapping: Mapping) => Gateway<Handle>,
  ) {
    const family = families.get(host.root) ?? newFamily(dialect);
    families.set(host.root, family);
    const names = plainNames(dialect);
    const database = new SqlDatabase(host, family, names, options);
    const call = async <R>(task: (handle: Handle) => Promise<R>): Promise<R> => {
      const session = database.transactions.current?.session;
      const handle = this.connection;
      await session?.open();
      return task(handle).catch((error: unknown) => {
        if (error instanceof SpecwiseError) throw error;
        if (session) return session.fail(error);
        throw translateError(dialect, error);
      });
    };
    this.#host = host;
    this.#orm = { database, names, call, gatewayOf };
  }

  /** The ORM's own handle, in the current transaction if there is one. Read it for each query; do not keep it. */
  get connection(): Handle {
    const level = this.#orm.database.transactions.current;
    if (level && !level.live) throw outlived();
    return level ? (level.session.lease.handle as Handle) : this.#host.root;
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
    if (level?.live && level.session.lease.handle === handle) return database.transactions.run(work, true);
    const wire = this.#host.wireOf(handle);
    const queue = turns.get(handle) ?? new Turns();
    turns.set(handle, queue);
    const lease: Lease = { owner: 'user', handle, query: (statement) => wire.query(statement) };
    return database.join({ lease: (run) => queue.take(() => run(lease)) }, work);
  }

  /** The statements that create the store's `lockTable`, for your migrations. */
  lockTableStatements(): string[] {
    return this.#orm.database.lockTableStatements();
  }

  /** `along` gives the relations that the ORM loads with those of a path. */
  protected repositoryOf(model: Model, given: object = {}, along = (path: Path): Path[] => [path]): unknown {
    requireOptions(given, 'repository', OPTIONS);
    requireKnownOptions({ ...given, name: model.name, relations: undefined });
    const { relations = [], ...rules } = given as OrmOptions<Fields>;
    const mapping = mappingOf(model, rules);
    requireUsable(mapping);
    if (!Array.isArray(relations))
      throw new InvalidArgumentError(
        `relations is ${kindOf(relations)}. List their names, as in ['team', 'posts.tags'].`,
      );
    const paths = [HERE, ...(relations as unknown[]).map((name) => relationPath(mapping, name))].flatMap(
      along,
    );
    const { database, names } = this.#orm;
    const more = (): object => ({
      uniqueIndexes(sample: unknown): string[] {
        database.server.forgetIndexes?.();
        const entity = withClass(requireEntity(sample, 'uniqueIndexes'), mapping);
        return uniqueIndexes(new SqlTable(mapping, database.dialect, names), entity, (among) =>
          withStoredOperands(among, database.dialect),
        );
      },
    });
    return storeRepositoryOf(this.tableOf(mapping), more, withRelationsOf(mapping, paths));
  }

  /** The error for a write that the ORM made by itself: a `UniquenessError` if an index refused it. */
  protected async explain(error: unknown, mapping: Mapping, handle: Handle): Promise<unknown> {
    const { database, names } = this.#orm;
    if (classify(database.dialect, error) !== 'duplicate') return error;
    const run: Run = async (sql, parameters = []) =>
      (await this.#host.wireOf(handle).query({ sql, parameters })).rows;
    const fields = await refusedFields(new SqlTable(mapping, database.dialect, names), error, run).catch(
      () => [],
    );
    return new UniquenessError([takenViolation(fields)], { cause: error });
  }

  protected tableOf(mapping: Mapping): Table {
    return new Table(mapping, new OrmAdapter(this.#orm, mapping));
  }
}

function requireUsable({ name, key, columns, version, definition }: Mapping): void {
  if (key.fields.length === 0) refuseMapping(name, 'has no primary key. Declare one in the schema.');
  for (const field of key.fields) {
    const column = columns.get(field);
    if (!column || column.operands?.incomparable)
      refuseMapping(
        name,
        `has the key ${field}, whose stored form SQL cannot tell from its value. Use a key with no transformer or custom type.`,
      );
  }
  if (version !== undefined && columns.get(version)?.type !== 'integer')
    refuseMapping(name, `has no integer column ${version} for its version. Name one.`);
  requireSchema(definition);
}
