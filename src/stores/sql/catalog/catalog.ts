import type { Session } from '../../levels.js';
import type { Transactions } from '../../transactions.js';
import type { CatalogEntry, Run, TableName } from '../dialects/catalog.js';
import type { Dialect } from '../dialects/dialect.js';
import { classify } from '../session/driver-errors.js';

interface Reader {
  readonly run: Run;
  readonly transactions: Pick<Transactions<Session>, 'current' | 'run'>;
}

interface Entry {
  /** It is `undefined` if the database user may not read the catalog. */
  readonly table: CatalogEntry | undefined;
  isValid: boolean;
}

/** Caches what the database's catalog says about each table. A table is read again only after `invalidate`. */
export class Catalog {
  /** It goes up with each `invalidate`, which tells whoever has used an entry to ask for it again. */
  generation = 0;
  readonly #entries = new Map<string, Entry>();
  readonly #reading = new Map<string, Promise<CatalogEntry | undefined>>();

  constructor(private readonly dialect: Dialect) {}

  /** Returns the same object as long as the table is unchanged, and `undefined` if it is missing or may not be read. */
  async describe(name: TableName, { run, transactions }: Reader): Promise<CatalogEntry | undefined> {
    if (this.isCached(name)) return this.#entries.get(name.sql)?.table;
    // A transaction must not wait for a shared read, which may itself be waiting for this transaction's connection.
    // It reads in a savepoint, so that being denied access does not abort it.
    const describe = (): Promise<CatalogEntry | undefined> => this.dialect.catalog.describe(name, run);
    if (transactions.current) return this.#read(name, () => transactions.run(describe));
    const reading =
      this.#reading.get(name.sql) ?? this.#read(name, describe).finally(() => this.#reading.delete(name.sql));
    this.#reading.set(name.sql, reading);
    return reading;
  }

  isCached(name: TableName): boolean {
    return this.#entries.get(name.sql)?.isValid === true;
  }

  invalidate(name: TableName): void {
    const entry = this.#entries.get(name.sql);
    if (entry) entry.isValid = false;
    this.generation++;
  }

  async #read(
    name: TableName,
    describe: () => Promise<CatalogEntry | undefined>,
  ): Promise<CatalogEntry | undefined> {
    let table: CatalogEntry | undefined;
    try {
      table = await describe();
      // A missing table is not cached, since it may still be created. Meanwhile a statement gets the database's own error.
      if (!table) return undefined;
    } catch (error) {
      if (classify(this.dialect, error) !== 'denied') throw error;
    }
    const before = this.#entries.get(name.sql)?.table;
    if (JSON.stringify(before) === JSON.stringify(table)) table = before;
    this.#entries.set(name.sql, { table, isValid: true });
    return table;
  }
}
