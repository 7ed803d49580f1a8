import type { Column } from '../../../repositories/mapping/table-shape.js';
import { damagedCursor } from '../../../repositories/querying/cursor.js';
import type { Scalar } from '../../../rules/expression/expression.js';
import { isDate } from '../../../rules/expression/instants.js';
import { numberText } from '../../../rules/expression/numbers.js';
import { compareScalars } from '../../../rules/expression/scalars.js';
import { dateAt } from '../../../rules/expression/term-operators.js';
import type { Position } from '../../contract.js';
import { catalogColumnOf } from '../catalog/catalog-columns.js';
import { decoderOf } from '../decoding.js';
import type { Statement } from '../dialects/dialect.js';
import { parseInstant } from '../dialects/standard.js';
import type { ResultRow } from '../session/connections.js';
import type { SqlQuery, TableSql } from '../table-sql.js';
import { exactValues } from '../translation/exact-numbers.js';
import type { SortTerm } from '../translation/sort-terms.js';
import { FALSE, joinConditions, type SqlWriter } from '../translation/sql-writer.js';
import { operand } from '../translation/value-tests.js';

/** A run of consecutive rows in an ordering, which one range of an index can serve. */
interface Range {
  readonly conditions: readonly string[];
  /** The number of leading sort terms that are null in every row of the range, or in none. */
  readonly knownTerms: number;
}

interface PageStatement extends Statement {
  positionOf(row: ResultRow): Position;
}

/**
 * Selects the rows after a position. As a single condition, "after" would have `or`s that no planner can seek to. So
 * each range gets its own ordered and limited query, and a page costs the same wherever it is.
 */
export function pageStatement(
  table: TableSql,
  query: SqlQuery,
  after: Position | undefined,
  columns = table.columns,
): PageStatement {
  const { orderBy, limit } = query;
  const writer = table.writer(query.scope);
  const terms = table.sortTerms(writer, orderBy);
  const filter = table.where(writer, query.condition);
  const cursorParts = terms.map((term, index) => cursorPartOf(table, term, index, columns));
  const extras = cursorParts.flatMap(({ selected }) => (selected ? [selected] : []));
  const list = [
    columns === table.keys ? table.keyList : table.selectList,
    ...extras.map(({ sql, alias }) => `${sql} as ${alias}`),
  ].join(', ');
  const limited = limit === undefined ? '' : ` limit ${limit}`;
  const select = ({ conditions, knownTerms }: Range, more = ''): string => {
    const order = table.orderSql(
      terms.map((term, index) => (index < knownTerms ? { ...term, nullable: false } : term)),
    );
    return `select ${list}${more} from ${table.name.sql} where ${joinConditions('and', [filter, ...conditions])}${order}${limited}`;
  };

  const ranges = after ? rangesAfter(writer, terms, after) : firstRanges(table, terms);
  let sql = select(ranges[0] ?? { conditions: [FALSE], knownTerms: 0 });
  if (ranges.length > 1) {
    const keys = terms.map(({ key }, index) => `, ${key} as k${index}`).join('');
    const parts = ranges.map((range, index) => `select * from (${select(range, keys)}) as stretch${index}`);
    const aliases = [...columns.map((column) => table.aliasOf(column)), ...extras.map(({ alias }) => alias)];
    const order = table.orderSql(terms.map((term, index) => ({ ...term, key: `k${index}` })));
    sql = `select ${aliases.join(', ')} from (${parts.join(' union all ')}) as page${order}${limited}`;
  }
  const statement = writer.compile(table.withSettings(sql, terms));
  return { ...statement, positionOf: (row) => cursorParts.map(({ read }) => read(row)) };
}

function firstRanges({ dialect }: TableSql, [first]: readonly SortTerm[]): Range[] {
  if (!first?.nullable || dialect.indexOrdersNulls) return [{ conditions: [], knownTerms: 0 }];
  const tests = [`${first.value} is not null`, `${first.value} is null`];
  return tests.map((test) => ({ conditions: [test], knownTerms: 1 }));
}

function rangesAfter(writer: SqlWriter, terms: readonly SortTerm[], position: Position): Range[] {
  const ranges: Range[] = [];
  const tied: string[] = [];
  terms.forEach((term, index) => {
    const { key, value, direction, nullsFirst, nullable } = term;
    const at = boundOf(writer, term, position[index] ?? { value: null });
    const further = at === undefined ? [] : [`${key} ${direction === 'asc' ? '>' : '<'} ${at}`];
    if (!nullsFirst && nullable && at !== undefined) further.push(`${value} is null`);
    if (nullsFirst && at === undefined) further.push(`${value} is not null`);
    for (const condition of further) ranges.push({ conditions: [...tied, condition], knownTerms: index + 1 });
    tied.push(at === undefined ? `${value} is null` : `${key} = ${at}`);
  });
  return ranges;
}

const MOST_DIGITS = 16_000;
const DECIMAL = /^-?\d{1,100}(\.\d{1,400})?$/;

function boundOf(
  writer: SqlWriter,
  { column, text }: SortTerm,
  { value, exact }: Position[number],
): string | undefined {
  const asStored = (given: unknown): string => {
    const [sql, stored] = [writer.bind(given), catalogColumnOf(column)?.stored];
    return (stored && writer.dialect.asStored?.(sql, stored)) ?? sql;
  };
  if (text && value !== null)
    return text === 'collation' ? asStored(value) : writer.dialect.fold(writer.bind(value));
  if (column.instants?.milliseconds && isDate(value)) return writer.bind(value.getTime());
  if (column.type === 'decimal' && value !== null) {
    const [held] = exactValues(writer, 'decimal', [String(numberText(value))]);
    if (held === undefined || String(held).length > MOST_DIGITS) throw damagedCursor();
    return writer.dialect.exactOperand(String(held), writer.bind);
  }
  // A column that is converted before it is compared has no finer stored value that could matter.
  if (exact === undefined || catalogColumnOf(column)?.conversion.compared)
    return value === null ? undefined : operand(writer, column, value);
  if (column.type === 'number' && DECIMAL.test(exact) && Number(exact) === value)
    return writer.dialect.decimal(writer.bind(exact));
  const day = exact.slice(0, 10);
  const sameInstant = column.type === 'datetime' && compareScalars(parseInstant(exact), value) === 0;
  if (sameInstant && exact.length <= 40 && parseInstant(day).toISOString().startsWith(day))
    return asStored(exact);
  throw damagedCursor();
}

interface CursorPart {
  /** What must be selected for this part of the cursor, besides the table's own columns. */
  readonly selected: { readonly sql: string; readonly alias: string } | undefined;
  readonly read: (row: ResultRow) => Position[number];
}

/** Reads one sort value for a cursor, with all its stored digits. A rounded value would bring the same row back. */
function cursorPartOf(
  table: TableSql,
  { column, value: sql, key, isOwn }: SortTerm,
  index: number,
  columns: readonly Column[],
): CursorPart {
  const { dialect } = table;
  if (column.instants?.milliseconds) {
    const alias = `p${index}`;
    return {
      selected: { sql: key, alias },
      read: (row) => ({ value: row[alias] === null ? null : dateAt(Number(row[alias])) }),
    };
  }
  const isInstant = column.type === 'datetime';
  const isSelected = !isInstant && isOwn && columns.includes(column);
  const alias = isSelected ? table.aliasOf(column) : `p${index}`;
  const selected = isInstant ? dialect.storedInstant.select(sql) : table.selected(column, sql);
  const read = (row: ResultRow): Position[number] => {
    const raw = row[alias];
    if (raw === null) return { value: null };
    if (isInstant) {
      const exact = dialect.storedInstant.text(raw);
      const value = parseInstant(exact);
      return exact === dialect.encode('datetime', value) ? { value } : { value, exact };
    }
    const value = decoderOf(dialect, table.mapping.name, column)(raw) as Scalar;
    // Digits that are not simply those of the double come from a finer column, such as a numeric one.
    const isDigits = typeof raw === 'string' && dialect.doubleIn?.(raw) === undefined && !raw.includes('e');
    const isFiner = column.type === 'number' && isDigits && numberText(raw) !== numberText(String(value));
    return isFiner && Number.isFinite(value) ? { value, exact: raw } : { value };
  };
  return { selected: isSelected ? undefined : { sql: selected, alias }, read };
}
