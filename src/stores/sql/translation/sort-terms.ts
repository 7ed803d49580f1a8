import type { Value } from '../../../repositories/mapping/bound-values.js';
import { columnOf, type Mapping } from '../../../repositories/mapping/mapping.js';
import { type Column, locate } from '../../../repositories/mapping/table-shape.js';
import { hasNullsFirst } from '../../../repositories/querying/ordering.js';
import type { Sort } from '../../contract.js';
import { catalogColumnOf } from '../catalog/catalog-columns.js';
import { ValueWriter } from './computed-sql.js';
import type { RowSql, SqlWriter } from './sql-writer.js';
import { foldedSql, termSql, TRANSLATOR } from './translator.js';
import { sortable } from './value-tests.js';

/** One field of an `order by`. */
export interface SortTerm extends Pick<Sort, 'direction' | 'text'> {
  readonly column: Column;
  readonly nullsFirst: boolean;
  /** It is true for a column of the row itself, and false for one that is reached through a reference, or computed. */
  readonly isOwn: boolean;
  /** The SQL for the column, or for the subquery that reaches it. */
  readonly value: string;
  /** The SQL for the value as it is compared and sorted. */
  readonly key: string;
  readonly nullable: boolean;
}

export function sortTermOf(writer: SqlWriter, sort: Sort, mapping: Mapping, row: RowSql): SortTerm {
  const { path, direction, text } = sort;
  const nullsFirst = hasNullsFirst(sort);
  if (sort.value) return { direction, nullsFirst, ...computed(writer, sort.value, path.join(), row) };
  const { via, column: own = columnOf(mapping, path.join('.')) } = locate(mapping, path);
  const column = own.sortedAs ?? own;
  const value = termSql(writer, { via, view: 'value', column }, row);
  const sql = writer.compared(column, value, 'order');
  let key =
    text === 'ignoringCase'
      ? foldedSql(writer, { via, view: 'folded', column }, row, sql)
      : sortable(writer, { sql, column, folded: false });
  key = column.instants?.milliseconds?.(sql) ?? key;
  if (text === 'collation') key = writer.dialect.collated(sql, catalogColumnOf(column)?.stored.family);
  const isOwn = via.length === 0;
  return {
    direction,
    text,
    nullsFirst,
    column,
    isOwn,
    value,
    key,
    nullable: !isOwn || !mapping.key.has(own.field),
  };
}

const MILLISECONDS = { bound: Number, milliseconds: String };

/** Describes a computed value as a column, so that a cursor can hold it. */
function computed(
  writer: SqlWriter,
  value: Value,
  name: string,
  row: RowSql,
): Omit<SortTerm, 'direction' | 'nullsFirst'> {
  const values = new ValueWriter(writer, TRANSLATOR);
  const type = value.type === 'uuid' ? 'text' : value.type;
  const column = {
    name,
    field: name,
    path: [],
    type,
    ...(type === 'datetime' && { instants: MILLISECONDS }),
  };
  // SQLite may give a whole number for one row and a fraction for the next, and Prisma reads all rows as it does the first.
  const isMixed = type === 'number' && !writer.dialect.hasDecimals;
  const sql = isMixed ? `cast(${values.sql(value, row)} as real)` : `(${values.sql(value, row)})`;
  return { column, isOwn: false, value: sql, key: values.comparable(value, sql), nullable: true };
}
