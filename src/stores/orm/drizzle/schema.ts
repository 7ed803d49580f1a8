import * as drizzle from 'drizzle-orm';
import { type Column, getTableColumns, is, SQL, StringChunk, Table } from 'drizzle-orm';
import { UnsupportedError } from '../../../repositories/errors.js';
import { type Fields, isFunction, isObject } from '../../../rules/expression/objects.js';
import { readPath } from '../../../rules/expression/paths.js';
import type { ModelColumn } from '../columns/model-column.js';
import { defaultFromSql } from '../in-memory/defaults.js';
import type { ColumnSchema, Default, ForeignKey, TableSchema } from '../in-memory/schema.js';
import { encoded } from '../in-memory/values.js';
import type { Model } from '../model.js';
import { type DrizzleDatabase, kindOfClass } from './database.js';
import { buildersOf, keysOf } from './keys.js';
import type { TableModels } from './model.js';

/** Finds the tables of a schema, and reads its relations as `drizzle()` does. */
export function readSchema(schema: object): { all: Table[]; declared: DrizzleDatabase['_'] } {
  const values: unknown[] = isObject(schema) ? Object.values(schema) : [];
  const all = [...values, ...values.map((value) => readPath(value, ['table']))].filter((table) =>
    is(table, Table),
  );
  // Drizzle 1 has neither function, and its relations need no reading.
  const { extractTablesRelationalConfig: extract, createTableRelationsHelpers: helpers } = {
    ...drizzle,
  } as Fields;
  if (all.length === 0 || !isFunction(extract) || !isFunction(helpers))
    return { all, declared: { relations: schema as Fields } };
  return { all, declared: { schema: readPath(extract(schema, helpers), ['tables']) as Fields } };
}

/** Describes the constraints and defaults of a table. */
export function drizzleSchema(model: Model, models: TableModels): TableSchema {
  const table = (model as Model<Table>).original;
  const own: Record<string, Column> = getTableColumns(table);
  const { primary, unique } = keysOf(table);
  const columns = model.columns.map((column): ColumnSchema => {
    const declared = own[column.field] as Column;
    const { onUpdateFn } = declared;
    const stamp = readPath(declared, ['hasOnUpdateNow']) ? (): Date => new Date() : undefined;
    const onUpdate = onUpdateFn ? (): unknown => valueOf(onUpdateFn(), column) : stamp;
    const isRowId = declared.columnType === 'SQLiteInteger' && primary.join() === column.field;
    return {
      column,
      sqlType: declared.getSQLType(),
      isRequired: declared.notNull || primary.includes(column.field),
      default: defaultOf(declared, column) ?? (isRowId ? 'counter' : onUpdateFn && onUpdate),
      onUpdate,
    };
  });
  const names = (fields: readonly string[]): string[] => fields.map((field) => own[field]?.name ?? field);
  return {
    name: model.name,
    columns,
    unique: [primary, ...unique].map(names),
    foreignKeys: foreignKeysOf(table, models),
  };
}

function defaultOf(declared: Column, column: ModelColumn): Default | undefined {
  const { defaultFn, default: given, columnType, generated, generatedIdentity } = declared;
  if (columnType.includes('Serial') || generatedIdentity || readPath(declared, ['autoIncrement']))
    return 'counter';
  if (generated) return 'unknown';
  if (defaultFn) return () => valueOf(defaultFn(), column);
  if (given === undefined) return undefined;
  return is(given, SQL) ? defaultFromSql(textOf(given), column) : (): unknown => encoded(column, given);
}

/** Reads what a `$defaultFn` or an `$onUpdate` gives, which may be SQL. */
function valueOf(given: unknown, column: ModelColumn): unknown {
  if (!is(given, SQL)) return encoded(column, given);
  const own = defaultFromSql(textOf(given), column);
  if (typeof own === 'function') return own();
  throw new UnsupportedError(
    `Only the database can compute the SQL that the schema gives for ${column.field}, and this store is in memory. Give the entity a value for it.`,
  );
}

/** A parameter or a column becomes `?`, which no known default has. */
function textOf({ queryChunks }: SQL): string {
  const partOf = (chunk: unknown): string => {
    if (is(chunk, SQL)) return textOf(chunk);
    return is(chunk, StringChunk) ? chunk.value.join('') : '?';
  };
  return queryChunks.map(partOf).join('');
}

function foreignKeysOf(table: Table, models: TableModels): ForeignKey[] {
  const inline: unknown = Reflect.get(
    table,
    Symbol.for(`drizzle:${kindOfClass(table).replace('Table', '')}InlineForeignKeys`),
  );
  const builders = buildersOf(table).filter((entry) => kindOfClass(entry).endsWith('ForeignKeyBuilder'));
  const built = builders.map((builder) => (builder as { build(table: Table): unknown }).build(table));
  return ([inline ?? [], built].flat() as DeclaredForeignKey[]).map((key) => {
    const { columns, foreignTable, foreignColumns } = key.reference();
    const [near, far] = [columns.map(({ name }) => name), foreignColumns.map(({ name }) => name)];
    return {
      columns: near,
      target: models.modelOf(foreignTable),
      targetColumns: far,
      onDelete: key.onDelete,
      onUpdate: key.onUpdate,
    };
  });
}

interface DeclaredForeignKey extends Pick<ForeignKey, 'onDelete' | 'onUpdate'> {
  reference(): { columns: Column[]; foreignTable: Table; foreignColumns: Column[] };
}
