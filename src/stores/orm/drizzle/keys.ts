import { type Column, getTableColumns, type Table } from 'drizzle-orm';
import { readPath } from '../../../rules/expression/paths.js';
import { kindOfClass } from './database.js';

/** Returns the fields of the primary key. A table that has none is keyed by its first unique set of required columns. */
export function keyOf(table: Table): string[] {
  const { primary, unique } = keysOf(table);
  const columns: Record<string, Column> = getTableColumns(table);
  return primary.length > 0
    ? primary
    : (unique.find((key) => key.every((field) => columns[field]?.notNull)) ?? []);
}

export function isUnique(table: Table, fields: readonly string[]): boolean {
  const { primary, unique } = keysOf(table);
  return [primary, ...unique].some((key) => key.length > 0 && key.every((field) => fields.includes(field)));
}

/** Returns the builders of a table's constraints and indexes. `getTableConfig` would load a dialect. */
export function buildersOf(table: Table): unknown[] {
  const build: unknown = Reflect.get(table, Symbol.for('drizzle:ExtraConfigBuilder'));
  const given: unknown = Reflect.get(table, Symbol.for('drizzle:ExtraConfigColumns'));
  const config: unknown = typeof build === 'function' ? Reflect.apply(build, undefined, [given]) : {};
  return Object.values(config ?? {}).flat();
}

/** Returns the fields of the primary key, and of each unique constraint that covers all rows. */
export function keysOf(table: Table): { primary: string[]; unique: string[][] } {
  const own = Object.entries<Column>(getTableColumns(table));
  const entries = buildersOf(table);
  const fieldsIn = (columns: unknown): string[][] => {
    const names = Array.isArray(columns) ? columns.map((column) => readPath(column, ['name'])) : [];
    const fields = names.flatMap((name) => own.find(([, column]) => column.name === name)?.[0] ?? []);
    // An index with an expression among its columns is no key.
    return fields.length > 0 && fields.length === names.length ? [fields] : [];
  };
  const declared = (kind: string): string[][] =>
    entries.flatMap((entry) =>
      kindOfClass(entry).endsWith(kind) ? fieldsIn(readPath(entry, ['columns'])) : [],
    );
  const indexes = entries
    .map((entry) => readPath(entry, ['config']))
    .filter(
      (index) =>
        (readPath(index, ['unique']) ?? readPath(index, ['isUnique'])) === true &&
        !readPath(index, ['where']),
    );
  return {
    primary: [
      ...own.flatMap(([field, column]) => (column.primary ? field : [])),
      ...declared('PrimaryKeyBuilder').flat(),
    ],
    unique: [
      ...own.flatMap(([field, column]) => (column.isUnique ? [[field]] : [])),
      ...declared('UniqueConstraintBuilder'),
      ...indexes.flatMap((index) => fieldsIn(readPath(index, ['columns']))),
    ],
  };
}
