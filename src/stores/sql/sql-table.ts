import { isBytes } from '../../repositories/mapping/column-values.js';
import type { MappingError } from '../../repositories/mapping/errors.js';
import { type Mapping, reachableFrom } from '../../repositories/mapping/mapping.js';
import { recordBuilder } from '../../repositories/mapping/record-builder.js';
import type { Column, Condition } from '../../repositories/mapping/source.js';
import { conform } from '../../repositories/querying/canonical-operands.js';
import { type Destination, locate, toCondition } from '../../repositories/querying/condition.js';
import { hasNullsFirst } from '../../repositories/querying/ordering.js';
import type { Scalar } from '../../rules/expression/expression.js';
import type { Fields } from '../../rules/expression/objects.js';
import { isAbsent, readPath } from '../../rules/expression/paths.js';
import { fromExpression } from '../../rules/specification/specification.js';
import type { Query, Sort } from '../adapter/adapter.js';
import type { Filter, Scope } from '../contract.js';
import { holdsJson, serveColumns, servedAs } from './catalog/catalog-columns.js';
import { decoderOf } from './decoding.js';
import type { StoredTable, TableName } from './dialects/catalog.js';
import type { Dialect } from './dialects/dialect.js';
import type { Names } from './dialects/names.js';
import { jsonText } from './statements/json-text.js';
import { SqlWriter } from './translation/sql-writer.js';
import { conditionSql, foldedSql, type Row, scopeSql, termSql } from './translation/translator.js';
import { sortable } from './translation/value-tests.js';

/** One term of an ordering, as SQL. */
export interface SortTerm {
  readonly column: Column;
  readonly direction: Sort['direction'];
  readonly nullsFirst: boolean;
  readonly text: Sort['text'];
  /** Whether it is a column of the row itself. */
  readonly isOwn: boolean;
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
  readonly keys: readonly Column[];
  readonly row: Row;
  /** Column `n` is selected as `cn`, so that no driver or server can alter or cut its name. */
  selectList = '';
  selectedKey = '';

  /** `undefined` before the first use, and where the catalog may not be read. */
  stored: StoredTable | undefined;
  /** What builds the records of each `pick`, by its paths. */
  readonly pickers = new Map<string, (row: Fields) => Fields>();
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
    this.keys = mapping.key.fields.map((field) => mapping.columns.get(field) as Column);
    const qualifier = dialect.quote(this.name.name);
    this.row = (column) => `${qualifier}.${names.column(column)}`;
    this.#listColumns();
    this.#toRecord = recordBuilder(this.columns, (column, index) => ({
      key: `c${index}`,
      decode: decoderOf(dialect, mapping.name, column),
    }));
    const parts = this.keys.map(
      (key) => [`c${this.columns.indexOf(key)}`, decoderOf(dialect, mapping.name, key)] as const,
    );
    this.keyIn = (row) => mapping.key.idOf(parts.map(([alias, decode]) => decode(row[alias])));
    // An ORM reads a timestamp in the session's own zone.
    this.#hasDates = !mapping.restore && hasDates(mapping);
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
    this.selectedKey = this.keys.map((key) => list[this.columns.indexOf(key)]).join(', ');
  }

  selected(column: Column, sql: string): string {
    const { dialect } = this;
    const value = servedAs(column)?.fit.selected?.(sql) ?? sql;
    const isText = column.list === true || column.type === 'text' || column.type === 'json';
    if (isText && this.stored?.isNarrow && dialect.wholeText) return dialect.wholeText(value);
    return column.list
      ? dialect.lists.selected(value, holdsJson(column))
      : dialect.selected(column.type, value);
  }

  /** In a list of our own: under Jest a native driver's is of another realm, and fails strict comparisons. */
  toRecords(rows: readonly Fields[]): Fields[] {
    return [...rows].map(this.#toRecord);
  }

  /** See `StoreQuery.tolerant`. */
  toTolerantRecords(rows: readonly Fields[]): Fields[] {
    const toRecord = (this.#toTolerantRecord ??= recordBuilder(this.columns, (column, index) => ({
      key: `c${index}`,
      decode: decoderOf(this.dialect, this.mapping.name, column, !this.keys.includes(column)),
    })));
    const records = [...rows].map(toRecord);
    if (this.columns.some(({ type }) => type === 'json'))
      records.forEach((record, index) => this.#rows.set(record, rows[index] as Fields));
    return records;
  }

  writer(scope?: Scope): SqlWriter {
    return new SqlWriter(this.dialect, this.names, false, scope);
  }

  /** It comes last, since it ends with the guards of all that the writer has compared. */
  where(writer: SqlWriter, { condition }: Filter): string {
    const own = conditionSql(writer, condition as Condition, this.row);
    return [own, ...scopeSql(writer, this.mapping, this.row), ...writer.guards].join(' and ');
  }

  withKeysOf(records: readonly Fields[]): Filter {
    const { key } = this.mapping;
    const rule = conform(key.among(records.map((record) => key.of(record))), this.mapping);
    return { where: fromExpression(rule), condition: toCondition(rule, this.mapping) };
  }

  /** A record's value as a parameter of an insert, or of an update of the row `before`. */
  parameter(writer: SqlWriter, column: Column, record: Fields, before?: Fields): string {
    const value = readPath(record, column.path);
    if (isAbsent(value)) return 'null';
    const text =
      column.type === 'json' && before && this.#rows.get(before)?.[`c${this.columns.indexOf(column)}`];
    let encoded: unknown;
    if (column.list)
      encoded = this.dialect.lists.encode(column.type, value as (Scalar | null)[], holdsJson(column));
    else if (column.type === 'json') encoded = jsonText(value, text);
    else encoded = isBytes(value) ? Buffer.from(value) : this.dialect.encode(column.type, value as Scalar);
    const sql = writer.bind(encoded);
    return servedAs(column)?.fit.written?.(sql, this.names.column(column.name), this.name.sql) ?? sql;
  }

  sortTerms(writer: SqlWriter, orderBy: readonly Sort[]): SortTerm[] {
    return orderBy.map((sort) => {
      const { path, direction, text } = sort;
      const { via, column } = locate(this.mapping, path) as Destination & { column: Column };
      const value = termSql(writer, { via, view: 'value', column }, this.row);
      const sql = writer.compared(column, value, 'order');
      let key =
        text === 'ignoringCase'
          ? foldedSql(writer, { via, view: 'folded', column }, this.row, sql)
          : sortable(writer, { sql, column, folded: false });
      key = column.instants?.milliseconds?.(sql) ?? key;
      if (text === 'collation') key = this.dialect.collated(sql, servedAs(column)?.stored.family);
      const isOwn = via.length === 0;
      return {
        column,
        direction,
        nullsFirst: hasNullsFirst(sort),
        text,
        isOwn,
        value,
        key,
        nullable: !isOwn || !this.keys.includes(column),
      };
    });
  }

  orderSql(terms: readonly SortTerm[]): string {
    const parts = terms.map(({ key, direction, nullsFirst, nullable }) =>
      nullable ? this.dialect.orderWithNulls(key, direction, nullsFirst) : `${key} ${direction}`,
    );
    return parts.length > 0 ? ` order by ${parts.join(', ')}` : '';
  }

  /** What follows a select's `where`. */
  tailSql(terms: readonly SortTerm[], { limit, offset }: Pick<Query, 'limit' | 'offset'>): string {
    const most = limit ?? (offset ? Number.MAX_SAFE_INTEGER : undefined);
    return `${this.orderSql(terms)}${most === undefined ? (this.dialect.noLimit ?? '') : ` limit ${most}`}${offset ? ` offset ${offset}` : ''}`;
  }

  /** What the dialect puts before a statement on this table. */
  settings(terms: readonly SortTerm[] = [], zeroKey = false): string {
    const longSort = terms.some(({ column }) => column.type === 'text');
    return this.dialect.settings?.({ utc: this.#hasDates, longSort, zeroKey }) ?? '';
  }
}

function hasDates(mapping: Mapping): boolean {
  return reachableFrom(mapping).some(({ columns }) =>
    [...columns.values()].some(({ type }) => type === 'datetime'),
  );
}
