import { isHiddenField } from '../../../repositories/mapping/key.js';
import type { Mapping } from '../../../repositories/mapping/mapping.js';
import type { Column } from '../../../repositories/mapping/table-shape.js';
import { DuplicateKeyError } from '../../../repositories/saving/duplicate-key.js';
import type { Fields } from '../../../rules/expression/objects.js';
import type { Run } from '../dialects/catalog.js';
import type { Dialect } from '../dialects/dialect.js';
import { classify, driverErrorOf } from '../session/driver-errors.js';
import type { TableSql } from '../table-sql.js';

const NAME =
  /'(?:[^']|'')*'|::\s*\w+|"((?:[^"]|"")*)"|`((?:[^`]|``)*)`|([\p{L}_][\p{L}\p{N}_$]*)(?![\p{L}\p{N}_$(])/gu;

const ALIAS = /["`]?([\p{L}\p{N}_$]+)["`]?\s+as\s+["`]?([\p{L}\p{N}_$]+)/giu;

/** Returns the fields of the unique index that refused a write to a table, or to a view of one. */
export async function refusedFields(table: TableSql, error: unknown, run: Run): Promise<string[]> {
  const { mapping, dialect, columns, names, name } = table;
  const { nameKey } = dialect.catalog;
  const view = table.catalogEntry?.isView ? await dialect.catalog.viewDefinition(name, run) : undefined;
  const aliases = new Map(
    Array.from(view?.matchAll(ALIAS) ?? [], ([, own = '', alias = '']) => [nameKey(own), alias]),
  );
  const named = (own: string): Column[] => {
    const wanted = nameKey(aliases.get(nameKey(own)) ?? own);
    return columns.filter((column) => nameKey(names.unquoted(column.name)) === wanted);
  };
  const mentioned = (sql: string): Column[] =>
    named(sql).length > 0 ? named(sql) : namesIn(sql).flatMap(named);
  const parts = await dialect.refusingIndex(driverErrorOf(error), name, run, view);
  const found = parts.flatMap((forms) => forms.map(mentioned).find(({ length }) => length > 0) ?? []);
  return publicFields(mapping, [...new Set(found)]);
}

/** Names columns as users know them. A foreign key with no field of its own is named through its reference. */
export function publicFields(mapping: Mapping, columns: readonly Column[]): string[] {
  return columns.flatMap(({ field }) => {
    if (!isHiddenField(field)) return [field];
    const reference = [...mapping.relations.values()].find(
      ({ isReference, foreignKey }) => isReference && foreignKey.has(field),
    );
    const part = reference?.joinKeys[1].fields[reference.foreignKey.fields.indexOf(field)];
    return reference ? [`${reference.field}.${part ?? ''}`] : [];
  });
}

/** Does the same for a deferred constraint, which fails at the commit. For a table that no repository wrote, it gives columns. */
export async function fieldsAtCommit(
  tables: readonly TableSql[],
  dialect: Dialect,
  error: Fields,
  run: Run,
): Promise<string[]> {
  const named = tables.filter(({ name }) => name.name === error.table);
  // A view or a partitioned table has another name than the table in the error, so then all of them are tried.
  for (const table of named.length > 0 ? named : tables) {
    const fields = await refusedFields(table, error, run);
    if (fields.length > 0) return fields;
  }
  const parts = await dialect.refusingIndex(error, { schema: undefined, name: '', sql: '' }, run, undefined);
  return named.length > 0 ? [] : parts.flatMap(([sql = '']) => namesIn(sql));
}

function namesIn(sql: string): string[] {
  return [...sql.matchAll(NAME)].flatMap(
    ([, doubled, ticked, bare]) =>
      doubled?.replaceAll('""', '"') ?? ticked?.replaceAll('``', '`') ?? bare ?? [],
  );
}

/** Recognizes a driver's error for a duplicate key. `hiddenRow` is the error for a save that met a hidden row's key. */
export function duplicateKeyIn(
  error: unknown,
  table: TableSql,
  run: Run,
  hiddenRow?: Error,
): DuplicateKeyError | undefined {
  if (classify(table.dialect, error) !== 'duplicate') return undefined;
  const details = { cause: error, hiddenRow: hiddenRow && { key: table.mapping.key, error: hiddenRow } };
  return new DuplicateKeyError(() => refusedFields(table, error, run), details);
}
