import { randomUUID } from 'node:crypto';
import type { EntityMetadata } from 'typeorm';
import { isFunction } from '../../../../rules/expression/objects.js';
import type { ModelColumn } from '../../columns/model-column.js';
import { defaultFromSql, defaultFromText } from '../../in-memory/defaults.js';
import type { ColumnSchema, Default, TableSchema } from '../../in-memory/schema.js';
import type { Model } from '../../model.js';
import type { EntityModels } from '../model.js';
import { type ColumnMetadata, sqlTypeOf } from '../storage.js';

/** Describes the constraints and defaults of an entity's table, as `synchronize` would create it. */
export function typeOrmSchema(model: Model, models: EntityModels): TableSchema {
  const entity = (model as Model<EntityMetadata>).original;
  const names = (columns: readonly ColumnMetadata[]): string[] =>
    columns.map(({ databaseName }) => databaseName);
  const columns = model.columns.map((column): ColumnSchema => {
    const declared = entity.columns.find(
      ({ databaseName }) => databaseName === column.name,
    ) as ColumnMetadata;
    return {
      column,
      sqlType: sqlTypeOf(declared, entity.connection),
      isRequired: !declared.isNullable,
      default: defaultOf(declared, column),
      onUpdate: onUpdateOf(declared, column),
    };
  });
  const indexes = entity.indices.filter(({ isUnique, where }) => isUnique && !where);
  const unique = [entity.primaryColumns, ...[...entity.uniques, ...indexes].map((own) => own.columns)].map(
    names,
  );
  // A deferred foreign key may be broken in the middle of a transaction, and is not checked at its end.
  const foreignKeys = entity.foreignKeys
    .filter(({ deferrable }) => deferrable !== 'INITIALLY DEFERRED')
    .map((key) => ({
      columns: names(key.columns),
      target: models.modelOf(key.referencedEntityMetadata),
      targetColumns: names(key.referencedColumns),
      onDelete: key.onDelete,
      onUpdate: key.onUpdate,
    }));
  return { name: model.name, columns, unique, foreignKeys };
}

function defaultOf(declared: ColumnMetadata, column: ModelColumn): Default | undefined {
  const { generationStrategy, isGenerated, isVersion, isCreateDate, isUpdateDate, asExpression } = declared;
  const given: unknown = declared.default;
  if (isGenerated) return generationStrategy === 'uuid' ? randomUUID : 'counter';
  if (isVersion) return () => 1;
  if (isCreateDate || isUpdateDate) return defaultFromSql('now()', column);
  if (asExpression) return 'unknown';
  if (isFunction(given)) return defaultFromSql(String(given()), column);
  if (typeof given === 'string') return defaultFromText(given, column.conversion?.base ?? column);
  return given === undefined ? undefined : (): unknown => given;
}

function onUpdateOf(
  { isVersion, isUpdateDate, onUpdate }: ColumnMetadata,
  column: ModelColumn,
): ColumnSchema['onUpdate'] {
  if (isVersion) return (before) => Number(before) + 1;
  const own = isUpdateDate || onUpdate ? defaultFromSql(onUpdate ?? 'now()', column) : undefined;
  return typeof own === 'function' ? own : undefined;
}
