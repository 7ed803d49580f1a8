import { DataSource, type DataSourceOptions, type EntityMetadata, type QueryRunner } from 'typeorm';
import { InvalidArgumentError, kindOf } from '../../../../rules/expression/errors.js';
import { isFunction, isObject } from '../../../../rules/expression/objects.js';
import { requireOptions } from '../../../../rules/expression/options.js';
import { inMemoryBackend } from '../../in-memory/in-memory-table.js';
import { SchemaTables } from '../../in-memory/tables.js';
import { modelOf } from '../../model.js';
import { dialectOf } from '../drivers.js';
import { Entities } from '../entities.js';
import { typeOrmWrites } from '../gateway.js';
import { setRelation } from '../instances.js';
import { EntityModels } from '../model.js';
import { EntityRows } from './rows.js';
import { typeOrmSchema } from './schema.js';
import { refuseQuery, StatementBuilder } from './statements.js';

/** The entities of a data source: classes, or instances of `EntitySchema`. */
export type EntityList = NonNullable<DataSourceOptions['entities']>;

/** The options of `TypeOrmStore.inMemory`. Each is that of your data source. */
export interface InMemoryOptions extends Pick<
  DataSourceOptions,
  'subscribers' | 'namingStrategy' | 'entitySkipConstructor'
> {
  /** It decides how some columns load, such as decimals. The default is the first of these that has all the column types. */
  readonly type?: 'postgres' | 'mariadb' | 'mysql' | 'better-sqlite3' | undefined;
}

/** Opens entities on tables in memory. */
export async function typeOrmInMemory(
  entities: EntityList,
  options: InMemoryOptions,
): Promise<{ backend: ReturnType<typeof inMemoryBackend>; opened: Entities }> {
  const source = await sourceOf(entities, options);
  const models = new EntityModels(source, 'store');
  const tables = new SchemaTables(dialectOf(source), (model) => [typeOrmSchema(model, models)]);
  for (const entity of source.entityMetadatas) tables.add(models.modelOf(entity));
  const rows = new EntityRows(tables, models);
  const { manager, broadcaster } = runnerOf(source, rows);

  const backend = inMemoryBackend(tables, (mapping) => {
    const entity = modelOf<EntityMetadata>(mapping).original;
    const writes = typeOrmWrites(mapping, opened.tableOf);
    return {
      upserts: true,
      loadsRelations: true,
      hidesColumns: entity.columns.some(({ isSelect }) => !isSelect),
      insert: (_, given) => writes.insert(manager, given),
      update: (_, given) => writes.update(manager, given),
      delete: (_, given) => writes.delete(manager, given),
      beforeSave: async (_, given) => writes.beforeSave?.(manager, given),
      build: (kept, isForWrite, version) =>
        rows.withRelationIds(entity, rows.build(entity, kept, isForWrite), kept, version),
      relate: setRelation,
      afterLoad: (loadedRows) => broadcaster.broadcast('Load', entity, [...loadedRows]),
    };
  });
  const opened: Entities = new Entities(source, backend, models);

  // This is what the getter of a lazy relation calls.
  source.relationLoader.load = async (
    { entityMetadata: own, inverseEntityMetadata: target, propertyPath },
    owners,
  ) => {
    const found = await tables.read((version) =>
      rows
        .slotsOf(own, [owners].flat(), version)
        .flatMap(({ [version]: kept = {} }) => rows.related(own, propertyPath, kept, version))
        .map((kept) => rows.withRelationIds(target, rows.build(target, kept, false), kept, version)),
    );
    await broadcaster.broadcast('Load', target, found);
    return found;
  };
  return { backend, opened };
}

/** Returns a data source that knows the entities, but has no driver package and never connects. */
async function sourceOf(entities: EntityList, options: InMemoryOptions): Promise<DataSource> {
  if (!isObject(entities) || Object.keys(entities).length === 0)
    throw new InvalidArgumentError(
      `TypeOrmStore.inMemory() got ${kindOf(entities)} with no entity. Pass the entities of your data source, as in [User, Team].`,
    );
  requireOptions(options, 'TypeOrmStore.inMemory', [
    'type',
    'subscribers',
    'namingStrategy',
    'entitySkipConstructor',
  ]);
  let firstError: unknown;
  for (const type of options.type ? [options.type] : ['postgres', 'mariadb', 'better-sqlite3']) {
    const own = {
      ...options,
      type,
      entities,
      database: 'memory',
      driver: { createPool: refuseQuery },
      connectorPackage: 'mysql2',
    };
    const source = new DataSource(own as DataSourceOptions);
    try {
      await (source as unknown as { buildMetadatas(): Promise<void> }).buildMetadatas();
      return source;
    } catch (error) {
      firstError ??= error;
    }
  }
  throw firstError;
}

/** Returns a query runner whose manager saves to memory. Any other query is refused. */
function runnerOf(source: DataSource, rows: EntityRows): QueryRunner {
  const runner = Object.assign(source.createQueryRunner(), {
    isTransactionActive: true,
    query: refuseQuery,
    connect: refuseQuery,
  });
  const createQueryBuilder = (target?: EntityMetadata['target']): object =>
    new Proxy(new StatementBuilder(rows, runner, target), {
      get(builder, name): unknown {
        const member: unknown = Reflect.get(builder, name);
        if (!isFunction(member)) return name === 'then' ? undefined : refuseQuery;
        return function (this: object, ...args: unknown[]): unknown {
          const result = member.apply(builder, args);
          return result === builder ? this : result;
        };
      },
    });
  Object.assign(runner.manager, { createQueryBuilder });
  source.createQueryRunner = () => runner;
  return Object.assign(runner, { release: () => Promise.resolve() });
}
