import { MappingError } from '../../../repositories/errors.js';
import { type Mapping, reachableFrom } from '../../../repositories/mapping/mapping.js';
import { NO_CATALOG } from '../../base/base-table.js';
import type { TableInfo } from '../../contract.js';
import type { Statement } from '../dialects/dialect.js';
import type { Result, ResultRow } from '../session/connections.js';
import { classify, driverErrorOf } from '../session/driver-errors.js';
import type { SqlDatabase } from '../session/sql-database.js';
import { TableSql } from '../table-sql.js';
import { tableInfoOf } from './catalog-columns.js';

/** Keeps one mapping's SQL in step with what the catalog says of its table, even if that is altered at run time. */
export class CatalogTable {
  info = NO_CATALOG;
  /** The catalog's entries for this table and its related ones, from which `info` was made. */
  #entries: readonly unknown[] = [];
  #generation = -1;

  /** `siblings` holds one of these for each mapping that a repository's relations lead to. */
  constructor(
    readonly database: SqlDatabase,
    readonly sql: TableSql,
    private readonly siblings = new Map<Mapping, CatalogTable>(),
  ) {
    siblings.set(sql.mapping, this);
  }

  related(mapping: Mapping): CatalogTable {
    const { database, sql, siblings } = this;
    return (
      siblings.get(mapping) ??
      new CatalogTable(database, new TableSql(mapping, sql.dialect, sql.names), siblings)
    );
  }

  get #reachable(): TableSql[] {
    return reachableFrom(this.sql.mapping).map((mapping) => this.related(mapping).sql);
  }

  get #isFresh(): boolean {
    return this.#generation === this.database.catalog.generation;
  }

  describe(): TableInfo | Promise<TableInfo> {
    return this.#isFresh ? this.info : this.#refresh();
  }

  /** Makes the next use read the catalog again, for this table and all that its rules can reach. */
  invalidate(): void {
    for (const { name } of this.#reachable) this.database.catalog.invalidate(name);
  }

  async #refresh(): Promise<TableInfo> {
    const { catalog } = this.database;
    const { generation } = catalog;
    const tables = this.#reachable;
    for (const table of tables) {
      const wasCached = catalog.isCached(table.name);
      const mismatch = table.useCatalog(await catalog.describe(table.name, this.database));
      if (!mismatch) continue;
      if (!wasCached) throw mismatch;
      // The table may have been corrected since its entry was cached.
      catalog.invalidate(table.name);
      return this.#refresh();
    }
    const entries = tables.map(({ catalogEntry }) => catalogEntry);
    if (entries.some((entry, at) => entry !== this.#entries[at])) this.info = tableInfoOf(this.sql.mapping);
    this.#entries = entries;
    if (catalog.isCached(this.sql.name)) this.#generation = generation;
    return this.info;
  }

  /** Runs a statement on the table. An error that an altered table could cause invalidates the cached entries. */
  execute(statement: Statement): Promise<Result> {
    return this.database.execute(statement).catch((error: unknown) => {
      const failure = classify(this.sql.dialect, error);
      if (failure === 'schemaChanged' || failure === 'unknownColumn') this.invalidate();
      throw error;
    });
  }

  /** Builds and runs a statement that only reads. If the table turns out to have been altered, it builds it again. */
  async read<S extends Statement>(build: () => S | Promise<S>): Promise<{ statement: S; rows: ResultRow[] }> {
    const info = this.#isFresh ? this.info : await this.#refresh();
    const statement = await build();
    try {
      return { statement, rows: (await this.execute(statement)).rows };
    } catch (error) {
      if (this.#isFresh) throw error;
      const { dialect, mapping } = this.sql;
      // Where any error aborts the transaction, nothing can be read again until the caller starts another.
      if (this.database.transactions.current && dialect.abortedByGuard) {
        if (!dialect.abortedByGuard(driverErrorOf(error))) throw error;
        throw new MappingError(
          `A column of ${mapping.name} has been given another type while the program ran. Run the transaction again.`,
          { cause: error },
        );
      }
      if ((await this.#refresh()) === info) throw error;
      return this.read(build);
    }
  }
}
