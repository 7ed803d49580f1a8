import {
  type Column,
  type Condition,
  ITEM,
  type Join,
  type RelationShape,
  type TableShape,
  type Term,
} from '../../../repositories/mapping/table-shape.js';
import { bindToColumns } from '../../../repositories/querying/condition.js';
import { LOADS_AS } from '../../../rules/expression/column-types.js';
import { unknownKind, UntranslatableError } from '../../../rules/expression/errors.js';
import type { Comparison, Expression } from '../../../rules/expression/expression.js';
import { SYMBOLS } from '../../../rules/expression/print.js';
import { areNumbers, scalarType } from '../../../rules/expression/scalars.js';
import { holdsJson, joinsByCollation } from '../catalog/catalog-columns.js';
import { computedSql } from './computed-tests.js';
import { bigintAgainstDouble, exactValue } from './exact-numbers.js';
import { loadedSql, lookupSql, sortsBefore, tiedToRow } from './loaded-values.js';
import { withLists } from './merging.js';
import { FALSE, joinConditions, type RowSql, type SqlWriter, type Use } from './sql-writer.js';
import { isText, type SqlValue, testSql, wholeNumber } from './value-tests.js';

type ColumnTerm = Term & { column: Column };

export const TRANSLATOR = { render, follow, termSql };

const OPPOSITES = { gt: 'lte', gte: 'lt', lt: 'gte', lte: 'gt' } as const;
const MIRRORED = { eq: 'eq', gt: 'lt', gte: 'lte', lt: 'gt', lte: 'gte' } as const;

export function rowOf(writer: SqlWriter, qualifier: string): RowSql {
  return (column) => `${qualifier}.${writer.names.column(column)}`;
}

/**
 * Returns a condition that is true for exactly the rows that satisfy the rule. For the others it is false or null, which
 * `and` and `or` treat alike. SQL's `not` does not, so negations are pushed down to the tests, where indexes still work.
 */
export function translate(writer: SqlWriter, rule: Expression, source: TableShape, row: RowSql): string {
  return conditionSql(writer, bindToColumns(rule, source), row);
}

export function conditionSql(writer: SqlWriter, condition: Condition, row: RowSql): string {
  const sql = render(writer, condition, row, true);
  // The result must stay one operand wherever it is put. An `and` or `or` of several already has its brackets.
  return 'operands' in condition && condition.operands.length > 1 ? sql : `(${sql})`;
}

/** Returns the scope's condition if the row is of the scope's table, and otherwise nothing. */
export function scopeSql(writer: SqlWriter, { name }: TableShape, row: RowSql): string[] {
  const { scope } = writer;
  if (scope?.table !== name) return [];
  writer.scope = undefined;
  const sql = conditionSql(writer, scope.condition, row);
  writer.scope = scope;
  return [sql];
}

function render(writer: SqlWriter, node: Condition, row: RowSql, wanted: boolean): string {
  switch (node.kind) {
    case 'and':
    case 'or': {
      const operands = (writer.inIndex ? node.operands : withLists(node)).map((operand) =>
        render(writer, operand, row, wanted),
      );
      return joinConditions((node.kind === 'and') === wanted ? 'and' : 'or', operands);
    }
    case 'not':
      return render(writer, node.operand, row, !wanted);
    case 'exists': {
      const { from, inner } = follow(writer, node.link, row);
      return `${wanted ? '' : 'not '}exists (select 1 ${from} and ${render(writer, node.where, inner, true)})`;
    }
    case 'someItem': {
      if (writer.inIndex)
        throw new UntranslatableError(
          `among() reads the items of ${node.column.field}, which an index cannot. Use single values.`,
        );
      const alias = writer.newAlias();
      const { column } = node;
      const list = loadedSql(writer, column, row);
      const { lists, computing } = writer.dialect;
      const { hint, condition } = tiedToRow(writer, list);
      const where = [
        condition,
        render(writer, node.where, () => `${alias}.${ITEM}`, true),
        computing.uncached ?? [],
      ];
      const items = lists.items(column.type, list, alias, holdsJson(column));
      return `${wanted ? '' : 'not '}exists (select ${hint}1 from ${items} where ${where.flat().join(' and ')})`;
    }
    case 'absent':
      return `${row(node.column.name)} is ${wanted ? '' : 'not '}null`;
    case 'test': {
      const { test } = node;
      const isEquality = test.kind === 'in' || test.operator === 'eq';
      const value = valueOf(writer, node.term, row, isEquality ? 'equality' : 'order');
      const isOrder =
        test.kind === 'compare' &&
        test.view !== 'number' &&
        scalarType(test.value) === (value && LOADS_AS[value.column.type]);
      if (!wanted && value && isOrder && test.operator !== 'eq')
        return `(${testSql(writer, value, { ...test, operator: OPPOSITES[test.operator] })} or ${value.sql} is null)`;
      const sql = value ? testSql(writer, value, test) : FALSE;
      const lookup = wanted && isEquality && lookupSql(writer, node, row);
      return holds(lookup ? `(${lookup} and ${sql})` : sql, wanted);
    }
    case 'compareFields':
      return holds(compareFields(writer, node, row), wanted);
    case 'computed':
      return holds(computedSql(writer, node, row, TRANSLATOR), wanted);
    case 'outer':
      return render(writer, node.where, writer.outerRow(node.levels) ?? row, wanted);
    default:
      return unknownKind(node);
  }
}

function holds(sql: string, wanted: boolean): string {
  return wanted ? sql : `((${sql}) is not true)`;
}

function compareFields(writer: SqlWriter, node: Condition & { kind: 'compareFields' }, row: RowSql): string {
  const left = valueOf(writer, node.left, row, 'order');
  const right = valueOf(writer, node.right, row, 'order');
  const byValue = node.operator !== 'eq' || node.left.view === 'number';
  const present = left && right ? comparedFields(writer, left, node.operator, right, byValue) : FALSE;
  if (node.operator !== 'eq') return present;
  return `(${present} or (${termSql(writer, node.left, row)} is null and ${termSql(writer, node.right, row)} is null))`;
}

function comparedFields(
  writer: SqlWriter,
  left: SqlValue,
  operator: Comparison,
  right: SqlValue,
  byValue: boolean,
): string {
  const { dialect } = writer;
  const [a, b] = [left.column.type, right.column.type];
  const isExact = a === 'decimal' || b === 'decimal';
  if (!isExact && LOADS_AS[a] !== LOADS_AS[b] && !(byValue && areNumbers(LOADS_AS[a], LOADS_AS[b])))
    return FALSE;
  if (a === 'bigint' && b === 'number')
    return bigintAgainstDouble(writer.dialect, left.sql, SYMBOLS[operator], right.sql);
  if (a === 'number' && b === 'bigint')
    return bigintAgainstDouble(writer.dialect, right.sql, SYMBOLS[MIRRORED[operator]], left.sql);
  const comparable = ({ sql, column, folded }: SqlValue): string => {
    if (isExact) return column.type === 'decimal' ? sql : exactValue(writer, column.type, sql);
    if (column.type === 'datetime') return column.instants?.milliseconds?.(sql) ?? dialect.milliseconds(sql);
    return isText(column) && !folded ? dialect.exact(sql) : sql;
  };
  const test = `${comparable(left)} ${SYMBOLS[operator]} ${comparable(right)}`;
  if (!isExact || !dialect.mostPlaces || (a !== 'number' && b !== 'number')) return test;
  // A double may not fit this server's decimals. So two values that differ as doubles are ordered as doubles.
  return `(case when ${left.sql} <> ${right.sql} then ${left.sql} ${SYMBOLS[operator]} ${right.sql} else ${test} end)`;
}

/** Returns a term with its view applied, or `undefined` if the view does not apply, as for the length of a number. */
function valueOf(writer: SqlWriter, term: Term, row: RowSql, use: Use): SqlValue | undefined {
  if (!('column' in term)) return wholeNumber(termSql(writer, term, row));
  const { column, view } = term;
  if (column.list)
    return wholeNumber(writer.dialect.lists.length(termSql(writer, term, row), holdsJson(column)));
  const sql = writer.compared(column, termSql(writer, term, row), use);
  if (view === 'value') return { sql, column, folded: false };
  if (view === 'number') {
    if (areNumbers(LOADS_AS[column.type])) return { sql, column, folded: false };
    return { sql: exactValue(writer, column.type, sql), column: { type: 'decimal' }, folded: false };
  }
  if (!isText(column)) return undefined;
  if (view === 'length') return wholeNumber(writer.dialect.length(sql));
  return { sql: foldedSql(writer, term, row, sql), column: { type: 'text' }, folded: true };
}

export function foldedSql(writer: SqlWriter, term: ColumnTerm, row: RowSql, sql: string): string {
  const name = term.column.foldedColumn;
  return name
    ? termSql(writer, { ...term, column: { ...term.column, name } }, row)
    : writer.dialect.fold(sql);
}

/** Returns a term without its view. Through a reference it is a subquery, which is null if there is no target. */
export function termSql(writer: SqlWriter, term: Term, row: RowSql): string {
  const [first, ...via] = term.via;
  if (first) {
    const { from, inner } = follow(writer, first, row);
    return `(select ${termSql(writer, { ...term, via }, inner)} ${from})`;
  }
  return 'column' in term
    ? loadedSql(writer, term.column, row)
    : `(select count(*) ${follow(writer, term.children, row).from})`;
}

/** Returns the `from … where` that finds a row's related rows, and the columns of those rows. */
function follow(writer: SqlWriter, link: RelationShape, row: RowSql): { from: string; inner: RowSql } {
  const { kind, target, join, through, where, firstBy } = link;
  if (writer.inIndex)
    throw new UntranslatableError(
      `among() reads the table ${target.name}, and an index sees only its own. Use fields of the entity itself.`,
    );
  const tables: string[] = [];
  const conditions: string[] = [];
  const step = (table: string, on: Join, outer: RowSql): RowSql => {
    const alias = writer.newAlias();
    const inner = rowOf(writer, alias);
    const { sql } = writer.names.table(table);
    tables.push(
      `${(table === writer.writtenTable && writer.dialect.readWhileWritten?.(sql)) || sql} as ${alias}`,
    );
    conditions.push(...joinSql(writer, kind, on, outer, inner));
    return inner;
  };
  const inner = step(target.name, join, through ? step(through.name, through.join, row) : row);
  if (where) conditions.push(render(writer, where, inner, true));
  conditions.push(...scopeSql(writer, target, inner));
  if (firstBy) {
    const other = follow(writer, { ...link, firstBy: undefined }, row);
    conditions.push(
      `not exists (select 1 ${other.from} and ${sortsBefore(writer, firstBy, other.inner, inner)})`,
    );
  }
  return { from: `from ${tables.join(', ')} where ${conditions.join(' and ')}`, inner };
}

export function joinSql(
  { dialect }: SqlWriter,
  kind: RelationShape['kind'],
  on: Join,
  outer: RowSql,
  inner: RowSql,
): string[] {
  return on.flatMap(([near, far]) => {
    const isCollated =
      on.length === 1 && (kind === 'one' ? joinsByCollation(far, near) : joinsByCollation(near, far));
    const a = inner(far.name);
    const b = (isCollated && dialect.hiddenFromPlanner?.(outer(near.name))) || outer(near.name);
    // SQLite takes the collation of the left side, which must be the key's.
    const equal = isCollated && kind === 'many' ? `${b} = ${a}` : `${a} = ${b}`;
    return far.type === 'text' && !far.isBytes && !isCollated
      ? [equal, `${dialect.exact(a)} = ${dialect.exact(b)}`]
      : equal;
  });
}
