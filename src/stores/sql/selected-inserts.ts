// Inserts that cannot return their rows, which are then selected by their keys. MySQL has no RETURNING, and PostgreSQL
// allows none under a conditional `do instead` rule.

import { MappingError, notChanged } from '../../repositories/errors.js';
import type { EntityRecord, Row } from '../../repositories/mapping/forms.js';
import type { Column } from '../../repositories/mapping/table-shape.js';
import { chunksOf } from '../../rules/expression/lists.js';
import type { NewRow } from '../base/base-table.js';
import { catalogColumnOf } from './catalog/catalog-columns.js';
import type { CatalogTable } from './catalog/catalog-table.js';
import { decoderOf } from './decoding.js';
import type { Statement } from './dialects/dialect.js';
import type { Result } from './session/connections.js';
import { insertStatement, inStatementSizes } from './statements/rows.js';

type Insert = (statement: Statement, records: readonly EntityRecord[]) => Promise<Result>;

const MOST_ROWS = 1000;

/** `columns` are those that the rows give values for. */
export async function insertAndSelect(
  catalog: CatalogTable,
  rows: readonly NewRow[],
  columns: readonly Column[],
  insert: Insert,
): Promise<Row[]> {
  const { sql } = catalog;
  const { key, name } = sql.mapping;
  const absent = sql.keys.filter((column) => !columns.includes(column));
  const isCounted = (column: Column): boolean =>
    !sql.catalogEntry?.interceptsInserts && catalogColumnOf(column)?.stored.autoIncrement !== undefined;
  const [counted, made] = [absent.find(isCounted), absent.filter((column) => !isCounted(column))];
  if (sql.catalogEntry && made.some((column) => catalogColumnOf(column)?.stored.defaultSql === undefined))
    throw new MappingError(
      `The table ${name} ${sql.catalogEntry.interceptsInserts ? 'has a rule on insert' : 'does not count its keys'}, so it cannot return a new row's ${String(key)}. Give the entity its key, or the definition a newKey.`,
    );
  const written: Row[] = [];
  for (const group of inStatementSizes(sql, rows, columns.length + made.length > 0 ? MOST_ROWS : 1)) {
    const records = await withDefaults(
      catalog,
      group.map(({ record }) => record),
      sql.catalogEntry ? made : [],
    );
    const { insertId } = await insert(
      insertStatement(sql, records, [...columns, ...made], undefined),
      records,
    );
    const keyed = counted ? await withCountedKeys(catalog, records, counted, insertId) : records;
    const stored = new Map<unknown, Row>();
    for (const batch of chunksOf(keyed, key.singleField === undefined ? 250 : MOST_ROWS)) {
      const select = sql.statement(
        `select ${sql.selectList}`,
        { condition: sql.withKeysOf(batch) },
        batch.length,
      );
      for (const row of sql.toRows((await catalog.execute(select)).rows)) stored.set(key.idIn(row), row);
    }
    for (const record of keyed) {
      const row = stored.get(key.idIn(record));
      if (row) written.push(row);
      else if (sql.catalogEntry?.interceptsInserts || sql.catalogEntry?.isView) throw notChanged(name);
      else throw keyWasChanged(catalog);
    }
  }
  return written;
}

function keyWasChanged({ sql: { mapping } }: CatalogTable): MappingError {
  return new MappingError(
    `The table ${mapping.name} changed the ${String(mapping.key)} of a new row, as a trigger or trailing spaces do, and this server cannot say to what. ` +
      'Give the entity its key as it is stored. Nothing was saved.',
  );
}

/** Asks the server for the values that the columns' defaults would give, such as `uuid()`, so that they are known. */
async function withDefaults(
  catalog: CatalogTable,
  records: readonly EntityRecord[],
  columns: readonly Column[],
): Promise<readonly EntityRecord[]> {
  if (columns.length === 0) return records;
  const { sql } = catalog;
  const { dialect, mapping } = sql;
  const list = columns.map(
    (column, at) =>
      `${sql.selected(column, `(${String(catalogColumnOf(column)?.stored.defaultSql)})`)} as c${at}`,
  );
  const select = records.map(() => `select ${list.join(', ')}`).join(' union all ');
  const rows = await catalog.database.run(sql.withSettings(select + (dialect.noLimit ?? '')));
  return records.map((record, n) => {
    const values = columns.map(
      (column, at) => [column.field, decoderOf(dialect, mapping.name, column)(rows[n]?.[`c${at}`])] as const,
    );
    return mapping.records.withFields(record, Object.fromEntries(values));
  });
}

/** The keys of one statement are consecutive. If a trigger has set them instead, the driver and the server disagree on the first. */
async function withCountedKeys(
  catalog: CatalogTable,
  records: readonly EntityRecord[],
  { field, type }: Column,
  first: bigint | undefined,
): Promise<EntityRecord[]> {
  const ask = 'select cast(last_insert_id() as char) as first, @@auto_increment_increment as step';
  const [server] = records.length > 1 ? await catalog.database.run(ask) : [];
  if (first === undefined || (server && String(server.first) !== String(first))) throw keyWasChanged(catalog);
  return records.map((record, at) => {
    const id = first + BigInt(at * Number(server?.step ?? 1));
    const value = type === 'bigint' ? id : Number(id);
    return catalog.sql.mapping.records.withFields(record, {
      [field]: type === 'text' || type === 'decimal' ? String(id) : value,
    });
  });
}
