import type {
  Column as DrizzleColumn,
  SQL,
  Table as DrizzleTable,
  TablesRelationalConfig,
} from 'drizzle-orm';
import type { Fields } from '../../../rules/expression/objects.js';

interface Selecting extends PromiseLike<Fields[]> {
  where(condition: SQL): Selecting;
  orderBy(...terms: SQL[]): Selecting;
  limit(count: number): Selecting;
}

/** What the databases of Drizzle's three dialects have in common, and what the store needs of each. */
export interface DrizzleDatabase {
  readonly _: {
    readonly schema: TablesRelationalConfig | undefined;
    readonly tableNamesMap: Record<string, string>;
  };
  readonly $client?: Fields;
  readonly dialect: { readonly casing?: { getColumnCasing(column: DrizzleColumn): string } };
  /** SQLite's is `'sync'` on better-sqlite3. */
  readonly resultKind?: string;
  /** Only a transaction has it. */
  readonly rollback?: unknown;
  select(): { from(table: DrizzleTable): Selecting };
  insert(table: DrizzleTable): {
    values(rows: Fields[]): {
      returning(fields: Fields): PromiseLike<Fields[]>;
      $returningId?(): PromiseLike<Fields[]>;
    };
  };
  update(table: DrizzleTable): { set(values: Fields): { where(condition: SQL): PromiseLike<unknown> } };
  delete(table: DrizzleTable): { where(condition: SQL): PromiseLike<unknown> };
  execute(query: SQL): PromiseLike<unknown>;
  all(query: SQL): Fields[];
  run(query: SQL): unknown;
  transaction<R>(
    work: (transaction: DrizzleDatabase) => Promise<R>,
    config: { isolationLevel: 'read committed' },
  ): Promise<R>;
}
