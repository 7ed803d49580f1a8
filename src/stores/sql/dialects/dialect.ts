import type { ColumnType } from '../../../rules/expression/column-types.js';
import type { Scalar, Search } from '../../../rules/expression/expression.js';
import type { Fields } from '../../../rules/expression/objects.js';
import type { LockNames } from '../../contract.js';
import type { Computing } from './computing.js';
import type { LoadedForms } from './loaded-forms.js';
import type { CatalogReader, Run, StoredColumn, TableName } from './catalog.js';

/** Turns a value into a placeholder, or into a literal where SQL allows no parameter. */
export type Bind = (value: unknown) => string;

export interface Statement {
  readonly sql: string;
  readonly parameters: readonly unknown[];
}

/** The index for a unique key, with the SQL of each of its columns. */
export interface IndexPlan {
  readonly name: string;
  readonly table: TableName;
  /** A part is an expression if it is more than the name of a column. */
  readonly parts: readonly {
    readonly sql: string;
    readonly type: ColumnType;
    readonly folded: boolean;
    readonly isExpression: boolean;
  }[];
  readonly nullsEqual: boolean;
}

/** How a dialect writes values and conditions. An argument named `sql` is always SQL, and never a user's text. */
interface Syntax {
  quote(name: string): string;
  /** It is true if placeholders are numbered, as in `$1`, and so can be repeated. Otherwise they are `?`. */
  readonly numbersParameters: boolean;
  readonly mostParameters: number;
  literal(value: unknown): string;
  /** Binds text safely, for a driver whose own quoting depends on the session's settings. */
  readonly boundText?: ((text: string, bind: Bind) => string) | undefined;
  /** Casts a parameter to a column's own type and collation, where the driver's guess would differ. */
  asStored?(sql: string, column: StoredColumn): string;
  /** Prints a double with all of its digits. */
  allDigits?(sql: string): string;

  /** Converts a value to what the driver is to send. */
  encode(type: ColumnType, value: Scalar): unknown;
  /** Returns the smallest stored value that loads as this instant. */
  instantBound(date: Date): unknown;
  /** Wraps an instant that is compared with `sql`, so that a column of days does not cut off its time. */
  comparedInstant?(parameter: string, sql: string): string;
  /** Casts a parameter for the right side of a comparison. */
  typed(type: ColumnType | 'enum', sql: string, inIndex: boolean): string;
  /** Writes the `in (...)` of a long list with few parameters. `each` wraps every item. */
  longList?(
    type: ColumnType | 'enum',
    values: readonly unknown[],
    bind: Bind,
    each?: (sql: string) => string,
  ): string;

  /** Makes text compare and sort by code point. */
  exact(sql: string): string;
  /** Tests text for exact equality, in a way that an ordinary index serves. `tail` is `= ?` or `in (...)`. */
  textEquals(sql: string, tail: string, inIndex: boolean): string;
  fold(sql: string): string;
  length(sql: string): string;
  /** `operand` turns text into the right side of a comparison. */
  search(sql: string, operator: Search, text: string, operand: (text: string) => string): string;
  /** Makes a number, or numeric text, compare by its exact value. Any other text gives null. */
  exactNumber(sql: string, bind: Bind): string;
  /** The name that `cast` takes for a 64-bit integer. */
  readonly bigintType: string;
  /** It is set if a bigint column may be unsigned, and hold up to 2^64 - 1. */
  readonly hasUnsigned?: boolean;
  /** It is true if the database has an exact decimal type, so that such a column needs no `exactNumber`. */
  readonly hasDecimals: boolean;
  /** Returns how many decimal places fit beside this many whole digits, or a negative number if those do not fit. */
  mostPlaces?(wholeDigits: number): number;
  /** Binds the canonical text of a number, for a comparison with the result of `exactNumber`. */
  exactOperand(text: string, bind: Bind): string;
  /** Converts a datetime to whole milliseconds since 1970. */
  milliseconds(sql: string): string;
  /** It is true if a uuid column sorts as its text does. */
  readonly uuidSortsAsText: boolean;
  orderWithNulls(sql: string, direction: 'asc' | 'desc', nullsFirst: boolean): string;
  /** Makes text sort, and compare with a parameter, by its column's own collation. */
  collated(sql: string, family: string | undefined): string;
  /** It is true if an index can serve the result of `orderWithNulls`. */
  readonly indexOrdersNulls: boolean;
  /** It is for a planner that lets two columns stand in for each other once a collation has found them equal. It hides one. */
  readonly hiddenFromPlanner?: (sql: string) => string;
  /** It is set if a subquery of an update or delete cannot name the table that is written, and gives what it can name. */
  readonly readWhileWritten?: (table: string) => string;
  /** It is set if a delete tests each row only after the foreign keys' actions for the rows before it have run. */
  readonly actsBetweenRows?: true;
}

/** How a dialect reads and writes list columns. `isJson` matters only in a database that has arrays too. */
export interface Lists {
  /** Returns a `from` item with one row for each item of the list, in a column named `ITEM`. */
  items(type: ColumnType, sql: string, alias: string, isJson: boolean): string;
  /** It is for a planner that misses that such items depend on the outer row. A subquery on them starts with this hint. */
  readonly hint?: string;
  length(sql: string, isJson: boolean): string;
  /** Selects the list as JSON text. */
  selected(sql: string, isJson: boolean): string;
  encode(type: ColumnType, items: readonly (Scalar | null)[], isJson: boolean): string;
}

/** How a dialect reads and writes rows. */
interface Rows {
  /** Wraps a column for a select list, in a form that no setting of the driver can round or shift. */
  selected(type: ColumnType, sql: string): string;
  toDate(selected: unknown): Date;
  /** Decodes a double that was selected as its bytes, and returns `undefined` for anything else. */
  doubleIn?(selected: unknown): number | undefined;
  /** Selects a datetime with all its stored digits, and turns that into text that the database accepts back. */
  readonly storedInstant: { select(sql: string): string; text(selected: unknown): string };
  /** Aggregates whole numbers into one text, with a comma after each. A server may cut that text short. */
  numbersAsText(sql: string): string;
  /** Casts a parameter that holds the digits of a decimal. */
  decimal(sql: string): string;
  /** The text after the table's name in an insert that gives no column. */
  readonly noValues: string;
  /** The writes that can have RETURNING. After any other, the rows are selected. */
  readonly returning: readonly ('insert' | 'update')[];
  /** It is set if that select can be sent with an update, in one round trip. */
  readonly inOneTrip?:
    | { together(update: string, select: string): string; rowsIn(result: readonly unknown[]): Fields[] }
    | undefined;
  /** Binds JSON for a column of the database's own JSON type, if parsing the text there could change a number. */
  exactJson?(text: string, bind: Bind): string;
  /** It is true if a trigger can alter a row after the statement that wrote it has returned it. */
  readonly hasLateTriggers: boolean;
  /** Returns SQL for a number that is 0 if no trigger or cascade can alter a plain table's row after this statement. */
  triggerTest?(table: TableName, statement: 'insert' | 'update'): string;
  /** The statements to send before and after an insert, so that an auto-increment column keeps a given 0. */
  readonly keepingZeroKey?: readonly [before: string, after: string];
  /** The clause that lets an insert give a value to a `generated always` identity column. */
  readonly overridingKey: string;
  readonly forUpdate: string;
  /** Returns the clause that turns an insert into an update if the key is taken. */
  onConflict(key: string): string;
  ending(how: 'commit' | 'rollback'): string;
  /** A limit that overrides the session's own, such as `sql_select_limit`, on a select that has none. */
  readonly noLimit?: string;
  /** Selects text as bytes, so that a connection with a narrower character set leaves it whole. */
  wholeText?(sql: string): string;
  /** It is true if binary data is selected as hexadecimal digits. */
  readonly selectsHex?: boolean;
  /** Makes a statement run under the session settings that it needs. */
  withSettings?(sql: string, needs: Needs): string;
  /** It is true if a timestamp prints with as many digits as its column has, and not with as few as its value needs. */
  readonly padsFractions?: boolean;
}

/** What a statement needs of its session. */
export interface Needs {
  readonly utc: boolean;
  readonly sorts: 'text' | 'other' | undefined;
}

/** The kinds of driver error that the library handles. `schemaChanged` is any that an altered table could cause. */
export type Failure =
  | 'duplicate'
  | 'conflict'
  | 'deadlock'
  | 'syntax'
  | 'aborted'
  | 'noFunction'
  | 'tooDeep'
  | 'inexact'
  | 'unknownColumn'
  | 'schemaChanged'
  | 'denied'
  | 'rowSecurity'
  | 'foreignKey';

/** The uniqueness locks of one transaction. */
export interface Locks {
  /** Waits for the locks on these hexadecimal digests of values. `'table'` waits for every holder of such a lock. */
  acquire(table: TableName, hashes: LockNames): Promise<void>;
  /** Works as `acquire` does, but returns false in place of waiting. */
  tryAcquire(table: TableName, hashes: LockNames): Promise<boolean>;
  /**
   * Begins the transaction and locks values, in fewer round trips than the two take apart. It may run the
   * statement that comes next as well, and then returns its rows.
   */
  beginWith(table: TableName, hashes: readonly string[], next: Statement): Promise<Fields[] | undefined>;
  /** Commits and releases in one round trip. */
  commit?(): Promise<void> | undefined;
  /** Frees locks that outlast the transaction. It runs after the commit or rollback. */
  release?(): Promise<void>;
}

/** The part of a dialect that talks to one database, and may cache what it learns there. */
export interface Server {
  /** Starts a transaction at READ COMMITTED, or the nearest that the database has. */
  begin(run: Run): Promise<void>;
  /** Upgrades a transaction that an ORM has just begun, so that it is as safe as one from `begin`. */
  adopt?(run: Run): Promise<void>;
  /** Throws if saves could not be race-free in the user's own transaction. */
  requireJoinable?(run: Run, lockTable: TableName | undefined): Promise<void>;
  /** It is set if `requireJoinable` cannot always find out the isolation level. */
  readonly hidesIsolation?: boolean;
  warnOfCluster?(run: Run): Promise<void> | undefined;
  /** Returns a message if the server's make or version is the cause of this error. */
  unsupported?(run: Run, error: Fields): Promise<string | undefined>;
  /** It is left out for a database whose writers run one at a time. */
  locks?(run: Run): Locks;
  /** It is called after an error, for a database that can roll a transaction back without saying so. */
  isStillOpen?(run: Run): Promise<boolean>;
  /** Tells whether the index exists, for a dialect whose `indexHint` names a column that only the index adds. */
  hasIndex?(plan: IndexPlan, run: Run): Promise<boolean>;
  forgetIndexes?(): void;
  /** Tells whether an index enforces the key. It is for a database where undoing an insert deadlocks those who wait on it. */
  isIndexed?(plan: IndexPlan, run: Run): Promise<boolean>;
}

/** How a dialect creates, uses and recognizes unique indexes. */
interface Indexes {
  createIndex(plan: IndexPlan, among: string | undefined): string[];
  /** Returns an extra condition that leads the planner to the index, where the key's own rule does not. */
  indexHint(plan: IndexPlan, tuples: readonly (readonly unknown[])[], bind: Bind): string | undefined;
  /**
   * Returns each part of the index that refused a write: its column or expression, and then what that is computed from.
   * If the write went to a view, `view` is the query of that view.
   */
  refusingIndex(error: Fields, table: TableName, run: Run, view: string | undefined): Promise<string[][]>;
}

/** All that differs between databases. */
export interface Dialect extends Syntax, Rows, Indexes {
  /** It is true if the database runs inside the process, on one connection that every caller shares. */
  readonly isEmbedded: boolean;
  /** The key under which `defineOperator` takes SQL for this database. */
  readonly name: string;
  /** It is set while the server could be either of two, and is the other's key. */
  readonly otherName?: string;
  readonly computing: Computing;
  readonly catalog: CatalogReader;
  readonly lists: Lists;
  readonly loadedForms: LoadedForms;
  /** It is set if any error aborts a transaction, and tells whether this error came from a `Conversion.guard`. */
  abortedByGuard?(error: Fields): boolean;
  /** Recognizes an error by its code, since messages are translated and a driver's error classes differ between realms. */
  classify(error: Fields): Failure | undefined;
  server(): Server;
}
