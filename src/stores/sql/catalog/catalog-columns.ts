import { MappingError } from '../../../repositories/errors.js';
import { columnOf, type Mapping } from '../../../repositories/mapping/mapping.js';
import type { Column } from '../../../repositories/mapping/table-shape.js';
import { COLUMN_TYPES } from '../../../rules/expression/column-types.js';
import type { TableInfo } from '../../contract.js';
import type { CatalogEntry, Conversion, StoredColumn } from '../dialects/catalog.js';
import type { TableSql } from '../table-sql.js';

/** What the catalog says about one column of a mapping, and how its values must be converted. */
export interface CatalogColumn {
  readonly stored: StoredColumn;
  readonly conversion: Conversion;
  /** The SQL of `conversion.guard` for this column. */
  readonly guard: string | undefined;
}

/** No two mappings share a `Column` object, so the object alone is enough to look a column up. */
const matched = new WeakMap<Column, CatalogColumn>();

/** Returns `undefined` before the table's first use, for an ORM's column, and where the catalog may not be read. */
export function catalogColumnOf(column: Column): CatalogColumn | undefined {
  return matched.get(column);
}

/** Tells whether a list column is stored as JSON, in a database that has arrays too. */
export function holdsJson(column: Column): boolean {
  return catalogColumnOf(column)?.stored.family === 'json';
}

/** Finds a mapping's columns in the catalog. If one is missing or has an unusable type, it changes nothing and returns why. */
export function matchColumns(
  { mapping, name, dialect, names }: TableSql,
  table: CatalogEntry | undefined,
): MappingError | undefined {
  const { catalog } = dialect;
  const found = new Map<Column, CatalogColumn>();
  const byName = new Map(table?.columns.map((stored) => [catalog.nameKey(stored.name), stored]));
  for (const column of table ? mapping.columns.values() : []) {
    const stored = byName.get(catalog.nameKey(names.unquoted(column.name)));
    const refusal = (problem: string): MappingError =>
      new MappingError(`The column ${column.name} of ${mapping.name} ${problem}`);
    if (!stored) return refusal('does not exist. Add it to the table, or correct its name in the mapping.');
    const conversion = catalog[column.list ? 'listConversionFor' : 'conversionFor'](column.type, stored);
    const cannotHold = `is ${stored.type}, which cannot hold a`;
    if (!conversion && column.list)
      return refusal(`${cannotHold} list of ${column.type}. Make it an array or a JSON column of that type.`);
    if (!conversion) {
      const usable = COLUMN_TYPES.filter(
        (type) => type !== 'uuid' && type !== 'json' && catalog.conversionFor(type, stored),
      );
      const remedy = usable.length > 0 ? `Map it as ${usable.join(' or ')}` : 'Leave it out of the mapping';
      return refusal(`${cannotHold} ${column.type} field. ${remedy}, or change the column's type.`);
    }
    const guard = mapping.key.has(column.field)
      ? undefined
      : conversion.guard?.(names.column(column.name), name.sql);
    found.set(column, { stored, conversion, guard });
  }
  for (const column of mapping.columns.values()) {
    const now = found.get(column);
    if (now) matched.set(column, now);
    else matched.delete(column);
  }
  return undefined;
}

export function tableInfoOf(mapping: Mapping): TableInfo {
  const { columns, key } = mapping;
  const fieldsWhere = (test: (stored: StoredColumn) => boolean): string[] =>
    [...columns.values()].flatMap((column) => {
      const stored = catalogColumnOf(column)?.stored;
      return stored && !key.has(column.field) && test(stored) ? column.field : [];
    });
  return {
    computed: fieldsWhere(({ computed, autoIncrement }) => computed || autoIncrement === 'always'),
    notNull: new Set(fieldsWhere(({ notNull }) => notNull)),
    notNullWithDefault: new Set(fieldsWhere(({ notNull, hasDefault }) => notNull && hasDefault)),
    alwaysGeneratesKey: key.fields.some(
      (field) => catalogColumnOf(columnOf(mapping, field))?.stored.autoIncrement === 'always',
    ),
  };
}

/** Tells whether a foreign key matches its target through a collation, so that 'ann' finds the key 'Ann'. */
export function joinsByCollation(key: Column, link: Column): boolean {
  const [own, foreign] = [key, link].map((column) => catalogColumnOf(column)?.stored);
  return (
    key.type === 'text' && own?.isCollatedKey === true && !!foreign && own.collation === foreign.collation
  );
}
