import { type SortTerm, sortTermOf } from './translation/sort-terms.js';
import { isBytes } from '../../entities/bytes.js';
import type { KeyValues } from '../../entities/key-nodes.js';
import type { MappingError } from '../../repositories/errors.js';
import type { EntityRecord, Row } from '../../repositories/mapping/forms.js';
import { columnOf, type Mapping, reachableFrom } from '../../repositories/mapping/mapping.js';
import { recordBuilder } from '../../repositories/mapping/record-builder.js';
import type { Column, Condition } from '../../repositories/mapping/table-shape.js';
import { bindToColumns } from '../../repositories/querying/condition.js';
import type { Scalar } from '../../rules/expression/expression.js';
import type { Fields } from '../../rules/expression/objects.js';
import { isAbsent, readPath } from '../../rules/expression/paths.js';
import type { Query, Sort } from '../contract.js';
import { catalogColumnOf, holdsJson, matchColumns } from './catalog/catalog-columns.js';
import { decoderOf } from './decoding.js';
import type { CatalogEntry, TableName } from './dialects/catalog.js';
import type { Dialect, Statement } from './dialects/dialect.js';
import type { Names } from './dialects/names.js';
import type { ResultRow } from './session/connections.js';
import { jsonText } from './statements/json-text.js';
import { type RowSql, type SqlScope, SqlWriter } from './translation/sql-writer.js';
import { conditionSql, scopeSql } from './translation/translator.js';
import type { IndexHint } from './unique-indexes.js';

/** A query whose rule has been bound to the table's columns. */
export interface SqlQuery extends Omit<Query, 'where'> {
  readonly condition: Condition;
  readonly scope: SqlScope | undefined;
}

export type SelectList = 'all' | 'key' | 'none';

/** Writes the parts of statements on one mapping's table, and decodes their results. It runs nothing itself. */
export class TableSql {
  readonly name: TableName;
  readonly columns: readonly Column[];
  readonly keys: readonly Column[];
  readonly row: RowSql;
  /** Column number `n` is selected as `cn`, so that no driver or server can alter or shorten its name. */
  selectList = '';
  keyList = '';
  /** The catalog's entry. It is missing before the first use, in an ORM, and where the catalog may not be read. */
  catalogEntry: CatalogEntry | undefined;
  /** The functions that build the results of `pick`, by the paths that they pick. */
  readonly pickers = new Map<string, (result: ResultRow) => Fields>();
  readonly toRow: (result: ResultRow) => Row;
  readonly keyIn: (result: ResultRow) => unknown;
  #toRowForWrite: ((result: ResultRow) => Row) | undefined;
  /** The result behind each row that was read for a write. An update needs the stored text of a JSON column from it. */
  readonly #results = new WeakMap<Row, ResultRow>();
  readonly #needsUtc: boolean;

  /** With `timeZone: 'session'`, statements leave the time zone alone, since an ORM reads timestamps in the session's. */
  constructor(
    readonly mapping: Mapping,
    readonly dialect: Dialect,
    readonly names: Names,
    timeZone: 'utc' | 'session' = 'utc',
  ) {
    this.name = names.table(mapping.name);
    this.columns = [...mapping.columns.values()];
    this.keys = mapping.key.fields.map((field) => columnOf(mapping, field));
    const qualifier = dialect.quote(this.name.name);
    this.row = (column) => `${qualifier}.${names.column(column)}`;
    this.#listColumns();
    this.toRow = this.#decoder(() => false);
    const parts = this.keys.map((key) => [this.aliasOf(key), decoderOf(dialect, mapping.name, key)] as const);
    this.keyIn = (result) => mapping.key.idFromStored(parts.map(([alias, decode]) => decode(result[alias])));
    const hasInstants = ({ columns }: Mapping): boolean =>
      [...columns.values()].some(({ type }) => type === 'datetime');
    this.#needsUtc = timeZone === 'utc' && reachableFrom(mapping).some(hasInstants);
  }

  /** Adapts the SQL to the catalog's entry. If a column cannot hold its field, it changes nothing and returns why. */
  useCatalog(stored: CatalogEntry | undefined): MappingError | undefined {
    const mismatch = matchColumns(this, stored);
    if (mismatch) return mismatch;
    this.catalogEntry = stored;
    this.#listColumns();
    return undefined;
  }

  aliasOf(column: Column): string {
    return `c${this.columns.indexOf(column)}`;
  }

  #listColumns(): void {
    const item = (column: Column): string =>
      `${this.selected(column, this.names.column(column.name))} as ${this.aliasOf(column)}`;
    this.selectList = this.columns.map(item).join(', ');
    this.keyList = this.keys.map(item).join(', ');
  }

  #decoder(isTolerant: (column: Column) => boolean): (result: ResultRow) => Row {
    const { dialect, mapping } = this;
    return recordBuilder(this.columns, (column, at) => ({
      key: `c${at}`,
      decode: decoderOf(dialect, mapping.name, column, isTolerant(column)),
    }));
  }

  /** Wraps a column's SQL for a select list, in the form that its decoder expects. */
  selected(column: Column, sql: string): string {
    const { dialect } = this;
    const value = catalogColumnOf(column)?.conversion.selected?.(sql) ?? sql;
    const isText = column.list === true || column.type === 'text' || column.type === 'json';
    if (isText && this.catalogEntry?.isNarrow && dialect.wholeText) return dialect.wholeText(value);
    return column.list
      ? dialect.lists.selected(value, holdsJson(column))
      : dialect.selected(column.type, value);
  }

  /** The array is copied first: under Jest, a native driver's array is of another realm and fails strict comparisons. */
  toRows(results: readonly ResultRow[]): Row[] {
    return [...results].map(this.toRow);
  }

  /** As `toRows`, but a value that does not load becomes `UNLOADABLE`, so that a save can still correct or remove it. */
  toRowsForWrite(results: readonly ResultRow[]): Row[] {
    const toRow = (this.#toRowForWrite ??= this.#decoder((column) => !this.keys.includes(column)));
    const hasJson = this.columns.some(({ type }) => type === 'json');
    return [...results].map((result) => {
      const row = toRow(result);
      if (hasJson) this.#results.set(row, result);
      return row;
    });
  }

  writer(scope?: SqlScope): SqlWriter {
    return new SqlWriter(this.dialect, this.names, false, scope);
  }

  /** Returns the text after `where`. Call it last, since it ends with the guards for all that the writer has compared. */
  where(writer: SqlWriter, condition: Condition): string {
    const own = conditionSql(writer, condition, this.row);
    return [own, ...scopeSql(writer, this.mapping, this.row), ...writer.guards].join(' and ');
  }

  /** Completes the start of a statement, such as `delete`, with this table and a condition. */
  statement(
    start: string,
    { condition, scope }: Pick<SqlQuery, 'condition'> & Partial<SqlQuery>,
    limit?: number,
  ): Statement {
    const writer = this.writer(scope);
    if (start === 'delete') writer.writtenTable = this.mapping.name;
    return writer.compile(
      this.withSettings(
        `${start} from ${this.name.sql} where ${this.where(writer, condition)}${limit === undefined ? '' : ` limit ${limit}`}`,
      ),
    );
  }

  /** Returns a delete that locks all matching rows first, so that no foreign key's action can change which rows match. */
  deleteMatched({ condition, scope }: SqlQuery): Statement {
    const { name, dialect, names, row } = this;
    const writer = this.writer(scope);
    const matched = `select ${this.keys.map((key) => row(key.name)).join(', ')} from ${name.sql} where ${this.where(writer, condition)}`;
    const same = this.keys.map((key) => `${row(key.name)} = specwise_matched.${names.column(key.name)}`);
    // With a limit, the server cannot merge the select into the delete.
    const rows = `(${matched}${dialect.noLimit ?? ''}${dialect.forUpdate}) as specwise_matched`;
    return writer.compile(
      this.withSettings(
        `delete from ${name.sql} using ${rows} straight_join ${name.sql} on ${same.join(' and ')}`,
      ),
    );
  }

  select(list: SelectList, query: SqlQuery, forUpdate = false, hint?: IndexHint): Statement {
    const writer = this.writer(query.scope);
    const terms = this.sortTerms(writer, query.orderBy);
    const columns = { all: this.selectList, key: this.keyList, none: '1 as found' }[list];
    const [where, more] = [this.where(writer, query.condition), hint?.(writer)];
    const lock = forUpdate && this.catalogEntry?.locksRows !== false ? this.dialect.forUpdate : '';
    const from = `from ${this.name.sql} where ${where}${more ? ` and ${more}` : ''}`;
    return writer.compile(
      this.withSettings(`select ${columns} ${from}${this.tailSql(terms, query)}${lock}`, terms),
    );
  }

  withKeysOf(records: readonly EntityRecord[]): Condition {
    const { key } = this.mapping;
    return bindToColumns(key.matchingAny(records.map((record) => key.idIn(record))), this.mapping);
  }

  /** Returns the SQL for one value of a record, in an insert or in an update of the row `before`. */
  parameter(writer: SqlWriter, column: Column, record: EntityRecord, before?: Row): string {
    const { dialect, names } = this;
    const value = readPath(record, column.path);
    if (isAbsent(value)) return 'null';
    let encoded: unknown;
    if (column.list) encoded = dialect.lists.encode(column.type, value as KeyValues, holdsJson(column));
    else if (column.type === 'json')
      encoded = jsonText(value, before && this.#results.get(before)?.[this.aliasOf(column)]);
    else encoded = isBytes(value) ? Buffer.from(value) : dialect.encode(column.type, value as Scalar);
    const isJson =
      typeof encoded === 'string' && (column.list === true || column.type === 'json') && holdsJson(column);
    const sql = (isJson && dialect.exactJson?.(String(encoded), writer.bind)) || writer.bind(encoded);
    return (
      catalogColumnOf(column)?.conversion.written?.(sql, names.column(column.name), this.name.sql) ?? sql
    );
  }

  sortTerms(writer: SqlWriter, orderBy: readonly Sort[]): SortTerm[] {
    return orderBy.map((sort) => sortTermOf(writer, sort, this.mapping, this.row));
  }

  orderSql(terms: readonly SortTerm[]): string {
    const parts = terms.map(({ key, direction, nullsFirst, nullable }) =>
      nullable ? this.dialect.orderWithNulls(key, direction, nullsFirst) : `${key} ${direction}`,
    );
    return parts.length > 0 ? ` order by ${parts.join(', ')}` : '';
  }

  /** Returns the order, limit and offset of a select. */
  tailSql(terms: readonly SortTerm[], { limit, offset }: Pick<Query, 'limit' | 'offset'>): string {
    const most = limit ?? (offset ? Number.MAX_SAFE_INTEGER : undefined);
    return `${this.orderSql(terms)}${most === undefined ? (this.dialect.noLimit ?? '') : ` limit ${most}`}${offset ? ` offset ${offset}` : ''}`;
  }

  /** Makes a statement run under the session settings that its columns and its sort terms need. */
  withSettings(sql: string, terms: readonly SortTerm[] = []): string {
    const other = terms.length > 0 ? 'other' : undefined;
    const sorts = terms.some(({ column }) => column.type === 'text') ? 'text' : other;
    return this.dialect.withSettings?.(sql, { utc: this.#needsUtc, sorts }) ?? sql;
  }
}
