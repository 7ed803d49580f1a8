// TypeORM's own `save` and `remove` decide what to write, and run the listeners and cascades. They build each statement
// with a few methods of a query builder, which this stands in for.
import {
  type EntityMetadata,
  type EntityTarget,
  MissingDeleteDateColumnError,
  type ObjectLiteral,
  type QueryRunner,
} from 'typeorm';
import { UnsupportedError } from '../../../../repositories/errors.js';
import { type Fields, isObject } from '../../../../rules/expression/objects.js';
import type { Journal } from '../../../memory/memory-database.js';
import { loaded } from '../../in-memory/values.js';
import { copyData } from '../../orm-records.js';
import { driverOf } from '../drivers.js';
import { setRelation } from '../instances.js';
import type { RelationMetadata } from '../model.js';
import type { ColumnMetadata } from '../storage.js';
import type { EntityRows } from './rows.js';

type Target = EntityTarget<ObjectLiteral>;

/** One statement of a save or a removal, which runs on rows in memory. */
export class StatementBuilder {
  #kind: 'insert' | 'update' | 'delete' | 'softDelete' = 'update';
  #entity!: EntityMetadata;
  #values: Fields[] = [];
  #ids: Fields[] = [];
  #relations: readonly string[] = [];
  #keepsGivenKeys = false;

  constructor(
    private readonly rows: EntityRows,
    private readonly runner: QueryRunner,
    target: Target | undefined,
  ) {
    if (target) this.from(target);
  }

  insert = (): this => ((this.#kind = 'insert'), this);
  delete = (): this => ((this.#kind = 'delete'), this);
  softDelete = (): this => ((this.#kind = 'softDelete'), this);
  update = (target: Target): this => this.from(target);
  from = (target: Target): this => (
    (this.#entity = this.runner.manager.connection.getMetadata(target)),
    this
  );
  into = (target: Target, columns?: string[]): this => (
    (this.#keepsGivenKeys = columns !== undefined),
    this.from(target)
  );
  values = (values: Fields | Fields[]): this => ((this.#values = [values].flat()), this);
  set = this.values;
  updateEntity = (): this => this;
  callListeners = this.updateEntity;
  whereEntity = (ids: Fields | Fields[]): this => ((this.#ids = [ids].flat()), this);
  whereInIds = this.whereEntity;

  where(ids: unknown): this {
    const isKey = (map: unknown): boolean =>
      isObject(map) &&
      this.#entity.hasAllPrimaryKeys(map) &&
      Object.keys(map).length <= this.#entity.primaryColumns.length;
    return [ids].flat().every(isKey) ? this.whereEntity(ids as Fields[]) : refuseQuery();
  }

  /** A save loads the stored entities with the ids of some relations, to compare them with those that it was given. */
  setFindOptions({ loadRelationIds }: { loadRelationIds?: { relations?: string[] } }): this {
    this.#relations = loadRelationIds?.relations ?? refuseQuery();
    return this;
  }

  relation(target: Target, path: string): { of(owner: Fields): { add(child: Fields): Promise<unknown> } } {
    const { inverseEntityMetadata, inverseRelation } = this.from(target).#entity.findRelationWithPropertyPath(
      path,
    ) as RelationMetadata;
    const move = (owner: Fields, child: Fields): Promise<unknown> =>
      this.from(inverseEntityMetadata.target)
        .set((inverseRelation?.createValueMap(owner) ?? {}) as Fields)
        .whereEntity(child)
        .execute();
    return { of: (owner) => ({ add: (child) => move(owner, child) }) };
  }

  async getMany(): Promise<Fields[]> {
    const [{ rows }, entity] = [this, this.#entity];
    const entities = await rows.tables.read((version) =>
      rows.slotsOf(entity, this.#ids, version).map(({ [version]: kept = {} }) => {
        const own = rows.build(entity, kept, false);
        for (const relation of entity.relations.filter(({ propertyPath }) =>
          this.#relations.includes(propertyPath),
        )) {
          const ids = rows.relatedIds(entity, relation, kept, version);
          const value = relation.isOneToMany || relation.isManyToMany ? ids : ids[0];
          if (value) setRelation(own, relation.propertyPath, value);
        }
        return own;
      }),
    );
    await this.runner.broadcaster.broadcast('Load', entity, entities);
    return entities;
  }

  execute(): Promise<{ identifiers: unknown[]; generatedMaps: Fields[] }> {
    const [{ rows }, entity] = [this, this.#entity];
    const { tables } = rows;
    const { tablePath, deleteDateColumn } = entity;
    return tables.write((journal) => {
      if (this.#kind === 'softDelete' && !deleteDateColumn) throw new MissingDeleteDateColumnError(entity);
      if (this.#kind === 'insert') return this.#insert(journal);
      const slots = rows.slotsOf(entity, this.#ids, 'current');
      const values =
        this.#kind === 'softDelete'
          ? { [deleteDateColumn?.databaseName ?? '']: new Date() }
          : rows.valuesIn(
              entity,
              this.#values[0] ?? {},
              entity.columns.filter(({ isUpdate }) => isUpdate),
            );
      if (this.#kind === 'delete') tables.delete(journal, tablePath, slots);
      const written =
        this.#kind === 'delete' ? [] : slots.map((slot) => tables.update(journal, tablePath, slot, values));
      const stamps = entity.columns.filter(
        (column) => column.isUpdateDate || column.isVersion || column.isDeleteDate,
      );
      return { identifiers: [], generatedMaps: written.map((kept) => mapOf(stamps, kept)) };
    });
  }

  #insert(journal: Journal): { identifiers: unknown[]; generatedMaps: Fields[] } {
    const [{ rows }, entity] = [this, this.#entity];
    const { discriminatorColumn, discriminatorValue, tablePath, primaryColumns } = entity;
    const dropsKeys = driverOf(entity.connection).ignoresGivenKeys && !this.#keepsGivenKeys;
    const columns = entity.columns.filter(
      (own) => own.isInsert && !(dropsKeys && own.generationStrategy === 'increment'),
    );
    const made = entity.columns.filter(
      (own) =>
        own.isGenerated ||
        own.isCreateDate ||
        own.isUpdateDate ||
        own.isVersion ||
        (own.isPrimary && own.default !== undefined),
    );
    const generatedMaps = this.#values.map((map) => {
      const type = discriminatorColumn && { [discriminatorColumn.databaseName]: discriminatorValue };
      const kept = rows.tables.insert(journal, tablePath, {
        ...rows.valuesIn(entity, map, columns),
        ...type,
      });
      for (const own of primaryColumns.filter((column) => made.includes(column)))
        own.setEntityValue(map, loaded(rows.column(entity, own), kept[own.databaseName]));
      return mapOf(made, kept);
    });
    return { identifiers: this.#values.map((map) => entity.getEntityIdMap(map)), generatedMaps };
  }
}

/** TypeORM runs the transformers on what a statement returns. */
function mapOf(columns: readonly ColumnMetadata[], kept: Fields): Fields {
  const map = {};
  for (const column of columns) column.setEntityValue(map, copyData(kept[column.databaseName]));
  return map;
}

export function refuseQuery(): never {
  throw new UnsupportedError(
    "A listener, a subscriber or a tree entity sent a query of its own, which a store in memory cannot run. Test that on a database, such as SQLite's.",
  );
}
