import type { Mapping } from '../../repositories/mapping/mapping.js';
import { NO_CATALOG } from '../base/base-table.js';
import { decoderOf } from '../sql/decoding.js';
import type { CatalogEntry, StoredColumn } from '../sql/dialects/catalog.js';
import type { ResultRow } from '../sql/session/connections.js';
import type { SqlDatabase } from '../sql/session/sql-database.js';
import type { TableSql } from '../sql/table-sql.js';
import { type ModelColumn, useNullability, useSqlType } from './columns/model-column.js';
import type { Gateway } from './gateway.js';
import { modelOf } from './model.js';
import { asStoredKey } from './stored-key.js';

/** One mapping's SQL and gateway. It keeps the SQL in step with the catalog, which alone knows each column's real type. */
export class ModelTable {
  /** It is missing before the first use, and where the catalog may not be read. */
  entry: CatalogEntry | undefined;
  info = NO_CATALOG;
  /** The fields by whose loaded value SQL has been seen to find a row. */
  readonly provenFields = new Set<string>();
  #generation = -1;
  #decoders: ((result: ResultRow) => unknown)[] = [];

  constructor(
    readonly mapping: Mapping,
    readonly sql: TableSql,
    readonly gateway: Gateway,
    private readonly database: SqlDatabase,
  ) {
    this.#listKeys();
  }

  get isFresh(): boolean {
    return this.#generation === this.database.catalog.generation;
  }

  async refresh(): Promise<void> {
    const { database, sql } = this;
    const { catalog, dialect } = database;
    const { generation } = catalog;
    const model = modelOf(this.mapping);
    const entry = await catalog.describe(sql.name, database);
    if (entry) await model.inspect?.(entry, database.run);
    if (entry !== this.entry) this.provenFields.clear();
    this.entry = entry;
    for (const column of model.columns) {
      const stored = this.storedColumn(column.name);
      if (stored) useSqlType(column, stored.baseType ?? stored.type, dialect);
      useNullability(column, stored?.notNull !== true, dialect);
    }
    const isComputed = ({ field, name }: ModelColumn): boolean =>
      this.storedColumn(name)?.computed === true && !entry?.isView && !this.mapping.key.has(field);
    const computed = model.columns.filter(isComputed).map(({ field }) => field);
    if (computed.join() !== this.info.computed.join()) this.info = { ...NO_CATALOG, computed };
    this.#listKeys();
    if (catalog.isCached(sql.name)) this.#generation = generation;
  }

  /** Makes the next call read the catalog again, in case the table has been altered. */
  invalidate(): void {
    this.database.catalog.invalidate(this.sql.name);
  }

  storedColumn(name: string): StoredColumn | undefined {
    const { nameKey } = this.sql.dialect.catalog;
    return this.entry?.columns.find((stored) => nameKey(stored.name) === nameKey(name));
  }

  /** Returns the id in a result that was selected with the table's `keyList`. */
  idIn(result: ResultRow): unknown {
    return this.mapping.key.idFromStored(this.#decoders.map((decode) => decode(result)));
  }

  #listKeys(): void {
    const { sql } = this;
    const parts = asStoredKey(this.mapping.key).columns.map((column, at) => {
      const [selected, decode] = this.#selection(column);
      const alias = sql.aliasOf(sql.keys[at] ?? column);
      return { item: `${selected} as ${alias}`, decode: (result: ResultRow) => decode(result[alias]) };
    });
    sql.keyList = parts.map(({ item }) => item).join(', ');
    this.#decoders = parts.map(({ decode }) => decode);
  }

  /** Returns the SQL that selects one part of the key, and the function that decodes it. */
  #selection(column: ModelColumn): [string, (selected: unknown) => unknown] {
    const { sql, mapping } = this;
    const { instants, loadedAs } = column;
    const name = sql.names.column(column.name);
    const value = loadedAs?.value(name) ?? name;
    if (instants?.isReadByDriver) return [value, (selected) => new Date(selected as Date)];
    if (instants?.milliseconds)
      return [
        instants.milliseconds(instants.compared?.(value) ?? value),
        (selected) => new Date(Number(selected)),
      ];
    return [sql.selected(column, value), decoderOf(sql.dialect, mapping.name, column)];
  }
}
