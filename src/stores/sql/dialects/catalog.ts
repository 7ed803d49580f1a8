import type { ColumnType } from '../../../rules/expression/column-types.js';
import type { Fields } from '../../../rules/expression/objects.js';

/** Runs one statement in the current transaction, or outside any. */
export type Run = (sql: string, parameters?: readonly unknown[]) => Promise<Fields[]>;

export interface TableName {
  readonly schema: string | undefined;
  readonly name: string;
  /** The quoted name, with its schema. */
  readonly sql: string;
}

/** A column as the database describes it. */
export interface StoredColumn {
  readonly name: string;
  /** The type as the database prints it. */
  readonly type: string;
  /** A group of types that convert alike, such as `'instant'`. Each dialect has its own, for `conversionFor`. */
  readonly family: string;
  /** Only PostgreSQL sets these: the family of an array's items, and the type without its length, for casts. */
  readonly itemFamily?: string | undefined;
  readonly bareType?: string;
  /** PostgreSQL's own short name for the type beneath any domain, such as `bpchar(6)` or `float4`. */
  readonly baseType?: string;
  readonly computed: boolean;
  readonly notNull: boolean;
  readonly hasDefault: boolean;
  /** It is set if an insert cannot return what the default made, and is that default as SQL that a select can run. */
  readonly defaultSql?: string | undefined;
  /** It is set for an identity, serial or auto-increment column. With `'always'`, an insert cannot give it a value. */
  readonly autoIncrement: 'always' | 'byDefault' | undefined;
  readonly collation: string | undefined;
  /** It is true if the column alone is unique, under a collation that takes different texts for equal. */
  readonly isCollatedKey: boolean;
}

/** A table or view as the database describes it. */
export interface CatalogEntry {
  readonly columns: readonly StoredColumn[];
  /** It is set if the connection's character set lacks some letters, so that text must be selected as bytes. */
  readonly isNarrow?: boolean;
  readonly isView: boolean;
  /** It is set for a table with no rules and no partitions, where only a trigger could alter a written row. */
  readonly isPlain?: boolean;
  readonly hasRowSecurity: boolean;
  /** It is false where `for update` cannot be used: on a view written by triggers, or with no right to update. */
  readonly locksRows: boolean;
  /** It is true if a trigger or rule may do something else in place of a delete. */
  readonly interceptsDeletes: boolean;
  /** It is set if a rule may do something else in place of an insert, which then cannot have RETURNING. */
  readonly interceptsInserts?: boolean;
}

/** The SQL that makes a column behave as its field's type, where the two differ, as for a number in a text column. */
export interface Conversion {
  /** Converts the column to the value as it loads, for comparing and sorting. No ordinary index serves that. */
  readonly compared?: (sql: string) => string;
  /** It is set if a test for equality is right without `compared`. */
  readonly equalsNatively?: true;
  /** Wraps the column in a select list. */
  selected?(sql: string): string;
  /** Wraps a parameter that is written to the column. */
  written?(sql: string, column: string, table: string): string;
  /** Returns a condition that is always true, but fails the statement if the column was altered and now needs `compared`. */
  guard?(column: string, table: string): string;
}

export const NO_CONVERSION: Conversion = {};

/** Says of each of these families that it holds a type as it is. */
export function unconverted(...families: string[]): Record<string, Conversion> {
  return Object.fromEntries(families.map((family) => [family, NO_CONVERSION]));
}

/** Reads one database's catalog, and knows which of its types can hold which fields. */
export interface CatalogReader {
  /** Returns `undefined` if there is no such table. */
  describe(table: TableName, run: Run): Promise<CatalogEntry | undefined>;
  /** Returns a column's name in the form in which the database compares names, such as in small letters. */
  readonly nameKey: (name: string) => string;
  /** Returns `undefined` if the column cannot hold a field of this type. */
  conversionFor(type: ColumnType, column: StoredColumn): Conversion | undefined;
  listConversionFor(type: ColumnType, column: StoredColumn): Conversion | undefined;
  /** Returns the SQL of a view's query, or whatever the database gives a user who may not see it. */
  viewDefinition(view: TableName, run: Run): Promise<string>;
}
