// The types of a table's repository, read from those of the schema.
import type { InferInsertModel, InferSelectModel, Many, SQL, Table } from 'drizzle-orm';
import type { IdOf } from '../../../repositories/mapping/definition.js';
import type { WithStubs } from '../../../repositories/store-repository.js';
import type { Specification } from '../../../rules/specification/specification.js';
import type { RowRepository, WithNewChildren } from '../row-types.js';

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

type DeclaredFor<Schema, Name> = Extract<
  Schema[keyof Schema],
  { readonly table: { readonly _: { readonly name: Name } }; readonly config: unknown }
>;

type RelationsIn<Declared> = Declared extends { readonly config: (helpers: never) => infer Relations }
  ? Relations
  : never;

/** The type of a database that was given this schema, or in Drizzle 1 these relations. */
export interface DatabaseOf<Schema> {
  readonly _: Schema[keyof Schema] extends { readonly relations: object; readonly table: unknown }
    ? { readonly relations: Schema }
    : {
        readonly schema: {
          [Key in keyof Schema]: Schema[Key] extends Table
            ? {
                dbName: Schema[Key]['_']['name'];
                columns: Schema[Key]['_']['columns'];
                relations: RelationsIn<DeclaredFor<Schema, Schema[Key]['_']['name']>>;
              }
            : never;
        };
      };
}

type Related<Row, T extends Table> = WithStubs<Omit<Row, keyof InferSelectModel<T>>>;

/** A new row may have a reference such as `team` in place of `teamId`. */
type Saved<
  Row,
  T extends Table,
  Names extends keyof Related<Row, T> & string = keyof Related<Row, T> & string,
> =
  | (InferInsertModel<T> & Related<Row, T>)
  | {
      [Name in Names]: Omit<InferInsertModel<T>, `${Names}Id`> &
        Partial<InferInsertModel<T>> &
        Related<Row, T> &
        Record<Name, object>;
    }[Names];

/** The repository of a Drizzle table, whose rows come with these relations. */
export type DrizzleRepository<
  Db extends { readonly _: object },
  T extends Table,
  Relations extends string = never,
  Owned extends string = never,
> = RowRepository<
  DrizzleRow<Db, T>,
  Relations,
  IdOf<DrizzleRow<Db, T>>,
  Saved<DrizzleRow<Db, T>, T> | WithNewChildren<Saved<DrizzleRow<Db, T>, T>, DrizzleRow<Db, T>, Owned>,
  {
    /**
     * The rule as a condition for your own query, through relations too. Pass `alias` if the query gives the table one.
     * Negate with `specification.not()`, since SQL's `not` leaves out rows with nulls.
     */
    condition(specification: Specification<DrizzleRow<Db, T>>, options?: { readonly alias?: string }): SQL;
  }
>;
