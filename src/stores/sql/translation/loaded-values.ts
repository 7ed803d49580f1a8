// The SQL for a column that an ORM loads as another value than SQL would see.
import { fitsColumn } from '../../../repositories/mapping/column-values.js';
import type { Column, Condition } from '../../../repositories/mapping/table-shape.js';
import { FALSE, type SqlWriter } from './sql-writer.js';
import { sortable } from './value-tests.js';

/** No index serves a column that is converted to its loaded form, so a test for equality gets a second part that one does. */
export function lookupSql(
  writer: SqlWriter,
  { term, test }: Condition & { kind: 'test' },
  row: (column: string) => string,
): string | undefined {
  if (!('column' in term) || !term.column.loadedAs?.lookup || term.view !== 'value' || writer.inIndex)
    return undefined;
  const values = (test.kind === 'in' ? test.values : [test.value]).filter((value) =>
    fitsColumn(term.column, value),
  );
  if (values.length === 0 || values.length > MOST_LOOKED_UP) return undefined;
  return term.column.loadedAs.lookup(row(term.column.name), values.map(String), writer.bind);
}

const MOST_LOOKED_UP = 5000;

export function loadedSql(
  { inIndex }: SqlWriter,
  { name, loadedAs }: Column,
  row: (column: string) => string,
): string {
  return loadedAs && !inIndex ? loadedAs.value(row(name)) : row(name);
}

/** Returns the condition that one row comes before another, in the order of these columns. */
export function sortsBefore(
  writer: SqlWriter,
  columns: readonly Column[],
  ...rows: [(column: string) => string, (column: string) => string]
): string {
  return columns.reduceRight((rest, own) => {
    const column = own.sortedAs ?? own;
    const [a, b] = rows.map((row) =>
      sortable(writer, { sql: loadedSql(writer, column, row), column, folded: false }),
    );
    return `(${String(a)} < ${String(b)} or (${String(a)} = ${String(b)} and ${rest}))`;
  }, FALSE);
}

/** Returns what a subquery on the items of a list needs, so that the planner runs it for each outer row. */
export function tiedToRow({ dialect }: SqlWriter, list: string): { hint: string; condition: string[] } {
  const { hint } = dialect.lists;
  return hint ? { hint: `${hint} `, condition: [`${list} is not null`] } : { hint: '', condition: [] };
}
