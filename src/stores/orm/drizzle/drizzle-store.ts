import { is, Table } from 'drizzle-orm';
import { InvalidArgumentError, kindOf } from '../../../rules/expression/errors.js';
import type { Dialect } from '../../sql/dialects/dialect.js';
import { inMemoryBackend } from '../in-memory/in-memory-table.js';
import { plainGateway } from '../in-memory/plain-gateway.js';
import { SchemaTables } from '../in-memory/tables.js';
import { type Backend, type Opener, ormRepository, type RowOptions } from '../orm-repository.js';
import { OrmStore } from '../orm-store.js';
import { dialectBehind, type OrmStoreOptions } from '../server-dialect.js';
import { drizzleConnections, drizzleDriverOf } from './connections.js';
import type { DrizzleDatabase } from './database.js';
import { drizzleGateway } from './gateway.js';
import { TableModels } from './model.js';
import { drizzleSchema, readSchema } from './schema.js';
import { dialectOfTable, drizzleCondition } from './to-drizzle.js';
import type { DatabaseOf, DrizzleRepository, DrizzleRow } from './types.js';

/**
 * Repositories over a Drizzle database. Drizzle loads and writes, so its defaults, `$onUpdate` and custom types keep working.
 *
 * @example
 * const users = new DrizzleStore(drizzleDb).repository(usersTable, { uniqueness: (user) => unique(user, 'email') });
 */
export class DrizzleStore<Db extends { readonly _: object }> extends OrmStore<Omit<Db, '$client'>> {
  readonly #repository: Opener;

  constructor(db: Db, options?: OrmStoreOptions) {
    const driver = drizzleDriverOf(db);
    const own = db as unknown as DrizzleDatabase;
    const dialect = dialectBehind(db, driver.servers, options);
    super(drizzleConnections(own, driver), dialect, options, drizzleGateway);
    this.#repository = opener(this.backend, new TableModels(own, dialect), dialect);
  }

  /**
   * A store for tests, with the same repositories. It keeps its rows in memory, and needs no driver. `schema` is what you
   * give `drizzle()`: the tables and their relations, or in Drizzle 1 the result of `defineRelations`.
   *
   * @example
   * const users = DrizzleStore.inMemory({ usersTable }).repository(usersTable);
   */
  static inMemory<Schema extends object>(
    schema: Schema,
  ): Pick<DrizzleStore<DatabaseOf<Schema>>, 'repository' | 'transaction'> {
    const { declared, all } = readSchema(schema);
    const dialect = dialectOfTable(all[0]);
    if (!dialect)
      throw new InvalidArgumentError(
        `DrizzleStore.inMemory() got ${kindOf(schema)} with no table. Pass the schema or the relations that you give drizzle().`,
      );
    const models = new TableModels({ _: declared, dialect: {} }, dialect);
    const tables = new SchemaTables(dialect, (model) => [drizzleSchema(model, models)]);
    for (const table of all) tables.add(models.modelOf(table));
    const backend = inMemoryBackend(tables, (mapping) => plainGateway(mapping, tables));
    return { repository: opener(backend, models, dialect), transaction: backend.transaction };
  }

  repository<T extends Table, Relations extends string = never, Owned extends string = never>(
    table: T,
    options?: RowOptions<DrizzleRow<Db, T>, Relations, Owned>,
  ): DrizzleRepository<Db, T, Relations | Owned, Owned> {
    return this.#repository(table, options);
  }
}

function opener(backend: Backend, models: TableModels, dialect: Dialect): Opener {
  return (table, options) => {
    if (!is(table, Table))
      throw new InvalidArgumentError(
        `repository() got ${kindOf(table)} as its table. Pass one made by pgTable, mysqlTable or sqliteTable.`,
      );
    return ormRepository(backend, models.modelOf(table), options, {
      takesOwned: true,
      methods: (own) => ({
        condition: (rule: unknown, given = {}) => drizzleCondition(own, dialect, rule, given),
      }),
    });
  };
}
