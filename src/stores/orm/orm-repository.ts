import type { IdOf, RepositoryDefinition } from '../../repositories/mapping/definition.js';
import { requireKnownOptions, requireSchema } from '../../repositories/mapping/definitions/options.js';
import { columnOf, type Mapping, refuseMapping } from '../../repositories/mapping/mapping.js';
import { includesOf, relationPath } from '../../repositories/querying/relations.js';
import {
  type RelationName,
  type StoreRepository,
  storeRepositoryOf,
  type WithStubs,
} from '../../repositories/store-repository.js';
import type { Table } from '../../repositories/table.js';
import { InvalidArgumentError, kindOf } from '../../rules/expression/errors.js';
import type { Path } from '../../rules/expression/expression.js';
import { EMPTY_PATH } from '../../rules/expression/nodes.js';
import type { Fields } from '../../rules/expression/objects.js';
import { requireOptions } from '../../rules/expression/options.js';
import { asModelColumn, canBeKey } from './columns/model-column.js';
import { mappingOf, type Model } from './model.js';

/** The options of an ORM store's `repository`. `Relations` are the names that `relations` lists. */
export interface OrmOptions<T, Relations extends string = string> extends Pick<
  RepositoryDefinition<T>,
  'create' | 'schema' | 'invariants' | 'uniqueness' | 'version'
> {
  /** The relations to load, as dotted paths. Rules reach all of them. */
  readonly relations?: readonly RelationName<T, Relations>[];
}

/** The options of `repository` in Prisma and Drizzle, which have no cascades of their own. */
export interface RowOptions<T, Relations extends string, Owned extends string> extends OrmOptions<
  T,
  Relations
> {
  /** The lists that are part of the entity, as dotted paths. Their rows are loaded, saved and removed with it. */
  readonly owned?: readonly RelationName<T, Owned>[];
}

/** A repository over an ORM's model. A write also takes a `New` entity, without the fields that the ORM fills in. */
export interface OrmRepository<
  T,
  K = IdOf<T>,
  New = Partial<T> | WithStubs<Partial<T>>,
> extends StoreRepository<T, K, New> {
  /** The statements that create an index for each key that `sample` declares, for your migrations. */
  uniqueIndexes(sample: T | New): string[];
}

/** Where the rows of an ORM store are: in a database, or in memory. */
export interface Backend {
  tableOf(mapping: Mapping): Table;
  uniqueIndexes(mapping: Mapping, sample: unknown): string[];
}

/** A store's `repository`, without the types that each ORM gives it. */
export type Opener = (model: unknown, options: object | undefined) => never;

/** What one ORM adds to its repositories. */
interface Additions {
  /** Adds to a relation's path those that the ORM always loads with it. */
  readonly withEager?: (path: Path) => Path[];
  /** It is set if the ORM saves no children by itself, so that the option `owned` is needed for that. */
  readonly takesOwned?: true;
  readonly methods?: (table: Table) => object;
}

const OPTIONS = ['relations', 'create', 'schema', 'invariants', 'uniqueness', 'version'];

/** Checks the options of `repository`, and makes the repository of a model. Its caller knows the types. */
export function ormRepository(
  backend: Backend,
  model: Model,
  given: object = {},
  { withEager = (path): Path[] => [path], takesOwned, methods }: Additions = {},
): never {
  requireOptions(given, 'repository', takesOwned ? [...OPTIONS, 'owned'] : OPTIONS);
  const { relations = [], owned = [], ...rules } = given as RowOptions<Fields, string, string>;
  requireKnownOptions({ ...rules, name: model.name });
  const pathsIn = (option: string, names: unknown): Path[] => {
    if (Array.isArray(names)) return names.map((name: unknown) => relationPath(mappingOf(model), name));
    throw new InvalidArgumentError(
      `${option} is ${kindOf(names)}. List their names, as in ['team', 'posts.tags'].`,
    );
  };
  const mapping = mappingOf(model, rules, pathsIn('owned', owned));
  requireUsable(mapping);
  const paths = [EMPTY_PATH, ...pathsIn('relations', relations)].flatMap(withEager);
  return storeRepositoryOf(backend.tableOf(mapping), includesOf(mapping, paths), (table) => ({
    uniqueIndexes: (sample: unknown) => backend.uniqueIndexes(mapping, sample),
    ...methods?.(table),
  })) as never;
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
