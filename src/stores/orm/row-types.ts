import type { RelationName } from '../../repositories/store-repository.js';
import type { Specification } from '../../rules/specification/specification.js';
import type { OrmRepository } from './orm-repository.js';

// The types of plain rows, as Prisma and Drizzle load them.

type First<Path> = Path extends `${infer Step}.${string}` ? Step : Path;
type Beneath<Path, Step extends string> = Path extends `${Step}.${infer Rest}` ? Rest : never;
type LoadedValue<Value, Paths extends string> = Value extends readonly (infer Item)[]
  ? Loaded<Item, Paths>[]
  : Value extends object
    ? Loaded<Value, Paths>
    : Value;

/** A row in which these relations are present. If their names are not known, it is the row itself. */
export type Loaded<Row, Paths extends string> = [Paths] extends [never]
  ? Row
  : string extends Paths
    ? Row
    : Omit<Row, First<Paths>> & {
        [Field in First<Paths> & keyof Row & string]: LoadedValue<
          Exclude<Row[Field], undefined>,
          Beneath<Paths, Field>
        >;
      };

type ItemOf<List> = NonNullable<List> extends readonly (infer Item)[] ? Item : never;

/** An entity to save, in which a child of an owned list may lack its key, its foreign key and its defaults. */
export type WithNewChildren<New, Row, Owned extends string> = [Owned] extends [never]
  ? never
  : string extends Owned
    ? never
    : New extends unknown
      ? Omit<New, First<Owned>> & {
          [Field in First<Owned> & keyof Row & string]?: readonly NewChild<
            ItemOf<Row[Field]>,
            Beneath<Owned, Field>
          >[];
        }
      : never;

type NewChild<Item, Owned extends string> = Partial<Item> | WithNewChildren<Partial<Item>, Item, Owned>;

/** A repository of rows that come with some relations. It also passes for one of plain rows, and takes those in a write. */
export type RowRepository<Row, Relations extends string, K, New, Own> = Own & {
  including<Path extends string>(
    ...relations: RelationName<Row, Path>[]
  ): RowRepository<Row, Relations | Path, K, New, Own>;
} & OrmRepository<Loaded<Row, Relations>, K, Row | New> &
  OrmRepository<Row, K, New> & {
    findOneOr(specification: Specification<Loaded<Row, Relations>>, nullObject: Row): Promise<Row>;
    uniqueIndexes(sample: Partial<Row>): string[];
  };
