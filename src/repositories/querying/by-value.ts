import { LOADS_AS } from '../../rules/expression/column-types.js';
import type { Expression, Path, Scalar } from '../../rules/expression/expression.js';
import { numberTest, withOperands } from '../../rules/expression/nodes.js';
import { numberText } from '../../rules/expression/numbers.js';
import { rewrite } from '../../rules/expression/rewriting.js';
import { areNumbers } from '../../rules/expression/scalars.js';
import { type Column, locateThroughLists, type TableShape } from '../mapping/table-shape.js';

/**
 * A query compares a decimal, or a bigint that loads as text, by its value. Memory does that only after `asNumber()`.
 * This returns the rule with which memory answers as the query would.
 */
export function comparingByValue(rule: Expression, source: TableShape): Expression {
  return rewrite(rule, (node, base) => {
    if (!('view' in node) || node.view !== 'value' || node.kind === 'search') return undefined;
    const columnAt = (path: Path): Column | undefined =>
      locateThroughLists(source, [...base, ...path]).column;
    const columns = [
      columnAt(node.path),
      ...(node.kind === 'compareFields' ? [columnAt(node.other.path)] : []),
    ];
    if (!columns.every(holdsNumbers) || !columns.some(mayLoadAsText)) return node;
    if (node.kind === 'compareFields') return node.other.view === 'value' ? numberTest(node) : node;
    const operands: Scalar[] = [];
    const test = withOperands(node, (operand) => (operands.push(operand), numberText(operand) ?? operand));
    return operands.every((operand) => numberText(operand) !== undefined) ? numberTest(test) : node;
  });
}

export function holdsNumbers(column: Column | undefined): boolean {
  if (!column || column.list || column.operands?.incomparable) return false;
  return column.type === 'decimal' || areNumbers(LOADS_AS[column.type]);
}

function mayLoadAsText(column: Column | undefined): boolean {
  return column?.type === 'decimal' || column?.operands !== undefined;
}
