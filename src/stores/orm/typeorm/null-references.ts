import type { EntityMetadata } from 'typeorm';
import type { Table } from '../../../repositories/table.js';
import type { Fields } from '../../../rules/expression/objects.js';
import type { RelationMetadata } from './model.js';

/**
 * TypeORM takes every null reference for a change, and writes it. But one that loads as null is no change: either its
 * foreign key is null already, or its target is hidden, as by soft deletion. This takes those out of the entities.
 */
export async function dropUnchangedNulls(
  table: Table,
  metadata: EntityMetadata,
  entities: readonly Fields[],
  isOpen: (relation: RelationMetadata) => boolean,
): Promise<void> {
  const { key, relations } = table.mapping;
  for (const relation of metadata.relations.filter(isOpen)) {
    const own =
      relation.isOwning && !relation.isManyToMany ? relations.get(relation.propertyPath) : undefined;
    const withNull = entities.filter(
      (entity) => own && relation.getEntityValue(entity) === null && key.idIn(entity) !== null,
    );
    if (!own || withNull.length === 0) continue;
    const [near, far] = own.joinKeys;
    const stored = await table.findForWriteBy(
      key,
      withNull.map((entity) => key.idIn(entity)),
      'none',
    );
    const ids = new Set(Array.from(stored.values(), (row) => near.idIn(row)).filter((id) => id !== null));
    const targets = await table.tableOf(own.target).findForWriteBy(far, [...ids], 'none');
    const shown = new Set(Array.from(targets.values(), (row) => far.idIn(row)));
    for (const entity of withNull) {
      const row = stored.get(key.idIn(entity));
      if (row && !shown.has(near.idIn(row))) relation.setEntityValue(entity, undefined);
    }
  }
}
