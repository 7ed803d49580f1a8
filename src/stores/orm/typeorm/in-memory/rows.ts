import type { EntityMetadata } from 'typeorm';
import type { Row } from '../../../../repositories/mapping/forms.js';
import { isHiddenField } from '../../../../repositories/mapping/key.js';
import { columnOf, type Mapping } from '../../../../repositories/mapping/mapping.js';
import { isDate } from '../../../../rules/expression/instants.js';
import { type Fields, setField } from '../../../../rules/expression/objects.js';
import type { Slot } from '../../../memory/memory-table.js';
import type { Version } from '../../../memory/memory-view.js';
import { asModelColumn, type ModelColumn } from '../../columns/model-column.js';
import { storedValue } from '../../columns/storage.js';
import { RowQueries } from '../../in-memory/queries.js';
import type { SchemaTables } from '../../in-memory/tables.js';
import { encoded, loaded } from '../../in-memory/values.js';
import { mappingOf } from '../../model.js';
import { type EntityModels, fieldFor, type RelationMetadata } from '../model.js';
import type { ColumnMetadata } from '../storage.js';

/** Reads and writes kept rows in TypeORM's terms: its entities, its maps of values, and its maps of ids. */
export class EntityRows {
  constructor(
    readonly tables: SchemaTables,
    private readonly models: EntityModels,
  ) {}

  mappingOf(entity: EntityMetadata): Mapping {
    return mappingOf(this.models.modelOf(entity));
  }

  column(entity: EntityMetadata, own: ColumnMetadata): ModelColumn {
    return asModelColumn(columnOf(this.mappingOf(entity), fieldFor(own)));
  }

  /** Returns the values that a map has for some columns, by column name and through their transformers. */
  valuesIn(entity: EntityMetadata, map: Fields, columns: readonly ColumnMetadata[]): Fields {
    const values: Fields = {};
    for (const own of columns.filter(({ isVirtualProperty }) => !isVirtualProperty)) {
      const column = this.column(entity, own);
      const given: unknown =
        own.relationMetadata?.getEntityValue(map) === null ? null : own.getEntityValue(map);
      const value =
        own.type === 'date' && isDate(given) ? storedValue(column, given) : encoded(column, given);
      if (given !== undefined) values[column.name] = value;
    }
    return values;
  }

  /** Finds the rows that have the ids in these maps, hidden ones too. */
  slotsOf(entity: EntityMetadata, maps: readonly Fields[], version: Version): Slot[] {
    const { tablePath, primaryColumns } = entity;
    const columns = primaryColumns.map((own) => this.column(entity, own));
    const keys = maps.map((map) => this.tables.kept(tablePath, this.valuesIn(entity, map, primaryColumns)));
    return [
      ...new Set(keys.flatMap((key) => this.tables.matching(tablePath, columns, columns, key, version))),
    ];
  }

  /** Makes the entity of a kept row, in the class that its discriminator names. */
  build(entity: EntityMetadata, kept: Fields, isForWrite: boolean): Row {
    const type = kept[entity.discriminatorColumn?.databaseName ?? ''];
    const own =
      entity.childEntityMetadatas.find(({ discriminatorValue }) => discriminatorValue === type) ?? entity;
    const row = own.create(undefined, { fromDeserializer: true }) as Fields;
    for (const declared of own.columns.filter(({ isVirtualProperty }) => !isVirtualProperty)) {
      const column = this.column(own, declared);
      const value = loaded(column, kept[column.name] ?? null);
      if (!declared.isVirtual && (declared.isSelect || isForWrite)) declared.setEntityValue(row, value);
      else if (isForWrite && isHiddenField(column.field)) Object.defineProperty(row, column.field, { value });
    }
    return row;
  }

  /** Fills in the properties that `@RelationId` declares. */
  withRelationIds(entity: EntityMetadata, row: Row, kept: Fields, version: Version): Row {
    for (const { relation, propertyName } of entity.relationIds) {
      const parts = (map: Fields): unknown[] => Object.values(map);
      const ids = this.relatedIds(entity, relation, kept, version).map((map) =>
        parts(map).length === 1 ? parts(map)[0] : map,
      );
      setField(row, propertyName, relation.isOneToMany || relation.isManyToMany ? ids : (ids[0] ?? null));
    }
    return row;
  }

  /** Returns the kept rows that a relation leads to, without those that TypeORM hides. */
  related(entity: EntityMetadata, path: string, kept: Fields, version: Version): Fields[] {
    const relation = this.mappingOf(entity).relations.get(path);
    return relation ? new RowQueries(this.tables, version).related(relation, kept) : [];
  }

  /** Returns a map of ids for each row that a relation leads to. For a reference, it reads only the foreign key. */
  relatedIds(entity: EntityMetadata, relation: RelationMetadata, kept: Fields, version: Version): Fields[] {
    const { inverseEntityMetadata: target, joinColumns, propertyPath } = relation;
    const mapOf = (
      own: EntityMetadata,
      row: Fields,
      columns: readonly ColumnMetadata[],
      isReference: boolean,
    ): Fields => {
      const map = {};
      for (const column of columns)
        ((isReference && column.referencedColumn) || column).setEntityValue(
          map,
          loaded(this.column(own, column), row[column.databaseName]),
        );
      return map;
    };
    if (!relation.isOwning || relation.isManyToMany)
      return this.related(entity, propertyPath, kept, version).map((row) =>
        mapOf(target, row, target.primaryColumns, false),
      );
    return joinColumns.some(({ databaseName }) => kept[databaseName] === null)
      ? []
      : [mapOf(entity, kept, joinColumns, true)];
  }
}
