import type { ColumnType } from '../../../rules/expression/column-types.js';
import type { Fields } from '../../../rules/expression/objects.js';

/** Runs one statement in the current transaction, or outside any. */
export type Run = (sql: string, parameters?: readonly unknown[]) => Promise<Fields[]>;

export interface TableName {
  readonly schema: string | undefined;
  readonly name: string;
  /** Quoted, with its schema. */
  readonly sql: string;
}

/** A column as the database describes it. */
export interface StoredColumn {
  readonly name: string;
  /** As the database prints it. */
  readonly type: string;
  /** The dialect's own grouping of types, which `fit` reads. */
  readonly family: string;
  /** On PostgreSQL: the family of an array's items, and the type with no length, to cast text to. */
  readonly itemFamily?: string | undefined;
  readonly bareType?: string;
  readonly computed: boolean;
  readonly notNull: boolean;
  readonly hasDefault: boolean;
  /** Set when it counts up by itself. With `'always'` it takes no other value. */
  readonly autoIncrement: 'always' | 'byDefault' | undefined;
  readonly collation: string | undefined;
  /** Whether it is unique by itself, under a collation that takes different texts for equal. */
  readonly isCollatedKey: boolean;
}

/** A table or view as the database describes it. */
export interface StoredTable {
  readonly columns: readonly StoredColumn[];
  /** Set when the connection's character set lacks some letters. */
  readonly isNarrow?: boolean;
  readonly isView: boolean;
  /** Set for a table whose rows only triggers could alter: it has no rules and no partitions. */
  readonly isPlain?: boolean;
  readonly hasRowSecurity: boolean;
  /** False for a view whose triggers do its writing, and where the user may not update. */
  readonly locksRows: boolean;
  /** Whether a trigger may do something else in place of a delete. */
  readonly interceptsDeletes: boolean;
}

/** How a column serves a type of the mapping, where the two do not simply agree. */
export interface Conversion {
  /** The value as it loads, for comparing and sorting. No ordinary index serves that. */
  readonly compared?: (sql: string) => string;
  /** Set when equality is right without `compared`. */
  readonly equalsNatively?: true;
  /** What to select in the column's place. */
  selected?(sql: string): string;
  /** What to write in a parameter's place. */
  written?(sql: string, column: string, table: string): string;
  /** A condition that is true, and fails the statement if the column has been altered to need `compared`. */
  guard?(column: string, table: string): string;
}

export const NO_CONVERSION: Conversion = {};

/** What a database says about its tables. */
export interface CatalogReader {
  /** `undefined` if there is no such table. */
  describe(table: TableName, run: Run): Promise<StoredTable | undefined>;
  /** A column's name in the form in which the database compares names. */
  readonly nameKey: (name: string) => string;
  /** `undefined` if the column cannot serve the type. */
  conversionFor(type: ColumnType, column: StoredColumn): Conversion | undefined;
  listConversionFor(type: ColumnType, column: StoredColumn): Conversion | undefined;
  /** The SQL of a view's query, or less if the user may not see it. */
  viewDefinition(view: TableName, run: Run): Promise<string>;
}
