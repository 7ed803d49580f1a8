import type { Column, Condition, TableShape, Term, Test } from '../../repositories/mapping/table-shape.js';
import { bindToColumns } from '../../repositories/querying/condition.js';
import { LOADS_AS } from '../../rules/expression/column-types.js';
import { UntranslatableError } from '../../rules/expression/errors.js';
import type { Scalar, View } from '../../rules/expression/expression.js';
import { areNumbers } from '../../rules/expression/scalars.js';
import { requireSpecification } from '../../rules/specification/brand.js';
import type { Dialect } from '../sql/dialects/dialect.js';
import type { SqlWriter } from '../sql/translation/sql-writer.js';
import { conditionSql, type RowSql } from '../sql/translation/translator.js';
import type { Fragment } from './gateway.js';
import { DECIMAL_AS_TEXT } from './model-columns.js';

/** Translates a rule to an SQL condition on an ORM's model, for the user's own query. */
export function modelCondition(
  specification: unknown,
  receiver: string,
  source: TableShape,
  writer: SqlWriter,
  row: RowSql,
): Fragment {
  const { expression } = requireSpecification(specification, receiver);
  const condition = bindToColumns(expression, source);
  return writer.split(conditionSql(writer, withStoredOperands(condition, writer.dialect), row));
}

export function withStoredOperands(node: Condition, dialect: Dialect): Condition {
  const exact = (term: Term): Term => withExactDecimal(term, dialect);
  switch (node.kind) {
    case 'and':
    case 'or':
      return { ...node, operands: node.operands.map((operand) => withStoredOperands(operand, dialect)) };
    case 'not':
      return { ...node, operand: withStoredOperands(node.operand, dialect) };
    case 'exists':
      return { ...node, where: withStoredOperands(node.where, dialect) };
    case 'someItem':
    case 'absent':
      return node;
    case 'test':
      return { ...node, term: exact(node.term), test: withConvertedOperands(node.test, node.term) };
    case 'compareFields':
      for (const term of [node.left, node.right]) {
        const column = columnIn(term);
        if (column?.operands && (column.operands.incomparable || !isReadable(column, term.view)))
          refuse(column);
      }
      return { ...node, left: exact(node.left), right: exact(node.right) };
  }
}

function withConvertedOperands(test: Test, term: Term): Test {
  const column = columnIn(term);
  const operands = column?.operands;
  if (!operands) return test;
  if (!isReadable(column, test.view) || test.kind === 'search') return refuse(column);
  if (test.view === 'number') return operands.incomparable ? refuse(column) : test;
  const isEquality = test.kind === 'in' || test.operator === 'eq';
  const convert = (operand: Scalar): Scalar => operands.convert(operand, isEquality) ?? refuse(column);
  if (test.kind === 'compare') return { ...test, value: convert(test.value) };
  return { ...test, values: test.values.map(convert) };
}

function isReadable({ type }: Column, view: View): boolean {
  return view === 'value' || (view === 'number' && areNumbers(LOADS_AS[type]));
}

/** A decimal that loads as text has all its digits in memory, so for `asNumber()` SQL must not use a double either. */
function withExactDecimal(term: Term, { hasDecimals }: Dialect): Term {
  const column = columnIn(term);
  const isExact = hasDecimals && term.view === 'number' && column?.operands === DECIMAL_AS_TEXT.operands;
  return column && isExact ? { ...term, column: { ...column, type: 'decimal' } } : term;
}

function columnIn(term: Term): Column | undefined {
  return 'column' in term ? term.column : undefined;
}

function refuse({ field, operands }: Column): never {
  throw new UntranslatableError(
    `The rule's condition on ${field} would not mean in SQL what it means in memory. ${operands?.remedy ?? ''}`,
  );
}
