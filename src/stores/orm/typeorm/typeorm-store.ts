import type { DataSource, EntityManager, EntityTarget, ObjectLiteral } from 'typeorm';
import type { IdOf } from '../../../repositories/mapping/definition.js';
import { InvalidArgumentError, kindOf } from '../../../rules/expression/errors.js';
import { isObject } from '../../../rules/expression/objects.js';
import type { OrmOptions, OrmRepository } from '../orm-repository.js';
import { OrmStore } from '../orm-store.js';
import type { OrmStoreOptions } from '../server-dialect.js';
import { requireInitialized, typeOrmConnections } from './connections.js';
import { dialectOf } from './drivers.js';
import { Entities } from './entities.js';
import { typeOrmGateway } from './gateway.js';
import { guardOf } from './guard.js';
import { type EntityList, type InMemoryOptions, typeOrmInMemory } from './in-memory/store.js';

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
  readonly #entities: Entities;

  constructor(dataSource: DataSource, options?: OrmStoreOptions) {
    if (!isObject(dataSource) || typeof dataSource.createQueryRunner !== 'function')
      throw new InvalidArgumentError(
        `TypeOrmStore got ${kindOf(dataSource)} that is no data source. Pass new DataSource({ … }).`,
      );
    super(typeOrmConnections(dataSource), dialectOf(dataSource, options), options, (mapping) =>
      typeOrmGateway(mapping, (entity) => this.#entities.tableOf(entity)),
    );
    this.#source = dataSource;
    this.#entities = new Entities(dataSource, this.backend);
  }

  /**
   * A store for tests, with the same repositories. It keeps its rows in memory, and needs no driver. Listeners, transformers,
   * cascades and soft deletion work as usual.
   *
   * @example
   * const users = (await TypeOrmStore.inMemory([User])).repository(User);
   */
  static async inMemory(
    entities: EntityList,
    options: InMemoryOptions = {},
  ): Promise<Pick<TypeOrmStore, 'repository' | 'transaction'>> {
    const { backend, opened } = await typeOrmInMemory(entities, options);
    return {
      repository: (entity, given) => opened.repository(entity, given),
      transaction: backend.transaction,
    };
  }

  repository<T extends ObjectLiteral, K = IdOf<T>, Relations extends string = string>(
    entity: EntityTarget<T>,
    options?: OrmOptions<NoInfer<T>, Relations>,
  ): OrmRepository<T, K> {
    requireInitialized(this.#source);
    return this.#entities.repository(entity, options);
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
      (entity) => this.#entities.tableOf(entity),
      (manager, work) => this.join(manager, work),
      (error, entity, { manager }) => this.explain(error, this.#entities.tableOf(entity).mapping, manager),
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
