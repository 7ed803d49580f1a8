import { LOADS_AS } from '../../expression/column-types.js';
import { unknownKind, UntranslatableError } from '../../expression/errors.js';
import type { Comparison, Expression } from '../../expression/expression.js';
import { SYMBOLS } from '../../expression/print.js';
import { areNumbers, scalarType } from '../../expression/scalars.js';
import type { Condition, Join, Link, Source, Term } from '../../mapping/source.js';
import { toCondition } from '../../querying/condition.js';
import { conform } from '../../querying/conform.js';
import { joinsLoosely } from '../catalog/served-columns.js';
import { bigintAgainstDouble, exactValue } from './exact-numbers.js';
import { FALSE, joinConditions, type SqlWriter } from './sql-writer.js';
import { isText, type SqlValue, testSql, wholeNumber } from './value-tests.js';

/** The SQL for a column of the row that a rule is about. */
export type Row = (column: string) => string;

const OPPOSITES = { gt: 'lte', gte: 'lt', lt: 'gte', lte: 'gt' } as const;

const MIRRORED = { eq: 'eq', gt: 'lt', gte: 'lte', lt: 'gt', lte: 'gte' } as const;

export function rowOf(writer: SqlWriter, qualifier: string): Row {
  return (column) => `${qualifier}.${writer.names.column(column)}`;
}

/**
 * A condition that is true for exactly the rows that satisfy the rule. For the others it is false or null,
 * which `and` and `or` treat alike. `not` does not, so it is pushed down to the leaves, where it also keeps
 * the indexes that wrapping every leaf would lose.
 */
export function translate(writer: SqlWriter, expression: Expression, source: Source, row: Row): string {
  return conditionSql(writer, toCondition(conform(expression, source), source), row);
}

export function conditionSql(writer: SqlWriter, condition: Condition, row: Row): string {
  const sql = render(writer, condition, row, true);
  // It must stay one operand wherever it is put. A junction of several has its own brackets.
  return 'operands' in condition && condition.operands.length > 1 ? sql : `(${sql})`;
}

function render(writer: SqlWriter, node: Condition, row: Row, wanted: boolean): string {
  switch (node.kind) {
    case 'and':
    case 'or': {
      const operands = node.operands.map((operand) => render(writer, operand, row, wanted));
      return joinConditions((node.kind === 'and') === wanted ? 'and' : 'or', operands);
    }
    case 'not':
      return render(writer, node.operand, row, !wanted);
    case 'exists': {
      const { from, inner } = follow(writer, node.link, row);
      return `${wanted ? '' : 'not '}exists (select 1 ${from} and ${render(writer, node.where, inner, true)})`;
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
      return holds(value ? testSql(writer, value, test) : FALSE, wanted);
    }
    case 'compareFields':
      return holds(compareFields(writer, node, row), wanted);
    default:
      return unknownKind(node);
  }
}

function holds(sql: string, wanted: boolean): string {
  return wanted ? sql : `((${sql}) is not true)`;
}

function compareFields(writer: SqlWriter, node: Condition & { kind: 'compareFields' }, row: Row): string {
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
    return bigintAgainstDouble(writer, left.sql, SYMBOLS[operator], right.sql);
  if (a === 'number' && b === 'bigint')
    return bigintAgainstDouble(writer, right.sql, SYMBOLS[MIRRORED[operator]], left.sql);
  const comparable = ({ sql, column, folded }: SqlValue): string => {
    if (isExact) return column.type === 'decimal' ? sql : exactValue(writer, column.type, sql);
    if (column.type === 'datetime') return column.instants?.milliseconds?.(sql) ?? dialect.milliseconds(sql);
    return isText(column) && !folded ? dialect.exact(sql) : sql;
  };
  return `${comparable(left)} ${SYMBOLS[operator]} ${comparable(right)}`;
}

/** `undefined` when the view does not apply to the column, such as the length of a number. */
function valueOf(writer: SqlWriter, term: Term, row: Row, use: 'equality' | 'order'): SqlValue | undefined {
  if (!('column' in term)) return wholeNumber(termSql(writer, term, row));
  const { column, view } = term;
  const sql = writer.compared(column, termSql(writer, term, row), use);
  if (view === 'value') return { sql, column, folded: false };
  if (view === 'number') {
    if (areNumbers(LOADS_AS[column.type])) return { sql, column, folded: false };
    return { sql: exactValue(writer, column.type, sql), column: { type: 'decimal' }, folded: false };
  }
  if (!isText(column)) return undefined;
  if (view === 'length') return wholeNumber(writer.dialect.length(sql));
  const stored =
    column.foldedColumn &&
    termSql(writer, { ...term, column: { ...column, name: column.foldedColumn } }, row);
  return { sql: stored || writer.dialect.fold(sql), column: { type: 'text' }, folded: true };
}

/** A term before its view. Through a reference it is a subquery, and null where the reference is missing. */
export function termSql(writer: SqlWriter, term: Term, row: Row): string {
  const [first, ...via] = term.via;
  if (first) {
    const { from, inner } = follow(writer, first, row);
    return `(select ${termSql(writer, { ...term, via }, inner)} ${from})`;
  }
  return 'column' in term
    ? row(term.column.name)
    : `(select count(*) ${follow(writer, term.children, row).from})`;
}

/** The `from … where` that finds a row's related rows. */
function follow(
  writer: SqlWriter,
  { kind, target, join, through, where }: Link,
  row: Row,
): { from: string; inner: Row } {
  if (writer.inIndex) {
    throw new UntranslatableError(
      `among() reads the table ${target.name}, and an index sees only its own. Use fields of the entity itself.`,
    );
  }
  const tables: string[] = [];
  const conditions: string[] = [];
  const step = (table: string, on: Join, outer: Row): Row => {
    const alias = writer.newAlias();
    const inner = rowOf(writer, alias);
    tables.push(`${writer.names.table(table).sql} as ${alias}`);
    for (const [near, far] of on) {
      const [a, b] = [inner(far.name), outer(near.name)];
      const isLoose = kind === 'one' ? joinsLoosely(far, near) : joinsLoosely(near, far);
      // SQLite takes the collation of the left side, which must be the key's.
      conditions.push(isLoose && kind === 'many' ? `${b} = ${a}` : `${a} = ${b}`);
      if (far.type === 'text' && !isLoose)
        conditions.push(`${writer.dialect.exact(a)} = ${writer.dialect.exact(b)}`);
    }
    return inner;
  };
  const inner = step(target.name, join, through ? step(through.name, through.join, row) : row);
  if (where) conditions.push(render(writer, where, inner, true));
  return { from: `from ${tables.join(', ')} where ${conditions.join(' and ')}`, inner };
}
