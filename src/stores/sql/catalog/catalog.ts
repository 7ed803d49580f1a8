import type { Session, Transactions } from '../../transactions.js';
import type { Run, StoredTable, TableName } from '../dialects/catalog.js';
import type { Dialect } from '../dialects/dialect.js';
import { classify } from '../session/driver-errors.js';

interface Reader {
  readonly run: Run;
  readonly transactions: Pick<Transactions<Session>, 'current' | 'run'>;
}

interface Entry {
  /** `undefined` if the user may not read the catalog. */
  readonly table: StoredTable | undefined;
  isTrusted: boolean;
}

/** What one database has said about its tables. Each is read once, and again only after a doubt. */
export class Catalog {
  /** It changes with each doubt, so that whoever has read an entry knows to ask again. */
  generation = 0;
  readonly #entries = new Map<string, Entry>();
  readonly #reading = new Map<string, Promise<StoredTable | undefined>>();

  constructor(private readonly dialect: Dialect) {}

  /** The same object for as long as the table stays the same. `undefined` if it is missing or may not be looked up. */
  async describe(name: TableName, { run, transactions }: Reader): Promise<StoredTable | undefined> {
    if (this.isCached(name)) return this.#entries.get(name.sql)?.table;
    // A transaction cannot wait for a read that may be waiting for its connection. A savepoint survives a refusal.
    const describe = (): Promise<StoredTable | undefined> => this.dialect.catalog.describe(name, run);
    if (transactions.current) return this.#read(name, () => transactions.run(describe));
    const reading =
      this.#reading.get(name.sql) ?? this.#read(name, describe).finally(() => this.#reading.delete(name.sql));
    this.#reading.set(name.sql, reading);
    return reading;
  }

  isCached(name: TableName): boolean {
    return this.#entries.get(name.sql)?.isTrusted === true;
  }

  invalidate(name: TableName): void {
    const entry = this.#entries.get(name.sql);
    if (entry) entry.isTrusted = false;
    this.generation++;
  }

  async #read(
    name: TableName,
    describe: () => Promise<StoredTable | undefined>,
  ): Promise<StoredTable | undefined> {
    let table: StoredTable | undefined;
    try {
      table = await describe();
      // A table that is missing may yet be made. Meanwhile the statement on it gives the database's own error.
      if (!table) return undefined;
    } catch (error) {
      if (classify(this.dialect, error) !== 'denied') throw error;
    }
    const before = this.#entries.get(name.sql)?.table;
    if (JSON.stringify(before) === JSON.stringify(table)) table = before;
    this.#entries.set(name.sql, { table, isTrusted: true });
    return table;
  }
}
