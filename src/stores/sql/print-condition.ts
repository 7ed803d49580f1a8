import type { Condition, Term } from '../../repositories/mapping/table-shape.js';
import type { Scalar } from '../../rules/expression/expression.js';
import { scalarKey } from '../../rules/expression/scalars.js';

/**
 * Prints a condition by its columns and values alone, so that renaming a class or a field renames no index.
 * Users have the digest of this text in the index names of their migrations, so it must never change.
 */
export function printCondition(node: Condition): string {
  switch (node.kind) {
    case 'and':
    case 'or': {
      const parts = node.operands.map(printCondition);
      const [rule, first] = [node.rule, node.operands[0]];
      const term = first?.kind === 'test' && printTerm(first.term);
      if (term && rule?.kind === 'between')
        return `between(${term},${[rule.low, rule.high].map(scalarKey).join()})`;
      if (term && rule?.kind === 'in') parts[0] = printList(term, rule.values);
      return `${node.kind}(${parts.sort().join()})`;
    }
    case 'not':
      return `not(${printCondition(node.operand)})`;
    case 'exists':
      return `exists(${node.link.target.name},${printCondition(node.where)})`;
    case 'someItem':
      return `someItem(${JSON.stringify(node.column.name)},${printCondition(node.where)})`;
    case 'absent':
      return `absent(${JSON.stringify(node.column.name)})`;
    case 'compareFields':
      return `${node.operator}(${printTerm(node.left)},${printTerm(node.right)})`;
    // No index can have these, so no name depends on them.
    case 'computed':
    case 'outer':
      return node.kind;
    case 'test':
      if (node.test.kind === 'in') return printList(printTerm(node.term), node.test.values);
      return `${node.test.operator}(${printTerm(node.term)},${scalarKey(node.test.value)})`;
  }
}

function printTerm(term: Term): string {
  return JSON.stringify(['column' in term ? term.column.name : term.children.target.name, term.view]);
}

function printList(term: string, values: readonly (Scalar | null)[]): string {
  return `in(${term},${values.map(scalarKey).sort().join()})`;
}
