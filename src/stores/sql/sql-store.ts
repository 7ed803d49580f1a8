import { type Expression as KyselyExpression, type Kysely, sql, type SqlBool } from 'kysely';
import { MappingError } from '../../repositories/errors.js';
import type { IdOf, RepositoryDefinition } from '../../repositories/mapping/definition.js';
import { toMapping } from '../../repositories/mapping/definitions/to-mapping.js';
import { toCondition } from '../../repositories/querying/condition.js';
import { includesOf } from '../../repositories/querying/relations.js';
import type { Saves, TransactionOptions, UnitOfWork } from '../../repositories/repository.js';
import {
  type StoreRepository,
  storeRepositoryOf,
  type WithStubs,
} from '../../repositories/store-repository.js';
import { Table } from '../../repositories/table.js';
import { InvalidArgumentError, kindOf } from '../../rules/expression/errors.js';
import { getOrMake } from '../../rules/expression/lists.js';
import { isObject } from '../../rules/expression/objects.js';
import { requireSpecification } from '../../rules/specification/brand.js';
import type { Specification } from '../../rules/specification/specification.js';
import { CatalogTable } from './catalog/catalog-table.js';
import { type DialectName, dialectNamed } from './dialects/index.js';
import type { Names } from './dialects/names.js';
import { KyselyConnections } from './kysely/connections.js';
import { joinedKysely } from './kysely/joined-kysely.js';
import { namesOf } from './kysely/names.js';
import { SqlDatabase, type StoreOptions } from './session/sql-database.js';
import { SqlStoreTable } from './sql-store-table.js';
import { TableSql } from './table-sql.js';
import { joinConditions } from './translation/sql-writer.js';
import { rowOf, scopeSql, translate } from './translation/translator.js';
import { uniqueIndexes } from './unique-indexes.js';

/** The repository that `SqlStore` gives, with two methods for your own migrations and queries. */
export interface SqlRepository<T, K = IdOf<T>> extends StoreRepository<T, K> {
  /** The statements that create an index for each key that `sample` declares, for your migrations. */
  uniqueIndexes(sample: T): string[];
  /**
   * The rule as a condition for your own Kysely query. Pass `alias` if the query gives the table one.
   * Negate with `specification.not()`, since SQL's `not` leaves out rows with nulls.
   */
  condition(
    specification: Specification<T>,
    options?: { readonly alias?: string },
  ): KyselyExpression<SqlBool>;
}

/**
 * A store over your own Kysely instance, pinned connection or transaction. You own the tables and their migrations.
 *
 * @example
 * const orders = new SqlStore(db, 'postgres').repository<Order>({ name: 'orders', key: 'id', columns });
 */
export class SqlStore<DB = unknown> implements UnitOfWork {
  readonly #db: Kysely<DB>;
  readonly #database: SqlDatabase;
  readonly #names: Names;
  readonly #joined = new WeakMap<object, Kysely<DB>>();

  constructor(db: Kysely<DB>, dialect: DialectName, options?: StoreOptions) {
    if (!isObject(db) || typeof db.getExecutor !== 'function')
      throw new InvalidArgumentError(
        `SqlStore got ${kindOf(db)} that is no Kysely instance. Pass new Kysely({ dialect }).`,
      );
    this.#db = db;
    const untyped = db as Kysely<unknown>;
    const connections = KyselyConnections.of(untyped, dialectNamed(dialect));
    this.#names = namesOf(untyped, connections.state.dialect);
    this.#database = new SqlDatabase(connections, connections.state, this.#names, options);
  }

  /** The statements that create the store's `lockTable`, for your migrations. */
  lockTableStatements(): string[] {
    return this.#database.lockTableStatements();
  }

  /** The current transaction, or the database outside one. Read it for each query; do not keep it. */
  get connection(): Kysely<DB> {
    const { transactions } = this.#database;
    const level = transactions.current;
    if (!level) return this.#db;
    return getOrMake(this.#joined, level, () => joinedKysely(this.#db, transactions, level));
  }

  repository<T, K = IdOf<T>>(
    definition: RepositoryDefinition<T, K>,
  ): Saves<T, WithStubs<T>> & SqlRepository<T, K> {
    const mapping = toMapping(definition);
    if (!mapping.hasColumns)
      throw new MappingError(
        `The mapping of ${mapping.name} lacks columns, which SQL needs. Add them, as in columns: { id: 'integer' }.`,
      );
    const sqlTable = new TableSql(mapping, this.#database.dialect, this.#names);
    const catalog = new CatalogTable(this.#database, sqlTable);
    const root = new Table(mapping, (table) => new SqlStoreTable(table, catalog.related(table.mapping)));
    return storeRepositoryOf<T, K, Omit<SqlRepository<T, K>, keyof StoreRepository<T, K>>>(
      root,
      includesOf(mapping),
      ({ scope }) => ({
        uniqueIndexes: (sample) => uniqueIndexes(this.#database.server, sqlTable, sample),
        condition(specification, { alias } = {}) {
          const { expression } = requireSpecification(specification, 'condition()');
          const writer = sqlTable.writer(
            scope && { table: mapping.name, condition: toCondition(scope.where.expression, mapping) },
          );
          writer.writtenTable = mapping.name;
          const row = alias === undefined ? sqlTable.row : rowOf(writer, sqlTable.names.column(alias));
          const parts = [translate(writer, expression, mapping, row), ...scopeSql(writer, mapping, row)];
          const { texts, values } = writer.split(joinConditions('and', parts));
          return sql<SqlBool>(Object.assign(texts, { raw: texts }), ...values.map((value) => sql.val(value)));
        },
      }),
    );
  }

  /** Runs at READ COMMITTED. It rejects if the database aborted the transaction, even if `work` caught the error. */
  transaction<R>(work: () => Promise<R>, options?: TransactionOptions): Promise<R> {
    return this.#database.transactions.transaction(work, options);
  }
}
