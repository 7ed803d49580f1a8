import type { DataSource, EntityMetadata } from 'typeorm';
import { reversed } from '../../../repositories/mapping/definitions/to-mapping.js';
import { isHiddenField } from '../../../repositories/mapping/key.js';
import type { Join } from '../../../repositories/mapping/table-shape.js';
import type { Expression, Scalar } from '../../../rules/expression/expression.js';
import { memoize } from '../../../rules/expression/lists.js';
import { absence, junction, membership, valueAt } from '../../../rules/expression/nodes.js';
import { type Fields, isObject, isPlainObject } from '../../../rules/expression/objects.js';
import { isScalar } from '../../../rules/expression/scalars.js';
import { DECIMAL_AS_TEXT, loadedThrough, LOOSE_BIGINT, storedDecimal } from '../model-columns.js';
import { type Model, type ModelColumn, modelColumn, type ModelRelation } from '../model.js';
import { dialectOf, driverOf } from './drivers.js';
import { type ColumnMetadata, storageOf } from './storage.js';

export type RelationMetadata = EntityMetadata['relations'][number];

/** A foreign key that has no property of its own becomes a hidden field. */
function fieldFor({ isVirtual, isDiscriminator, databaseName, propertyPath }: ColumnMetadata): string {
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
  }));

  #relation(relation: RelationMetadata): ModelRelation {
    const owner = relation.isOwning ? relation : (relation.inverseRelation as RelationMetadata);
    const fromKeys = (keys: readonly ColumnMetadata[]): Join =>
      keys.map((key) => [this.#column(key), this.#column(key.referencedColumn as ColumnMetadata)]);
    const common = {
      field: relation.propertyPath,
      kind: relation.isManyToMany || relation.isOneToMany ? 'many' : 'one',
      target: this.modelOf(relation.inverseEntityMetadata),
      // A lazy relation does not count as a reference, since a save would load it by reading it.
      holdsKey: relation.isOwning && !relation.isManyToMany && !relation.isLazy,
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
    let storage = storageOf(column, this.source);
    const transformers = [column.transformer ?? []].flat().toReversed();
    if (transformers.length > 0)
      storage = loadedThrough(storage, (stored) =>
        transformers.reduce<unknown>((value, transformer) => transformer.from(value), stored),
      );
    else if (this.use === 'store' && storage === DECIMAL_AS_TEXT)
      storage = storedDecimal(dialectOf(this.source));
    const asLoaded = driverOf(this.source).hasFewTypes ? Number : String;
    const asBigint = (value: unknown): unknown => (isScalar(value) ? asLoaded(value) : value);
    const canonical = storage === LOOSE_BIGINT ? asBigint : undefined;
    return modelColumn(fieldFor(column), column.databaseName, storage, canonical);
  });
}

/** Makes an instance with these fields. TypeORM would skip the listeners of a plain object, and of its embedded ones. */
export function instantiate(entity: EntityMetadata, fields: Fields, like: Fields | undefined): Fields {
  const own =
    [entity, ...entity.childEntityMetadatas].find(({ target }) => target === like?.constructor) ?? entity;
  const made = own.create(undefined, { fromDeserializer: true }) as Fields;
  // The class's initial values are cleared, since a save would take them for values that the caller set.
  for (const name of Object.keys(made)) if (typeof made[name] !== 'function') made[name] = undefined;
  for (const [name, value] of Object.entries(fields)) if (!isHiddenField(name)) made[name] = value;
  const withClasses = (holder: Fields, embeddeds: EntityMetadata['embeddeds']): void => {
    for (const embedded of embeddeds) {
      const value = holder[embedded.propertyName];
      if (!isObject(value)) continue;
      const empty: unknown = isPlainObject(value)
        ? embedded.create({ fromDeserializer: true })
        : Object.create(Reflect.getPrototypeOf(value));
      const inner = Object.assign(empty as Fields, value);
      withClasses((holder[embedded.propertyName] = inner), embedded.embeddeds);
    }
  };
  withClasses(made, own.embeddeds);
  return made;
}
