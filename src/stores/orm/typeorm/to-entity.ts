import type { EntityMetadata } from 'typeorm';
import type { Mapping } from '../../../repositories/mapping/mapping.js';
import type { Column } from '../../../repositories/mapping/table-shape.js';
import { withRulesOf } from '../../../repositories/saving/drafts/unique-rules.js';
import { type Fields, isObject, isPromise } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import type { RowWrite } from '../gateway.js';
import { modelOf } from '../model.js';
import { instantiate, setRelation } from './instances.js';
import { heldRelation, isIndirect } from './model.js';

/** Maps each of the caller's entities to the copy that TypeORM gets. */
export type Copies = Map<object, Fields>;

/** Builds the object that TypeORM saves. TypeORM writes onto it, so it shares no entity with the caller's. */
export async function toEntity(mapping: Mapping, write: RowWrite, copies: Copies): Promise<Fields> {
  const { record, entity: given, unmapped, fields } = write;
  const { original: metadata, stamped } = modelOf<EntityMetadata>(mapping);
  // Listeners see the whole entity, but a field that nobody has set stays undefined.
  const isSet = ({ field, path }: Column): boolean =>
    fields.includes(field) || (!stamped.includes(field) && readPath(given, path) !== undefined);
  const values = [...mapping.columns.values()]
    .filter(isSet)
    .map(({ field, path }) => [field, readPath(record, path) ?? null] as const);
  const allFields = mapping.records.withFields(unmapped, Object.fromEntries(values));
  const entity = instantiate(metadata, allFields, given);
  copies.set(given, entity);
  await copyRelations(metadata, entity, copies);
  for (const { field, foreignKey, joinKeys, target, isReference, storeSaves } of mapping.relations.values()) {
    if (!isReference || entity[field] === undefined) continue;
    const isNew =
      storeSaves === 'targets' && entity[field] !== null && target.key.idIn(entity[field]) === null;
    // TypeORM would let a reference win over the planned foreign key, and may take a null that is stored already for a change.
    const disagrees = !isNew && joinKeys[1].idIn(entity[field]) !== foreignKey.idIn(record);
    const staysNull = entity[field] === null && !foreignKey.fields.some((name) => fields.includes(name));
    if (disagrees || staysNull) entity[field] = undefined;
  }
  return entity;
}

/** Gives `entity` a copy of each entity that `from` is related to. A lazy relation's promise is awaited. */
export async function copyRelations(
  metadata: EntityMetadata,
  entity: Fields,
  copies: Copies,
  from = entity,
  relations = metadata.relations,
): Promise<void> {
  for (const relation of relations) {
    const { propertyPath, propertyName, inverseEntityMetadata: inverse, isLazy } = relation;
    const held = isIndirect(relation) ? heldRelation(metadata, from, propertyPath) : from[propertyName];
    const value: unknown = isLazy && isPromise(held) ? await held : held;
    if (value === undefined) continue;
    const copied: unknown[] = [];
    for (const other of Array.isArray(value) ? (value as unknown[]) : [value]) {
      const known = isObject(other) ? copies.get(other) : other;
      const made =
        isObject(other) && !known ? withRulesOf(other, instantiate(inverse, other, other)) : undefined;
      if (made && isObject(other)) await copyRelations(inverse, made, copies.set(other, made));
      copied.push(made ?? known);
    }
    setRelation(entity, propertyPath, Array.isArray(value) ? copied : copied[0]);
  }
}
