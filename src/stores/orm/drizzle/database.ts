import { type AnyColumn, entityKind, type SQL, type Table } from 'drizzle-orm';
import { type Fields, isObject } from '../../../rules/expression/objects.js';

interface Selecting extends PromiseLike<Fields[]> {
  where(condition: SQL): Selecting;
  orderBy(...terms: SQL[]): Selecting;
  limit(count: number): Selecting;
  /** Only the versions that have a cache have this method. */
  $withCache?(config: false): Selecting;
}

/** An insert or update. MariaDB's has no `returning`. */
interface Writing extends PromiseLike<unknown> {
  returning?(fields: Fields): PromiseLike<Fields[]>;
}

/** The members that the store uses of a Drizzle database. Drizzle has a separate type for each dialect. */
export interface DrizzleDatabase {
  /** Before version 1 the relations are in `schema`, and since then in `relations`. */
  readonly _: { readonly schema?: Fields | undefined; readonly relations?: Fields | undefined };
  readonly session: Fields;
  /** `withReplicas` sets this. */
  readonly $primary?: DrizzleDatabase;
  readonly $client?: Fields;
  readonly dialect: { readonly casing?: { getColumnCasing(column: AnyColumn): string } };
  /** Only a transaction has this method, so it tells one from a database. */
  readonly rollback?: unknown;
  select(): { from(table: Table): Selecting };
  insert(table: Table): { values(rows: Fields[]): Writing };
  update(table: Table): { set(values: Fields): { where(condition: SQL): Writing } };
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
