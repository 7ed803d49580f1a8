import type { EntityManager, EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import { isHiddenField } from '../../../repositories/mapping/key.js';
import type { Mapping } from '../../../repositories/mapping/mapping.js';
import type { Column } from '../../../repositories/mapping/table-shape.js';
import type { Table } from '../../../repositories/table.js';
import { chunksOf, runsOf } from '../../../rules/expression/lists.js';
import { type Fields, isObject } from '../../../rules/expression/objects.js';
import { isAbsent, readPath } from '../../../rules/expression/paths.js';
import type { Includes } from '../../contract.js';
import type { Gateway, RowWrite } from '../gateway.js';
import { modelOf } from '../model.js';
import { withParameters } from './apply-specification.js';
import { beingSaved, Cascades } from './cascades.js';
import { driverOf } from './drivers.js';
import { instantiate } from './model.js';

export function typeOrmGateway(
  mapping: Mapping,
  tableOf: (entity: EntityMetadata) => Table,
): Gateway<EntityManager> {
  const metadata = modelOf<EntityMetadata>(mapping).original;
  const target = metadata.target as EntityTarget<ObjectLiteral>;
  const alias = metadata.tableName;
  const unselected = metadata.columns.filter(({ isSelect }) => !isSelect);
  const hidden = [...mapping.columns.values()].filter(({ field }) => isHiddenField(field));

  const dropsKeys =
    driverOf(metadata.connection).ignoresGivenKeys &&
    metadata.primaryColumns.some(({ generationStrategy }) => generationStrategy === 'increment');

  const save = async (
    manager: EntityManager,
    rows: readonly RowWrite[],
    isNew: boolean,
  ): Promise<Fields[]> => {
    const copies = new Map<object, Fields>();
    const entities = rows.map((row) => toEntity(mapping, row, copies));
    for (const entity of entities) beingSaved.add(entity);
    await new Cascades(tableOf, rows[0]?.scope).around(metadata, entities, async () => {
      // Entities are saved in order, since one may refer to another. Each run of one class is saved as that class.
      for (const run of runsOf(entities, (entity) => entity.constructor)) {
        const own = metadata.childEntityMetadatas.find((child) => child.target === run[0].constructor);
        const type = own?.target ?? target;
        // On PostgreSQL, TypeORM's `save` would drop a given key for a generated one, so such rows are inserted first.
        const mustInsert = isNew && dropsKeys && mapping.key.idIn(run[0]) !== null;
        const columns = (own ?? metadata).columns
          .filter(({ isInsert, isVirtualProperty }) => isInsert && !isVirtualProperty)
          .map(({ propertyPath }) => propertyPath);
        for (const chunk of mustInsert ? chunksOf(run, 500) : [])
          await manager.createQueryBuilder().insert().into(type, columns).values(chunk).execute();
        const hasRelations = (entity: Fields): boolean =>
          metadata.relations.some(({ propertyName }) => !isAbsent(entity[propertyName]));
        const rest = mustInsert ? run.filter(hasRelations) : run;
        if (rest.length > 0) await manager.save(type, rest, { chunk: 500 });
      }
    });
    return entities;
  };

  return {
    upserts: true,
    loadsRelations: true,
    hidesColumns: unselected.length > 0,
    async select(manager, { where, orderBy, limit, includes }) {
      const builder = manager.createQueryBuilder(target, alias);
      if (includes?.size)
        builder.setFindOptions({ relations: relationsIn(includes), loadEagerRelations: false });
      builder.andWhere(...withParameters(builder, where)).limit(limit);
      for (const { path, direction } of orderBy)
        builder.addOrderBy(`${alias}.${path.join('.')}`, direction === 'asc' ? 'ASC' : 'DESC');
      if (!includes) for (const { propertyPath } of unselected) builder.addSelect(`${alias}.${propertyPath}`);
      if (includes || hidden.length === 0) return builder.getMany();
      hidden.forEach(({ name }, at) =>
        builder.addSelect(`${builder.escape(alias)}.${builder.escape(name)}`, `specwise_${at}`),
      );
      const { entities, raw } = await builder.getRawAndEntities<Fields>();
      for (const [row, entity] of entities.entries())
        for (const [at, { field }] of hidden.entries()) {
          const value = mapping.records.canonicalValue(field, raw[row]?.[`specwise_${at}`]);
          Object.defineProperty(entity, field, { value });
        }
      return entities;
    },
    insert: async (manager, rows) =>
      (await save(manager, rows, true)).map((entity) => mapping.key.idIn(entity)),
    async update(manager, rows) {
      await save(manager, rows, false);
    },
    async delete(manager, { load }) {
      const entities = await load();
      const count = entities.length;
      await (metadata.deleteDateColumn
        ? manager.softRemove(target, entities)
        : manager.remove(target, entities));
      return count;
    },
  };
}

function relationsIn(includes: Includes): ObjectLiteral {
  return Object.fromEntries(
    Array.from(includes, ([{ field }, inner]) => [field, inner.size > 0 ? relationsIn(inner) : true]),
  );
}

/** Builds the object that TypeORM saves. TypeORM writes onto it, so it shares no entity with the caller's. */
function toEntity(
  mapping: Mapping,
  { record, entity: given, unmapped, fields }: RowWrite,
  copies: Map<object, Fields>,
): Fields {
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
  copyRelations(metadata, entity, copies);
  for (const { field, foreignKey, target, isReference, storeSaves } of mapping.relations.values()) {
    if (!isReference || entity[field] === undefined) continue;
    const id = target.key.idIn(entity[field]);
    const isNew = storeSaves === 'targets' && entity[field] !== null && id === null;
    // The reference is dropped if it disagrees with the planned foreign key, since TypeORM would let it win.
    if (!isNew && String(id) !== String(foreignKey.idIn(record))) entity[field] = undefined;
  }
  return entity;
}

function copyRelations(metadata: EntityMetadata, entity: Fields, copies: Map<object, Fields>): void {
  for (const { propertyName, inverseEntityMetadata: inverse, isLazy } of metadata.relations) {
    const copy = (other: unknown): unknown => {
      if (!isObject(other)) return other;
      const known = copies.get(other);
      if (known) return known;
      const made = instantiate(inverse, other, other);
      copies.set(other, made);
      copyRelations(inverse, made, copies);
      return made;
    };
    const name = isLazy ? `__${propertyName}__` : propertyName;
    const value = entity[name];
    if (value !== undefined) entity[name] = Array.isArray(value) ? value.map(copy) : copy(value);
  }
}
