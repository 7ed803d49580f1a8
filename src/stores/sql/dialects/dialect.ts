import type { ColumnType } from '../../../rules/expression/column-types.js';
import type { Scalar, Search } from '../../../rules/expression/expression.js';
import type { Fields } from '../../../rules/expression/objects.js';
import type { CatalogReader, Run, StoredColumn, TableName } from './catalog.js';

/** Turns a driver's value into a placeholder, or into a literal where SQL allows no parameter. */
export type Bind = (value: unknown) => string;

export interface Statement {
  readonly sql: string;
  readonly parameters: readonly unknown[];
}

/** A unique key, as SQL. */
export interface IndexPlan {
  readonly name: string;
  readonly table: TableName;
  readonly parts: readonly { readonly sql: string; readonly type: ColumnType; readonly folded: boolean }[];
  readonly nullsEqual: boolean;
}

/** How values and conditions are written. Arguments named `sql` are SQL, never a user's text. */
interface Syntax {
  quote(name: string): string;
  /** Whether placeholders are `$1` and can be repeated, or `?`. */
  readonly numbersParameters: boolean;
  readonly mostParameters: number;
  literal(value: unknown): string;
  /** A text parameter, where the driver's own quoting depends on the session. */
  readonly boundText?: ((text: string, bind: Bind) => string) | undefined;
  /** A parameter as a value of a column, where the driver would convert its text, or its collation would not apply. */
  asStored?(sql: string, column: StoredColumn): string;
  /** A double as text with all of its digits. */
  allDigits?(sql: string): string;

  /** A value as the driver is to send it. */
  encode(type: ColumnType, value: Scalar): unknown;
  /** The first stored value that loads as this instant. */
  instantBound(date: Date): unknown;
  /** An instant as the right side of a comparison with `sql`, where a column of days would cut off its time. */
  comparedInstant?(parameter: string, sql: string): string;
  /** A parameter as the right side of a comparison. */
  typed(type: ColumnType | 'enum', sql: string, inIndex: boolean): string;
  /** The `in (...)` of a long list, in few parameters. `each` wraps every item. */
  longList?(
    type: ColumnType | 'enum',
    values: readonly unknown[],
    bind: Bind,
    each?: (sql: string) => string,
  ): string;

  /** Text that compares and sorts by code point. */
  exact(sql: string): string;
  /** Exact equality that still uses an ordinary index. `tail` is `= ?` or `in (...)`. */
  textEquals(sql: string, tail: string, inIndex: boolean): string;
  fold(sql: string): string;
  length(sql: string): string;
  /** `operand` turns text into the right side of a comparison. */
  search(sql: string, operator: Search, text: string, operand: (text: string) => string): string;
  /** Numeric text, or a number, in a form that compares by its exact value. Null for any other text. */
  exactNumber(sql: string, bind: Bind): string;
  /** What `cast` calls a 64-bit integer. */
  readonly bigintType: string;
  /** Whether a decimal column needs no `exactNumber`. */
  readonly hasDecimals: boolean;
  /** How many places an exact number with so many whole digits can have. Negative if there are too many. */
  mostPlaces?(wholeDigits: number): number;
  /** Canonical text as the right side of a comparison with an exact number. */
  exactOperand(text: string, bind: Bind): string;
  /** Whole milliseconds since 1970. */
  milliseconds(sql: string): string;
  /** Whether a uuid column sorts as its text does. */
  readonly uuidSortsAsText: boolean;
  orderWithNulls(sql: string, direction: 'asc' | 'desc', nullsFirst: boolean): string;
  /** Text that sorts, and compares with a parameter, by its column's own collation. */
  collated(sql: string, family: string | undefined): string;
  /** Whether an index can serve `orderWithNulls`. */
  readonly indexOrdersNulls: boolean;
}

/** List columns. `isJson` is for a database that has arrays too. */
export interface Lists {
  /** A table of the items, whose column is `ITEM`. */
  items(type: ColumnType, sql: string, alias: string, isJson: boolean): string;
  length(sql: string, isJson: boolean): string;
  /** The list as JSON text. */
  selected(sql: string, isJson: boolean): string;
  encode(type: ColumnType, items: readonly (Scalar | null)[], isJson: boolean): string;
}

/** How rows are read and written. */
interface Rows {
  /** A column in a select list, in a form that no driver setting rounds or shifts. */
  selected(type: ColumnType, sql: string): string;
  toDate(selected: unknown): Date;
  /** The double that was selected as its bytes, if it was. */
  doubleIn?(selected: unknown): number | undefined;
  /** Reads a datetime with all of its stored digits, as text that the database takes back. */
  readonly storedInstant: { select(sql: string): string; text(selected: unknown): string };
  /** An aggregate of whole numbers as text, with a comma after each. A server may cut it short. */
  numbersAsText(sql: string): string;
  /** A parameter that is a decimal's digits. */
  decimal(sql: string): string;
  /** What follows the table in an insert of no columns. */
  readonly noValues: string;
  /** Set where an update has no RETURNING. A select can still share its round trip. */
  readonly inPlaceOfReturning?: {
    together(update: string, select: string): string;
    rowsIn(result: readonly unknown[]): Fields[];
  };
  /** Whether a trigger can alter a row after the statement that wrote it has returned it. */
  readonly hasLateTriggers: boolean;
  /** A whole number that is 0 if nothing can alter a plain table's row once such a statement has returned it. */
  hasTriggers?(table: TableName, statement: 'insert' | 'update'): string;
  /** What lets an insert give a key to a column that counts its own. */
  readonly overridingKey: string;
  readonly forUpdate: string;
  /** What turns an insert into an update where the key is taken. */
  onConflict(key: string): string;
  ending(how: 'commit' | 'rollback'): string;
  /** What keeps a session's own limit off a select that has none. */
  readonly noLimit?: string;
  /** Text in a form that a connection with another character set leaves whole. It arrives as bytes. */
  wholeText?(sql: string): string;
  /** Whether binary data is selected as hexadecimal digits. */
  readonly selectsHex?: boolean;
  /** What goes before a statement that needs these settings. */
  settings?(needs: { readonly utc: boolean; readonly longSort: boolean; readonly zeroKey: boolean }): string;
}

/** `misfit` is any error that an altered table could cause, and `policy` a row that row security refuses. */
export type Failure =
  | 'duplicate'
  | 'conflict'
  | 'deadlock'
  | 'syntax'
  | 'aborted'
  | 'noFunction'
  | 'tooDeep'
  | 'unknownColumn'
  | 'schemaChanged'
  | 'denied'
  | 'rowSecurity'
  | 'foreignKey';

/** The locks of one transaction. */
export interface Locks {
  /** `hashes` are hexadecimal digests of key values. With `'table'`, it waits for all holders of those. */
  acquire(table: TableName, hashes: readonly string[] | 'table'): Promise<void>;
  /** As `acquire`, but it gives false where that would wait. */
  tryAcquire(table: TableName, hashes: readonly string[] | 'table'): Promise<boolean>;
  /**
   * Begins the transaction and locks values, in fewer round trips than the two take apart. It may run the
   * statement that comes next as well, and then returns its rows.
   */
  beginWith(table: TableName, hashes: readonly string[], next: Statement): Promise<Fields[] | undefined>;
  /** Commits and releases in one round trip. */
  commit?(): Promise<void>;
  /** Runs after the commit or rollback. */
  release?(): Promise<void>;
}

/** What a dialect keeps for one database. */
export interface Server {
  /** Starts a transaction at READ COMMITTED, or the nearest that the database has. */
  begin(run: Run): Promise<void>;
  /** Makes a transaction that a host has begun as strong as one from `begin`. */
  adopt?(run: Run): Promise<void>;
  /** Throws if saves could not be race-free in the user's own transaction. */
  requireJoinable?(run: Run, lockTable: TableName | undefined): Promise<void>;
  /** Set where that cannot always tell the isolation level. */
  readonly hidesIsolation?: boolean;
  warnOfCluster?(run: Run): Promise<void> | undefined;
  /** What is wrong with this server's make or version, if anything. */
  unsupported?(run: Run, error: Fields): Promise<string | undefined>;
  /** Missing where writers run one at a time. */
  locks?(run: Run): Locks;
  /** Asked after an error, where the database can have rolled back without saying so. */
  isStillOpen?(run: Run): Promise<boolean>;
  /** Whether the index exists, where a query has to name something that only it adds. */
  hasIndex?(plan: IndexPlan, run: Run): Promise<boolean>;
  forgetIndexes?(): void;
  /** Whether a unique index refuses all that the key does. Asked where undoing an insert would deadlock those who wait for it. */
  isIndexed?(plan: IndexPlan, run: Run): Promise<boolean>;
}

/** Unique indexes. */
interface Indexes {
  createIndex(plan: IndexPlan, among: string | undefined): string[];
  /** An extra condition that leads the planner to the index, where the key's own rule does not. */
  indexHint(plan: IndexPlan, tuples: readonly (readonly unknown[])[], bind: Bind): string | undefined;
  /** For each part of the index that refused a write: its column or expression, and then what that is computed from.
 `view` is the query of a view that was written to. */
  refusingIndex(error: Fields, table: TableName, run: Run, view: string | undefined): Promise<string[][]>;
}

/** All that differs between databases. */
export interface Dialect extends Syntax, Rows, Indexes {
  readonly catalog: CatalogReader;
  readonly lists: Lists;
  /** Set where any error ends a transaction. It tells whether this one came from a `Fit.guard`. */
  abortedByGuard?(error: Fields): boolean;
  /** By code, since messages are translated and a driver's error classes do not cross realms. */
  classify(error: Fields): Failure | undefined;
  server(): Server;
}
