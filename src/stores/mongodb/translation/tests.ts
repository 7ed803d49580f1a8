import { type Column, foldCase, type Test } from '../../index.js';
import { type Expr, ifBothPresent, ifPresent, literal } from './expressions.js';
import { comparisonFor } from './operands.js';
import { searched } from './text.js';

/** A value with its view applied. */
export interface Viewed extends Pick<Column, 'type' | 'normalize'> {
  readonly value: Expr;
}

export function compared(left: Expr, operator: string, right: Expr): Expr {
  return ifBothPresent(left, right, (a, b) => ({ [`$${operator}`]: [a, b] }), false);
}

export function tested(own: Viewed, test: Test): Expr {
  if (test.kind === 'search') {
    if (own.type !== 'text' && own.type !== 'uuid') return literal(false);
    return searched(own.value, test.operator, test.view === 'folded' ? foldCase(test.value) : test.value);
  }
  const { operator, operand } = comparisonFor(own, test);
  const inExpression = (value: unknown): unknown => (own.type === 'datetime' ? Number(value) : value);
  if (operator === '$in') return { $in: [own.value, literal((operand as unknown[]).map(inExpression))] };
  return ifPresent(own.value, (value) => ({ [operator]: [value, literal(inExpression(operand))] }), false);
}
