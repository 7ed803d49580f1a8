import type { Scalar } from '../expression/expression.js';
import type { Fields } from '../expression/objects.js';
import { readPath } from '../expression/paths.js';
import type { Mapping } from '../mapping/mapping.js';
import { recordBuilder } from '../mapping/record-layout.js';
import type { Column, Condition } from '../mapping/source.js';
import { locate, toCondition } from '../querying/condition.js';
import { fieldIn } from '../querying/table.js';
import { fromExpression } from '../specification/specification.js';
import type { Sort } from '../storage/adapter.js';
import type { Filter } from '../storage/store-adapter.js';
import { decoderOf } from './decoding.js';
import type { Dialect, TableName } from './dialects/dialect.js';
import { type Names, SqlWriter } from './translation/sql-writer.js';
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
  readonly selectList: string;
  readonly #toRecord: (row: Fields) => Fields;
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
    this.selectList = this.columns
      .map(({ type, name }, index) => `${dialect.selected(type, names.column(name))} as c${index}`)
      .join(', ');
    this.#toRecord = recordBuilder(this.columns, (column, index) => ({
      key: `c${index}`,
      decode: decoderOf(dialect, mapping.name, column),
    }));
    this.#hasDates = hasDates(mapping);
  }

  /** In a list of our own: under Jest a native driver's is of another realm, and fails strict comparisons. */
  toRecords(rows: readonly Fields[]): Fields[] {
    return [...rows].map(this.#toRecord);
  }

  writer(): SqlWriter {
    return new SqlWriter(this.dialect, this.names);
  }

  where(writer: SqlWriter, { condition }: Filter): string {
    return conditionSql(writer, condition as Condition, this.row);
  }

  withKeysOf(records: readonly Fields[]): Filter {
    const keys = records.map((record) => record[this.key.field]);
    const rule = fieldIn(this.key.field, keys);
    return { where: fromExpression(rule), condition: toCondition(rule, this.mapping) };
  }

  /** A record's value as a parameter of an insert or update. */
  stored(writer: SqlWriter, { type, path }: Column, record: Fields): string {
    const value = readPath(record, path);
    if (value === null || value === undefined) return 'null';
    return writer.bind(type === 'json' ? JSON.stringify(value) : this.dialect.encode(type, value as Scalar));
  }

  sortTerms(writer: SqlWriter, orderBy: readonly Sort[]): SortTerm[] {
    return orderBy.map(({ path, direction }) => {
      const destination = locate(this.mapping, path);
      const column = destination.column as Column;
      const value = termSql(writer, { via: destination.via, view: 'value', column }, this.row);
      const key = sortable(writer, { sql: value, column, folded: false });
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
