// What must be done around TypeORM's own `save`, so that it stores what it is given and loses nothing.

import type { EntityManager, EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import type { Fields } from '../../../rules/expression/objects.js';
import { instantiate } from './instances.js';

type Builder = ReturnType<EntityManager['createQueryBuilder']>;

/** Passes each query builder that a manager makes to `adapt`, until the function that it returns is called. */
export function adaptBuilders(manager: EntityManager, adapt: (builder: Builder) => void): () => void {
  const before = Reflect.getOwnPropertyDescriptor(manager, 'createQueryBuilder');
  const create = manager.createQueryBuilder.bind(manager) as (...args: unknown[]) => Builder;
  const createQueryBuilder = (...args: unknown[]): Builder => {
    const builder = create(...args);
    adapt(builder);
    return builder;
  };
  Object.assign(manager, { createQueryBuilder });
  return () => {
    if (before) Object.defineProperty(manager, 'createQueryBuilder', before);
    else Reflect.deleteProperty(manager, 'createQueryBuilder');
  };
}

/**
 * On PostgreSQL, TypeORM's insert leaves out a counted key, even one that the entity has. While `save` runs, this makes
 * the inserts into the entity's table name every column, so that listeners, cascades and trees still work as usual.
 */
export function keepingGivenKeys<R>(
  manager: EntityManager,
  metadata: EntityMetadata,
  save: () => Promise<R>,
): Promise<R> {
  const restore = adaptBuilders(manager, (builder) => {
    const startInsert = builder.insert.bind(builder);
    builder.insert = () => {
      const insert = startInsert();
      const into = insert.into.bind(insert);
      const intoAllColumns = (target: EntityTarget<ObjectLiteral>, columns?: string[]): unknown => {
        const own = [metadata, ...metadata.childEntityMetadatas].find((each) => each.target === target);
        const all = own?.columns.filter(({ isInsert, isVirtualProperty }) => isInsert && !isVirtualProperty);
        return into(target, columns ?? all?.map(({ propertyPath }) => propertyPath));
      };
      return Object.assign(insert, { into: intoAllColumns });
    };
  });
  return save().finally(restore);
}

/** A loaded list leaves out soft-deleted rows, and TypeORM 1 would unlink those. So they are put back into the lists. */
export async function keepHiddenLinks(
  manager: EntityManager,
  metadata: EntityMetadata,
  entities: readonly Fields[],
): Promise<void> {
  // Before version 1, which added this property, TypeORM does not see such links either.
  if (!('dataSource' in metadata)) return;
  for (const relation of (metadata as EntityMetadata).relations) {
    const { inverseEntityMetadata: inverse, propertyPath } = relation;
    const { deleteDateColumn } = inverse;
    const listing = entities.filter((entity) => Array.isArray(relation.getEntityValue(entity)));
    if (!deleteDateColumn || listing.length === 0) continue;
    const owners = await manager
      .createQueryBuilder(relation.entityMetadata.target as EntityTarget<Fields>, 'owner')
      .withDeleted()
      .innerJoinAndSelect(
        `owner.${propertyPath}`,
        'other',
        `other.${deleteDateColumn.propertyPath} is not null`,
      )
      .whereInIds(listing.map((entity) => relation.entityMetadata.getEntityIdMap(entity)))
      .getMany();
    for (const owner of owners) {
      const entity = listing.find((each) => relation.entityMetadata.compareEntities(each, owner)) ?? {};
      const list = relation.getEntityValue(entity) as Fields[];
      for (const other of relation.getEntityValue(owner) as Fields[])
        if (!list.some((listed) => inverse.compareEntities(listed, other)))
          list.push(instantiate(inverse, inverse.getEntityIdMap(other) ?? {}, other));
    }
  }
}
