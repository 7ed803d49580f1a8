import type { Expression, Path } from './expression.js';
import { junction, negation } from './nodes.js';

/** Returns a copy of a node with other properties. A class's own message is kept, although it is not enumerable. */
export function withProperties<Own extends Expression>(node: Own, changes: Partial<Own>): Own {
  const descriptors = {
    ...Object.getOwnPropertyDescriptors(node),
    ...Object.getOwnPropertyDescriptors(changes),
  };
  return Object.freeze(Object.defineProperties({}, descriptors) as Own);
}

/**
 * Returns a rule in which `replace` has had its say on each node, from the outside in. If it gives `undefined`, the node's
 * parts are visited. `base` is the path of the list or object that the node is about. A rule with no change is not copied.
 */
export function rewrite(
  node: Expression,
  replace: (node: Expression, base: Path) => Expression | undefined,
  base: Path = [],
): Expression {
  const replaced = replace(node, base);
  if (replaced) return replaced;
  if ('operands' in node) {
    const operands = node.operands.map((operand) => rewrite(operand, replace, base));
    return operands.every((operand, at) => operand === node.operands[at])
      ? node
      : junction(node.kind, operands);
  }
  if (node.kind === 'not') {
    const operand = rewrite(node.operand, replace, base);
    return operand === node.operand ? node : negation(operand);
  }
  if (!('rule' in node)) return node;
  const rule = rewrite(node.rule, replace, 'path' in node ? [...base, ...node.path] : base);
  return rule === node.rule ? node : withProperties(node, { rule });
}
