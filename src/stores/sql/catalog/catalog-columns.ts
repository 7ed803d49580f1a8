import { MappingError } from '../../../repositories/errors.js';
import { columnOf, type Mapping } from '../../../repositories/mapping/mapping.js';
import type { Column } from '../../../repositories/mapping/source.js';
import { COLUMN_TYPES } from '../../../rules/expression/column-types.js';
import type { TableInfo } from '../../contract.js';
import type { Conversion, StoredColumn, StoredTable, TableName } from '../dialects/catalog.js';
import type { Dialect } from '../dialects/dialect.js';
import type { Names } from '../dialects/names.js';

/** A column of a mapping, once it has been found in its table. */
export interface CatalogColumn {
  readonly stored: StoredColumn;
  readonly conversion: Conversion;
  /** `Fit.guard` for this column. */
  readonly guard: string | undefined;
}

/** Each mapping has columns of its own, so the translator needs nothing else to look one up by. */
const served = new WeakMap<Column, CatalogColumn>();

/** `undefined` before the table's first use, for an ORM's column, and where the catalog may not be read. */
export function catalogColumnOf(column: Column): CatalogColumn | undefined {
  return served.get(column);
}

/** Whether a list column is JSON where it could be an array. */
export function holdsJson(column: Column): boolean {
  return catalogColumnOf(column)?.stored.family === 'json';
}

interface Mapped {
  readonly mapping: Mapping;
  readonly name: TableName;
  readonly dialect: Dialect;
  readonly names: Names;
}

/** Finds a mapping's columns in their table. If one cannot be served, it changes nothing and returns why. */
export function matchColumns(
  { mapping, name, dialect, names }: Mapped,
  table: StoredTable | undefined,
): MappingError | undefined {
  const { catalog } = dialect;
  const found = new Map<Column, CatalogColumn>();
  const byName = new Map(table?.columns.map((stored) => [catalog.nameKey(stored.name), stored]));
  for (const column of table ? mapping.columns.values() : []) {
    const stored = byName.get(catalog.nameKey(names.unquoted(column.name)));
    const subject = `The column ${column.name} of ${mapping.name}`;
    if (!stored)
      return new MappingError(
        `${subject} does not exist. Add it to the table, or correct its name in the mapping.`,
      );
    const fit = column.list
      ? catalog.listConversionFor(column.type, stored)
      : catalog.conversionFor(column.type, stored);
    if (!fit && column.list)
      return new MappingError(
        `${subject} is ${stored.type}, which cannot hold a list of ${column.type}. Make it an array or a JSON column of that type.`,
      );
    if (!fit) {
      const usable = COLUMN_TYPES.filter(
        (type) => type !== 'uuid' && type !== 'json' && catalog.conversionFor(type, stored),
      );
      const other =
        usable.length > 0
          ? `Map it as ${usable.join(' or ')}, or change`
          : 'Leave it out of the mapping, or change';
      return new MappingError(
        `${subject} is ${stored.type}, which cannot hold a ${column.type} field. ${other} the column's type.`,
      );
    }
    const guard = mapping.key.has(column.field)
      ? undefined
      : fit.guard?.(names.column(column.name), name.sql);
    found.set(column, { stored, conversion: fit, guard });
  }
  for (const column of mapping.columns.values()) {
    const now = found.get(column);
    if (now) served.set(column, now);
    else served.delete(column);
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

/** Whether a foreign key finds its one row by a collation, and so need not be spelt as the key is. */
export function joinsByCollation(key: Column, link: Column): boolean {
  const [own, foreign] = [catalogColumnOf(key)?.stored, catalogColumnOf(link)?.stored];
  return (
    key.type === 'text' &&
    own?.isCollatedKey === true &&
    foreign !== undefined &&
    own.collation === foreign.collation
  );
}
