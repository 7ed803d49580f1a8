import type { EntityManager, EntityMetadata, EntityTarget, ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { MappingError } from '../../../repositories/errors.js';
import type { Row } from '../../../repositories/mapping/forms.js';
import { isHiddenField } from '../../../repositories/mapping/key.js';
import type { Mapping } from '../../../repositories/mapping/mapping.js';
import type { Fields } from '../../../rules/expression/objects.js';
import type { Includes } from '../../contract.js';
import { asModelColumn } from '../columns/model-column.js';
import type { GatewayQuery } from '../gateway.js';
import { modelOf } from '../model.js';
import { withParameters } from './apply-specification.js';
import { driverOf } from './drivers.js';
import { setRelation } from './instances.js';
import { fieldFor } from './model.js';
import type { ColumnMetadata } from './storage.js';

type Builder = SelectQueryBuilder<ObjectLiteral>;

/** Returns the function that lets TypeORM load the rows of one entity. */
export function selecting(mapping: Mapping): (manager: EntityManager, query: GatewayQuery) => Promise<Row[]> {
  const metadata = modelOf<EntityMetadata>(mapping).original;
  const { driver } = metadata.connection;
  const alias = metadata.tableName;
  const unselected = metadata.columns.filter(({ isSelect }) => !isSelect);
  const hidden = metadata.columns.filter((column) => isHiddenField(fieldFor(column)));
  const mayBeRounded = (column: ColumnMetadata): boolean => {
    const own = mapping.columns.get(fieldFor(column));
    return (
      driverOf(metadata.connection).hasFewTypes === true &&
      own?.type === 'bigint' &&
      !asModelColumn(own).isTransformed
    );
  };
  const bigints = metadata.columns.filter((column) => mayBeRounded(column) && !hidden.includes(column));
  const isRounded = (value: unknown): boolean => Number.isInteger(value) && !Number.isSafeInteger(value);

  const builderFor = (manager: EntityManager, { where, orderBy, limit, includes }: GatewayQuery): Builder => {
    const builder = manager.createQueryBuilder(metadata.target as EntityTarget<ObjectLiteral>, alias);
    // With the strategy 'query', relations would be loaded on other connections, outside the transaction.
    if (includes?.size)
      builder.setFindOptions({
        relations: relationsIn(includes),
        loadEagerRelations: false,
        relationLoadStrategy: 'join',
      });
    builder.andWhere(...withParameters(builder, where)).limit(limit);
    for (const { path, direction } of orderBy)
      builder.addOrderBy(`${alias}.${path.join('.')}`, direction === 'asc' ? 'ASC' : 'DESC');
    if (!includes) for (const { propertyPath } of unselected) builder.addSelect(`${alias}.${propertyPath}`);
    return builder;
  };

  /** With no join, TypeORM gives one entity for each result, unless it has taken two keys for one. */
  const withoutJoins = async (builder: Builder): Promise<{ entities: Row[]; raw: Fields[] }> => {
    const { entities, raw } = await builder.getRawAndEntities<Fields>();
    if (entities.length < raw.length)
      throw new MappingError(
        `The key ${String(mapping.key)} of ${mapping.name} does not load exactly as it is stored, so TypeORM takes two rows for one. Give the column a type that loads exactly, such as timestamp(3).`,
      );
    return { entities, raw };
  };

  /** Loads entities, and with each the raw values of some columns. The query must have no join. */
  const withRaw = async (
    builder: Builder,
    columns: readonly ColumnMetadata[],
  ): Promise<[Row, unknown[]][]> => {
    columns.forEach((column, at) => {
      const sql = `${builder.escape(alias)}.${builder.escape(column.databaseName)}`;
      builder.addSelect(mayBeRounded(column) ? `cast(${sql} as text)` : sql, `specwise_${at}`);
    });
    const { entities, raw } = await withoutJoins(builder);
    return entities.map((entity, row) => [entity, columns.map((_, at) => raw[row]?.[`specwise_${at}`])]);
  };

  /** A foreign key with no property is kept as a hidden field, which a save compares with the entity's reference. */
  const withHiddenFields = async (builder: Builder): Promise<Row[]> =>
    (await withRaw(builder, hidden)).map(([entity, values]) => {
      hidden.forEach((column, at) => {
        const [field, raw] = [fieldFor(column), values[at] ?? null];
        const loaded: unknown =
          raw === null ? null : driver.prepareHydratedValue(raw, column.referencedColumn ?? column);
        Object.defineProperty(entity, field, { value: mapping.records.canonicalValue(field, loaded) });
      });
      return entity;
    });

  /** SQLite's driver rounds a large bigint. Such a value is loaded again as its digits, like those of the other drivers. */
  const restoreDigits = async (rows: Row[], builder: Builder): Promise<void> => {
    const keyText = (row: Row): string => JSON.stringify(mapping.key.valuesIn(row));
    const digits = new Map((await withRaw(builder, bigints)).map(([row, values]) => [keyText(row), values]));
    for (const row of rows) {
      const values = digits.get(keyText(row));
      bigints.forEach((column, at) => {
        if (values && isRounded(column.getEntityValue(row))) column.setEntityValue(row, values[at]);
      });
    }
  };

  return async (manager, query) => {
    const builder = builderFor(manager, query);
    let rows: Row[];
    if (query.includes?.size) rows = await builder.getMany();
    else if (query.includes || hidden.length === 0) rows = (await withoutJoins(builder)).entities;
    else rows = await withHiddenFields(builder);
    if (bigints.some((column) => rows.some((row) => isRounded(column.getEntityValue(row)))))
      await restoreDigits(rows, builderFor(manager, { ...query, includes: undefined }));
    return rows;
  };
}

function relationsIn(includes: Includes): ObjectLiteral {
  const relations: Fields = {};
  for (const [{ field }, inner] of includes)
    setRelation(relations, field, inner.size > 0 ? relationsIn(inner) : true);
  return relations;
}
