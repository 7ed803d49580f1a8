import { UntranslatableError } from '../expression/errors.js';
import type { Scalar } from '../expression/expression.js';
import type { Condition, Source, Term, Test } from '../mapping/source.js';
import { toCondition } from '../querying/condition.js';
import { requireSpecification } from '../specification/brand.js';
import type { SqlWriter } from '../sql/translation/sql-writer.js';
import { conditionSql, type Row } from '../sql/translation/translator.js';
import type { ModelColumn } from './model-columns.js';

/** A rule as SQL over an ORM's model, in the pieces of a tagged template. */
export function modelCondition(
  specification: unknown,
  receiver: string,
  source: Source,
  writer: SqlWriter,
  row: Row,
): ReturnType<SqlWriter['split']> {
  const { expression } = requireSpecification(specification, receiver);
  return writer.split(conditionSql(writer, withStoredOperands(toCondition(expression, source)), row));
}

function withStoredOperands(node: Condition): Condition {
  switch (node.kind) {
    case 'and':
    case 'or':
      return { ...node, operands: node.operands.map(withStoredOperands) };
    case 'not':
      return { ...node, operand: withStoredOperands(node.operand) };
    case 'exists':
      return { ...node, where: withStoredOperands(node.where) };
    case 'absent':
      return node;
    case 'test':
      return { ...node, test: converted(node.test, node.term) };
    case 'compareFields':
      for (const term of [node.left, node.right]) {
        const column = columnOf(term);
        if (column?.operands && (column.operands.incomparable || term.view !== 'value')) refuse(column);
      }
      return node;
  }
}

function converted(test: Test, term: Term): Test {
  const column = columnOf(term);
  const operands = column?.operands;
  if (!operands) return test;
  if (test.view !== 'value' || test.kind === 'search') return refuse(column);
  const isEquality = test.kind === 'in' || test.operator === 'eq';
  const convert = (operand: Scalar): Scalar => operands.convert(operand, isEquality) ?? refuse(column);
  if (test.kind === 'compare') return { ...test, value: convert(test.value) };
  return { ...test, values: test.values.map(convert) };
}

function columnOf(term: Term): ModelColumn | undefined {
  return 'column' in term ? term.column : undefined;
}

function refuse({ field, operands }: ModelColumn): never {
  throw new UntranslatableError(
    `The rule's condition on ${field} would not mean in SQL what it means in memory. ${operands?.remedy ?? ''}`,
  );
}
