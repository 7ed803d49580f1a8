// When a list takes or drops a child with no cascade, TypeORM updates the child's foreign key, and tells subscribers
// neither the entity nor its key. The key shows only in the condition that TypeORM gives its query builder.

import type { EntityManager, EntityMetadata, QueryRunner } from 'typeorm';
import { getOrMake } from '../../../rules/expression/lists.js';
import { type Fields, isPlainObject } from '../../../rules/expression/objects.js';
import { adaptBuilders } from './own-save.js';

interface Watch {
  readonly keys: Map<EntityMetadata, Fields[]>;
  readonly stop: () => void;
}

const watches = new WeakMap<QueryRunner, Watch>();

/** Starts to note the keys of the rows of an entity that TypeORM updates by key alone. */
export function watchLinkedChildren(runner: QueryRunner, entity: EntityMetadata): void {
  const { keys } = getOrMake(watches, runner, () => startWatching(runner.manager));
  getOrMake(keys, entity, () => []);
}

/** Stops watching, and returns the keys that were noted, by entity. */
export function takeLinkedChildren(runner: QueryRunner): Watch['keys'] {
  const watch = watches.get(runner);
  watches.delete(runner);
  watch?.stop();
  return watch?.keys ?? new Map<EntityMetadata, Fields[]>();
}

function startWatching(manager: EntityManager): Watch {
  const keys: Watch['keys'] = new Map();
  const stop = adaptBuilders(manager, (builder) => {
    const startUpdate = builder.update.bind(builder) as (
      ...args: unknown[]
    ) => ReturnType<typeof builder.update>;
    const update = (...args: unknown[]): unknown => {
      const query = startUpdate(...args);
      const where = query.where.bind(query) as (...given: unknown[]) => unknown;
      const noting = (condition: unknown, ...rest: unknown[]): unknown => {
        for (const [entity, list] of keys)
          if (entity.target === args[0] && isPlainObject(condition)) list.push(condition);
        return where(condition, ...rest);
      };
      return Object.assign(query, { where: noting });
    };
    Object.assign(builder, { update });
  });
  return { keys, stop };
}
