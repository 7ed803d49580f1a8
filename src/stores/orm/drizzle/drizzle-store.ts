import { type InferInsertModel, type InferSelectModel, is, type Many, Table } from 'drizzle-orm';
import type { IdOf } from '../../../repositories/mapping/definition.js';
import { InvalidArgumentError, kindOf } from '../../../rules/expression/errors.js';
import { dialectNamed } from '../../sql/dialects/index.js';
import type { StoreOptions } from '../../sql/session/sql-database.js';
import { type OrmOptions, type OrmRepository, OrmStore } from '../orm-store.js';
import { drizzleConnections, drizzleDriverOf } from './connections.js';
import type { DrizzleDatabase } from './database.js';
import { drizzleGateway } from './gateway.js';
import { TableModels } from './model.js';

type ConfigOf<Schema, Name> = Extract<Schema[keyof Schema], { readonly dbName: Name }>;

type ColumnsOf<Config> = Config extends { readonly columns: infer Columns }
  ? {
      -readonly [Field in keyof Columns]: Columns[Field] extends {
        readonly _: { data: infer Data; notNull: infer NotNull };
      }
        ? NotNull extends true
          ? Data
          : Data | null
        : never;
    }
  : never;

type RelatedRow<Schema, Name> = ColumnsOf<ConfigOf<Schema, Name>> & RelationsOf<Schema, Name>;

type RelationsOf<Schema, Name> = [ConfigOf<Schema, Name>] extends [never]
  ? unknown
  : ConfigOf<Schema, Name> extends { readonly relations: infer Relations }
    ? [Relations] extends [never]
      ? unknown
      : {
          [Field in keyof Relations as string extends Field ? never : Field]?: Relations[Field] extends Many<
            infer Target
          >
            ? RelatedRow<Schema, Target>[]
            : Relations[Field] extends { readonly referencedTableName: infer Target }
              ? RelatedRow<Schema, Target> | null
              : never;
        }
    : unknown;

/** The relations of a table in Drizzle 1, whose `defineRelations` names each target by its key in the schema. */
type DefinedRelations<Tables, Config> = [Config] extends [never]
  ? unknown
  : Config extends { readonly relations: infer Relations }
    ? {
        [Field in keyof Relations]?: Relations[Field] extends {
          readonly relationType: infer Kind;
          readonly targetTableName: infer Name extends keyof Tables;
        }
          ? Tables[Name] extends { readonly table: infer Target extends Table }
            ? Kind extends 'many'
              ? (InferSelectModel<Target> & DefinedRelations<Tables, Tables[Name]>)[]
              : (InferSelectModel<Target> & DefinedRelations<Tables, Tables[Name]>) | null
            : never
          : never;
      }
    : unknown;

/** A table's row, with the relations that `drizzle()` was given for it. */
export type DrizzleRow<Db extends { readonly _: object }, T extends Table> = InferSelectModel<T> &
  (Db['_'] extends { readonly schema: infer Schema }
    ? RelationsOf<NonNullable<Schema>, T['_']['name']>
    : Db['_'] extends { readonly relations: infer Tables }
      ? DefinedRelations<Tables, Extract<Tables[keyof Tables], { readonly table: T }>>
      : unknown);

/**
 * Repositories over a Drizzle database. Drizzle loads and writes, so its defaults, `$onUpdate` and custom types keep working.
 *
 * @example
 * const users = new DrizzleStore(drizzleDb).repository(usersTable, { uniqueness: (user) => unique(user, 'email') });
 */
export class DrizzleStore<Db extends { readonly _: object }> extends OrmStore<Omit<Db, '$client'>> {
  readonly #models: TableModels;

  constructor(db: Db, options?: StoreOptions) {
    const driver = drizzleDriverOf(db);
    const own = db as unknown as DrizzleDatabase;
    const dialect = dialectNamed(driver.dialect);
    super(drizzleConnections(own, driver), dialect, options, drizzleGateway);
    this.#models = new TableModels(own, dialect);
  }

  repository<T extends Table>(
    table: T,
    options?: OrmOptions<DrizzleRow<Db, T>>,
  ): OrmRepository<DrizzleRow<Db, T>, IdOf<DrizzleRow<Db, T>>, InferInsertModel<T>> {
    if (!is(table, Table))
      throw new InvalidArgumentError(
        `repository() got ${kindOf(table)} as its table. Pass one made by pgTable, mysqlTable or sqliteTable.`,
      );
    return this.repositoryOf(this.#models.modelOf(table), options);
  }
}
