import type { DataSource, EntityManager, EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import { MappingError } from '../../../repositories/errors.js';
import type { IdOf } from '../../../repositories/mapping/definition.js';
import { InvalidArgumentError, kindOf } from '../../../rules/expression/errors.js';
import type { Path } from '../../../rules/expression/expression.js';
import { memoize } from '../../../rules/expression/lists.js';
import { isObject } from '../../../rules/expression/objects.js';
import { isAbsent, readPath } from '../../../rules/expression/paths.js';
import { printValue } from '../../../rules/expression/print.js';
import type { StoreOptions } from '../../sql/session/sql-database.js';
import { mappingOf } from '../model.js';
import { type OrmOptions, type OrmRepository, OrmStore } from '../orm-store.js';
import { requireInitialized, typeOrmConnections } from './connections.js';
import { dialectOf } from './drivers.js';
import { typeOrmGateway } from './gateway.js';
import { guardOf } from './guard.js';
import { EntityModels } from './model.js';

const guarded = new WeakSet<object>();

/**
 * Repositories over a TypeORM data source. TypeORM loads and writes, so its listeners, transformers, cascades and soft
 * deletion keep working.
 *
 * @example
 * const users = new TypeOrmStore(dataSource).repository(User, { relations: ['team'] });
 */
export class TypeOrmStore extends OrmStore<EntityManager> {
  readonly #source: DataSource;
  readonly #models: EntityModels;
  readonly #tableOf = memoize((entity: EntityMetadata) =>
    this.tableOf(mappingOf(this.#models.modelOf(entity))),
  );

  constructor(dataSource: DataSource, options?: StoreOptions) {
    if (!isObject(dataSource) || typeof dataSource.createQueryRunner !== 'function')
      throw new InvalidArgumentError(
        `TypeOrmStore got ${kindOf(dataSource)} that is no data source. Pass new DataSource({ … }).`,
      );
    super(typeOrmConnections(dataSource), dialectOf(dataSource), options, (mapping) =>
      typeOrmGateway(mapping, (entity) => this.#tableOf(entity)),
    );
    this.#source = dataSource;
    this.#models = new EntityModels(dataSource, 'store');
  }

  repository<T extends ObjectLiteral, K = IdOf<T>>(
    entity: EntityTarget<T>,
    options?: OrmOptions<NoInfer<T>>,
  ): OrmRepository<T, K> {
    const source = this.#source;
    requireInitialized(source);
    if (isAbsent(entity) || !source.hasMetadata(entity))
      throw new MappingError(
        `The data source has no entity ${printValue(readPath(entity, ['options', 'name']) ?? entity)}. Add it to its entities, which are: ${source.entityMetadatas.map(({ name }) => name).join(', ')}.`,
      );
    const metadata = source.getMetadata(entity);
    return this.repositoryOf(this.#models.modelOf(metadata), options, (path) => eagerAlong(metadata, path));
  }

  /**
   * Holds TypeORM's own `save` to the entities' rules, partial saves and cascades included. It is race-free on the terms of
   * `join`. Calls that go round subscribers, such as `update` and `insert`, are not checked.
   */
  guard(): this {
    const { subscribers } = this.#source;
    requireInitialized(this.#source);
    if (subscribers.some((subscriber) => guarded.has(subscriber))) return this;
    const subscriber = guardOf(
      (entity) => this.#tableOf(entity),
      (manager, work) => this.join(manager, work),
      (error, entity, { manager }) => this.explain(error, this.#tableOf(entity).mapping, manager),
    );
    guarded.add(subscriber);
    subscribers.push(subscriber);
    if (dialectOf(this.#source).isEmbedded) this.#separateSaves();
    return this;
  }

  /** Gives each save a transaction of its own. On one shared connection, overlapping saves would be rolled back together. */
  #separateSaves(): void {
    for (const method of ['save', 'recover'] as const) {
      const apart = (...args: unknown[]): Promise<unknown> =>
        this.transaction(() =>
          (this.connection[method] as (...given: unknown[]) => Promise<unknown>)(...args),
        );
      Object.assign(this.#source.manager, { [method]: apart });
    }
  }
}

/** Returns the paths of an entity's eager relations, and of those of each entity that this path leads through. */
function eagerAlong(entity: EntityMetadata, along: Path): Path[] {
  return entity.relations.flatMap(({ isEager, propertyPath, inverseEntityMetadata: target }) => {
    const own = propertyPath.split('.');
    const isOnPath = own.every((step, at) => step === along[at]);
    if (!isEager && !isOnPath) return [];
    return [
      own,
      ...eagerAlong(target, isOnPath ? along.slice(own.length) : []).map((path) => [...own, ...path]),
    ];
  });
}
