import type { Scalar } from '../expression/expression.js';
import type { Fields } from '../expression/objects.js';
import { isAbsent, readPath } from '../expression/paths.js';
import type { MappingError } from '../mapping/errors.js';
import type { Mapping } from '../mapping/mapping.js';
import { recordBuilder } from '../mapping/record-layout.js';
import type { Column, Condition } from '../mapping/source.js';
import { locate, toCondition } from '../querying/condition.js';
import { fieldIn } from '../querying/table.js';
import { fromExpression } from '../specification/specification.js';
import type { Sort } from '../storage/adapter.js';
import type { Filter } from '../storage/store-adapter.js';
import { serveColumns, servedAs } from './catalog/served-columns.js';
import { decoderOf } from './decoding.js';
import type { StoredTable, TableName } from './dialects/catalog.js';
import type { Dialect } from './dialects/dialect.js';
import type { Names } from './dialects/names.js';
import { jsonText } from './statements/json-text.js';
import { SqlWriter } from './translation/sql-writer.js';
import { conditionSql, type Row, termSql } from './translation/translator.js';
import { sortable } from './translation/value-tests.js';

/** One term of an ordering, as SQL. */
export interface SortTerm {
  readonly column: Column;
  readonly direction: Sort['direction'];
  /** The column, or the subquery that reaches it. */
  readonly value: string;
  /** The value as it is compared and sorted. */
  readonly key: string;
  readonly nullable: boolean;
}

/** The SQL of one mapping that no query changes. */
export class SqlTable {
  readonly name: TableName;
  readonly columns: readonly Column[];
  readonly key: Column;
  readonly row: Row;
  /** Column `n` is selected as `cn`, so that no driver or server can alter or cut its name. */
  selectList = '';
  selectedKey = '';
  /** `undefined` before the first use, and where the catalog may not be read. */
  stored: StoredTable | undefined;
  /** The stored text of JSON columns, for the records of `tolerant` selects. */
  readonly #rows = new WeakMap<Fields, Fields>();
  #toTolerantRecord: ((row: Fields) => Fields) | undefined;
  readonly #toRecord: (row: Fields) => Fields;
  /** The key in a row of either list. */
  readonly keyIn: (row: Fields) => unknown;
  readonly #hasDates: boolean;

  constructor(
    readonly mapping: Mapping,
    readonly dialect: Dialect,
    readonly names: Names,
  ) {
    this.name = names.table(mapping.name);
    this.columns = [...mapping.columns.values()];
    this.key = mapping.columns.get(mapping.key) as Column;
    const qualifier = dialect.quote(this.name.name);
    this.row = (column) => `${qualifier}.${names.column(column)}`;
    this.#listColumns();
    this.#toRecord = recordBuilder(this.columns, (column, index) => ({
      key: `c${index}`,
      decode: decoderOf(dialect, mapping.name, column),
    }));
    const [alias, decode] = [
      `c${this.columns.indexOf(this.key)}`,
      decoderOf(dialect, mapping.name, this.key),
    ];
    this.keyIn = (row) => decode(row[alias]);
    this.#hasDates = hasDates(mapping);
  }

  /** Takes in what the catalog says. If a column cannot be served, it returns why. */
  learn(stored: StoredTable | undefined): MappingError | undefined {
    const refusal = serveColumns(this, stored);
    if (refusal) return refusal;
    this.stored = stored;
    this.#listColumns();
    return undefined;
  }

  #listColumns(): void {
    const list = this.columns.map(
      (column, index) => `${this.selected(column, this.names.column(column.name))} as c${index}`,
    );
    this.selectList = list.join(', ');
    this.selectedKey = list[this.columns.indexOf(this.key)] as string;
  }

  selected(column: Column, sql: string): string {
    return this.dialect.selected(column.type, servedAs(column)?.fit.selected?.(sql) ?? sql);
  }

  /** In a list of our own: under Jest a native driver's is of another realm, and fails strict comparisons. */
  toRecords(rows: readonly Fields[]): Fields[] {
    return [...rows].map(this.#toRecord);
  }

  /** See `StoreQuery.tolerant`. */
  toTolerantRecords(rows: readonly Fields[]): Fields[] {
    const toRecord = (this.#toTolerantRecord ??= recordBuilder(this.columns, (column, index) => ({
      key: `c${index}`,
      decode: decoderOf(this.dialect, this.mapping.name, column, column !== this.key),
    })));
    const records = [...rows].map(toRecord);
    if (this.columns.some(({ type }) => type === 'json'))
      records.forEach((record, index) => this.#rows.set(record, rows[index] as Fields));
    return records;
  }

  writer(): SqlWriter {
    return new SqlWriter(this.dialect, this.names);
  }

  /** It comes last, since it ends with the guards of all that the writer has compared. */
  where(writer: SqlWriter, { condition }: Filter): string {
    return [conditionSql(writer, condition as Condition, this.row), ...writer.guards].join(' and ');
  }

  withKeysOf(records: readonly Fields[]): Filter {
    const keys = records.map((record) => record[this.key.field]);
    const rule = fieldIn(this.key.field, keys);
    return { where: fromExpression(rule), condition: toCondition(rule, this.mapping) };
  }

  /** A record's value as a parameter of an insert, or of an update of the row `before`. */
  parameter(writer: SqlWriter, column: Column, record: Fields, before?: Fields): string {
    const value = readPath(record, column.path);
    if (isAbsent(value)) return 'null';
    const text =
      column.type === 'json' && before && this.#rows.get(before)?.[`c${this.columns.indexOf(column)}`];
    const sql = writer.bind(
      column.type === 'json' ? jsonText(value, text) : this.dialect.encode(column.type, value as Scalar),
    );
    return servedAs(column)?.fit.written?.(sql) ?? sql;
  }

  sortTerms(writer: SqlWriter, orderBy: readonly Sort[]): SortTerm[] {
    return orderBy.map(({ path, direction }) => {
      const destination = locate(this.mapping, path);
      const column = destination.column as Column;
      const value = termSql(writer, { via: destination.via, view: 'value', column }, this.row);
      const key = sortable(writer, { sql: writer.compared(column, value, 'order'), column, folded: false });
      return { column, direction, value, key, nullable: column !== this.key };
    });
  }

  orderSql(terms: readonly Pick<SortTerm, 'key' | 'direction' | 'nullable'>[]): string {
    const parts = terms.map(({ key, direction, nullable }) =>
      nullable ? this.dialect.orderWithNulls(key, direction) : `${key} ${direction}`,
    );
    return parts.length > 0 ? ` order by ${parts.join(', ')}` : '';
  }

  /** What the dialect puts before a statement on this table. */
  settings(terms: readonly SortTerm[] = [], zeroKey = false): string {
    const longSort = terms.some(({ column }) => column.type === 'text');
    return this.dialect.settings?.({ utc: this.#hasDates, longSort, zeroKey }) ?? '';
  }
}

function hasDates({ columns, relations }: Mapping): boolean {
  if ([...columns.values()].some(({ type }) => type === 'datetime')) return true;
  return [...relations.values()].some(({ target }) => hasDates(target));
}
