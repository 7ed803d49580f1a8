import type { EntityManager, EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import { UnsupportedError } from '../../../repositories/errors.js';
import { isHiddenField } from '../../../repositories/mapping/key.js';
import type { Mapping } from '../../../repositories/mapping/mapping.js';
import type { Table } from '../../../repositories/table.js';
import { runsOf } from '../../../rules/expression/lists.js';
import type { Fields } from '../../../rules/expression/objects.js';
import type { Gateway, RowWrite, Writes } from '../gateway.js';
import { modelOf } from '../model.js';
import { beingSaved, Cascades } from './cascades.js';
import { driverOf } from './drivers.js';
import { moveChildren, releasedTo } from './moves.js';
import { keepHiddenLinks, keepingGivenKeys } from './own-save.js';
import { countUpdates } from './runners.js';
import { selecting } from './select.js';
import { type Copies, copyRelations, toEntity } from './to-entity.js';

export function typeOrmGateway(
  mapping: Mapping,
  tableOf: (entity: EntityMetadata) => Table,
): Gateway<EntityManager> {
  const metadata = modelOf<EntityMetadata>(mapping).original;
  return {
    ...typeOrmWrites(mapping, tableOf, keepHiddenLinks),
    loadsRelations: true,
    hidesColumns: metadata.columns.some(({ isSelect }) => !isSelect),
    mayRewrite: () =>
      [metadata, ...metadata.childEntityMetadatas].some(
        ({ afterLoadListeners }) => afterLoadListeners.length > 0,
      ) || metadata.connection.subscribers.some((subscriber) => 'afterLoad' in subscriber),
    select: selecting(mapping),
  };
}

/** The writes of one entity, through TypeORM's own `save` and `remove`. `beforeUpdate` gets the entities that it will save. */
export function typeOrmWrites(
  mapping: Mapping,
  tableOf: (entity: EntityMetadata) => Table,
  beforeUpdate?: typeof keepHiddenLinks,
): Writes<EntityManager> {
  const metadata = modelOf<EntityMetadata>(mapping).original;
  const { connection: source } = metadata;
  const target = metadata.target as EntityTarget<ObjectLiteral>;
  const dropsKeys =
    driverOf(source).ignoresGivenKeys &&
    metadata.primaryColumns.some(({ generationStrategy }) => generationStrategy === 'increment');
  const classes = [metadata, ...metadata.childEntityMetadatas];

  const save = async (
    manager: EntityManager,
    rows: readonly RowWrite[],
    isNew: boolean,
  ): Promise<Fields[]> => {
    const copies: Copies = new Map();
    const entities: Fields[] = [];
    for (const row of rows) entities.push(await toEntity(mapping, row, copies));
    for (const entity of entities) beingSaved.add(entity);
    await new Cascades(tableOf, rows[0]?.scope, rows.flatMap(releasedTo)).around(
      metadata,
      entities,
      async () => {
        if (!isNew) await beforeUpdate?.(manager, metadata, entities);
        // Entities are saved in order, since one may refer to another. Each run of one class is saved as that class.
        for (const run of runsOf(entities, (entity) => entity.constructor)) {
          const type = classes.find((own) => own.target === run[0].constructor)?.target ?? target;
          const saveRun = (): Promise<unknown> => manager.save(type, run, { chunk: 500 });
          const hasGivenKey = isNew && dropsKeys && mapping.key.idIn(run[0]) !== null;
          await (hasGivenKey ? keepingGivenKeys(manager, metadata, saveRun) : saveRun());
        }
      },
    );
    return entities;
  };

  return {
    upserts: true,
    beforeSave: (manager, rows) => moveChildren(manager, tableOf, metadata, rows),
    insert: async (manager, rows) => ({ rows: await save(manager, rows, true) }),
    async update(manager, rows) {
      const counts = await countUpdates(manager, metadata, () => save(manager, rows, false));
      // TypeORM compares references by itself, and may take two keys for the same one.
      const hasMissedReference = counts.length === 0 && rows.some(({ fields }) => fields.some(isHiddenField));
      return { rows: [], hasSkipped: counts.includes(0) || hasMissedReference };
    },
    async delete(manager, { rows, given, scope }) {
      const [only] = rows;
      // TypeORM cascades a removal to the relations that the entity has loaded.
      if (given && only) {
        const isSoft = metadata.deleteDateColumn !== undefined;
        const cascading = metadata.relations.filter((each) =>
          isSoft ? each.isCascadeSoftRemove : each.isCascadeRemove,
        );
        await copyRelations(metadata, only, new Map([[given, only]]), given, cascading);
        const intoScope = cascading.find(
          (each) =>
            each.inverseEntityMetadata.tablePath === scope?.mapping.name &&
            [each.getEntityValue(only) ?? []].flat().length > 0,
        );
        if (intoScope)
          throw new UnsupportedError(
            `Removing ${intoScope.propertyPath} could remove rows of ${mapping.name} that are outside within(). Leave it undefined, and remove those entities by themselves.`,
          );
      }
      await (metadata.deleteDateColumn
        ? manager.softRemove(target, [...rows])
        : manager.remove(target, [...rows]));
    },
  };
}
