import { type AnyColumn, entityKind, type SQL, type Table, type TablesRelationalConfig } from 'drizzle-orm';
import { type Fields, isObject } from '../../../rules/expression/objects.js';

interface Selecting extends PromiseLike<Fields[]> {
  where(condition: SQL): Selecting;
  orderBy(...terms: SQL[]): Selecting;
  limit(count: number): Selecting;
}

/** The members that the store uses of a Drizzle database. Drizzle has a separate type for each dialect. */
export interface DrizzleDatabase {
  readonly _: {
    readonly schema: TablesRelationalConfig | undefined;
    readonly tableNamesMap: Record<string, string>;
  };
  readonly $client?: Fields;
  readonly dialect: { readonly casing?: { getColumnCasing(column: AnyColumn): string } };
  /** Only a transaction has this method, so it tells one from a database. */
  readonly rollback?: unknown;
  select(): { from(table: Table): Selecting };
  insert(table: Table): {
    values(rows: Fields[]): {
      returning(fields: Fields): PromiseLike<Fields[]>;
      $returningId?(): PromiseLike<Fields[]>;
    };
  };
  update(table: Table): { set(values: Fields): { where(condition: SQL): PromiseLike<unknown> } };
  delete(table: Table): { where(condition: SQL): PromiseLike<unknown> };
  execute(query: SQL): PromiseLike<unknown>;
  all(query: SQL): Fields[];
  run(query: SQL): unknown;
  transaction<R>(
    work: (transaction: DrizzleDatabase) => Promise<R>,
    config: { isolationLevel: 'read committed' },
  ): Promise<R>;
}

/** Returns the name that Drizzle gives an object's class, which a minifier leaves alone, or else empty text. */
export function kindOfClass(value: unknown): string {
  const kind: unknown = isObject(value) && Reflect.get(Object(value.constructor), entityKind);
  return typeof kind === 'string' ? kind : '';
}
