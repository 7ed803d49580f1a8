import type { DataSource, EntityMetadata } from 'typeorm';
import { reversed } from '../../../repositories/mapping/definitions/to-mapping.js';
import type { Join } from '../../../repositories/mapping/table-shape.js';
import type { Expression, Scalar } from '../../../rules/expression/expression.js';
import { memoize } from '../../../rules/expression/lists.js';
import { absence, junction, membership, valueAt } from '../../../rules/expression/nodes.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import { isScalar } from '../../../rules/expression/scalars.js';
import { type ModelColumn, modelColumn } from '../columns/model-column.js';
import { DECIMAL_AS_TEXT, LOOSE_BIGINT, storedDecimal } from '../columns/storage.js';
import { transformed } from '../columns/transformed.js';
import type { Model, ModelRelation } from '../model.js';
import { dialectOf, driverOf } from './drivers.js';
import { instantiate } from './instances.js';
import { type ColumnMetadata, sqlTypeOf, storageOf } from './storage.js';

export type RelationMetadata = EntityMetadata['relations'][number];

/** A foreign key that has no property of its own becomes a hidden field. */
export function fieldFor({ isVirtual, isDiscriminator, databaseName, propertyPath }: ColumnMetadata): string {
  return isVirtual && !isDiscriminator ? `#${databaseName}` : propertyPath;
}

/** Describes the entities of one data source as models. */
export class EntityModels {
  constructor(
    private readonly source: DataSource,
    /** Models serve a store, or a condition in the user's query, which may be one that includes soft-deleted rows. */
    private readonly use: 'store' | 'condition' | 'withDeleted',
  ) {}

  readonly modelOf = memoize((entity: EntityMetadata): Model => ({
    original: entity,
    name: entity.tablePath,
    columns: entity.columns
      .filter(({ isVirtualProperty }) => !isVirtualProperty)
      .map((column) => this.#column(column)),
    key: entity.primaryColumns.map(fieldFor),
    version: entity.versionColumn?.propertyPath,
    stamped: entity.updateDateColumn ? [entity.updateDateColumn.propertyPath] : [],
    visible: this.#visible(entity),
    relations: () => entity.relations.map((relation) => this.#relation(relation)),
    instantiate: (fields, like) => instantiate(entity, fields, like),
    ...(entity.relations.some(isIndirect) && {
      heldRelation: (own, field) => heldRelation(entity, own, field),
    }),
  }));

  #relation(relation: RelationMetadata): ModelRelation {
    const owner = relation.isOwning ? relation : (relation.inverseRelation as RelationMetadata);
    const fromKeys = (keys: readonly ColumnMetadata[]): Join =>
      keys.map((key) => [this.#column(key), this.#column(key.referencedColumn as ColumnMetadata)]);
    const common = {
      field: relation.propertyPath,
      kind: relation.isManyToMany || relation.isOneToMany ? 'many' : 'one',
      target: this.modelOf(relation.inverseEntityMetadata),
      // A relation that is no plain field does not count as a reference, and TypeORM saves it from the entity.
      holdsKey: relation.isOwning && !relation.isManyToMany && !isIndirect(relation),
      storeSaves: relation.isCascadeInsert || relation.isCascadeUpdate ? 'targets' : 'links',
    } as const;
    const join = fromKeys(owner.joinColumns);
    if (!relation.isManyToMany) return { ...common, join: relation.isOwning ? join : reversed(join) };
    const [near, far] = relation.isOwning
      ? [owner.joinColumns, owner.inverseJoinColumns]
      : [owner.inverseJoinColumns, owner.joinColumns];
    const { tablePath } = owner.junctionEntityMetadata as EntityMetadata;
    const through = { name: tablePath, join: reversed(fromKeys(near)) };
    return { ...common, through, join: fromKeys(far) };
  }

  /** TypeORM leaves out the rows that are soft-deleted, or are of another class in a shared table. */
  #visible(entity: EntityMetadata): Expression | undefined {
    const { deleteDateColumn, discriminatorColumn, tableType, childEntityMetadatas } = entity;
    const classes = [entity, ...childEntityMetadatas].map(
      ({ discriminatorValue }) => discriminatorValue as Scalar,
    );
    const parts = [
      ...(deleteDateColumn && this.use !== 'withDeleted'
        ? [absence(this.#column(deleteDateColumn).path)]
        : []),
      ...(discriminatorColumn && tableType === 'entity-child'
        ? [membership(valueAt(this.#column(discriminatorColumn).path), classes)]
        : []),
    ];
    return parts.length > 0 ? junction('and', parts) : undefined;
  }

  readonly #column = memoize((column: ColumnMetadata): ModelColumn => {
    const { source } = this;
    const dialect = dialectOf(source);
    // A foreign key with no property of its own holds what its target loads as.
    const like = (column.isVirtual && column.referencedColumn) || column;
    const declared = storageOf(like, source);
    const plain = declared === DECIMAL_AS_TEXT && this.use === 'store' ? storedDecimal(dialect) : declared;
    const transformers = [like.transformer ?? []].flat();
    const storage =
      transformers.length === 0
        ? plain
        : transformed(declared, {
            loadsNull: true,
            load: (stored) => transformers.reduceRight<unknown>((value, each) => each.from(value), stored),
            encode: (loaded) => transformers.reduce<unknown>((value, each) => each.to(value), loaded),
          });
    const asNumbers = driverOf(source).loadsBigintsAsNumbers(source);
    const asBigint = (value: unknown): unknown => {
      if (!isScalar(value) || (asNumbers && typeof value === 'number')) return value;
      return asNumbers && Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
    };
    const canonical = storage === LOOSE_BIGINT ? asBigint : undefined;
    const sqlType = sqlTypeOf(like, source);
    return modelColumn(
      {
        field: fieldFor(column),
        name: column.databaseName,
        sqlType,
        canonical,
        isUnselected: !column.isSelect,
      },
      storage,
      dialect,
    );
  });
}

/** Tells whether a relation is no plain field of its entity. Reading a lazy one would load it. */
export function isIndirect({ isLazy, embeddedMetadata }: RelationMetadata): boolean {
  return isLazy || embeddedMetadata !== undefined;
}

/** TypeORM keeps a lazy relation as `__promise_name__` until its promise has settled, and then as `__name__`. */
export function heldRelation({ relations }: EntityMetadata, entity: Fields, field: string): unknown {
  const relation = relations.find(({ propertyPath }) => propertyPath === field);
  if (!relation || !isIndirect(relation)) return undefined;
  const name = relation.propertyName;
  const holder = readPath(entity, field.split('.').slice(0, -1));
  if (!relation.isLazy) return readPath(holder, [name]);
  const own = (key: string): unknown =>
    Reflect.getOwnPropertyDescriptor(Object(holder) as object, key)?.value;
  return [name, `__promise_${name}__`, `__${name}__`].map(own).find((value) => value !== undefined);
}
