import type { Comparison, Expression, Node, Scalar, ValueTest, Viewed } from './expression.js';
import { absence, comparison, membership, negation, numberTest } from './nodes.js';

/** The operators that are shorthand for other conditions, as `between` is for `gte` and `lte`. */
type Derived = Node<'between'>;

/** The reduced set of nodes that the interpreter, the compiler, SQL translation and proofs have to handle. */
type Core =
  | Exclude<Expression, ValueTest | Node<'named' | 'unique' | 'asNumber' | 'quantifier'>>
  | (Viewed & { readonly kind: 'compare'; readonly operator: Comparison; readonly value: Scalar })
  | (Viewed & { readonly kind: 'compareFields'; readonly operator: Comparison; readonly other: Viewed })
  | (Viewed & { readonly kind: 'in'; readonly values: readonly Scalar[] })
  | (Node<'quantifier'> & { readonly operator: 'some' });

export type CoreNode<Kind extends Core['kind']> = Extract<Core, { readonly kind: Kind }>;

/** Rewrites one node as a core node. Its children are not rewritten, so the caller lowers each as it reaches it. */
export function lower(node: Expression): Core {
  switch (node.kind) {
    case 'named':
    case 'unique':
      return lower(node.rule);
    case 'between':
      return expand(node);
    case 'asNumber': {
      const core = lower(node.condition) as CoreNode<'and' | 'or' | 'compare' | 'compareFields' | 'in'>;
      if ('operands' in core) return { kind: core.kind, operands: core.operands.map(numberTest) };
      if (core.kind !== 'compareFields') return { ...core, view: 'number' };
      return { ...core, view: 'number', other: { path: core.other.path, view: 'number' } };
    }
    case 'in': {
      if (!node.values.includes(null)) return node as Core;
      const present = node.values.filter((value) => value !== null);
      return { kind: 'or', operands: [membership(node, present), absence(node.path)] };
    }
    case 'quantifier': {
      if (node.operator === 'some') return node as Core;
      let { rule } = node;
      if (node.operator === 'every') rule = rule.kind === 'not' ? rule.operand : negation(rule);
      return { kind: 'not', operand: { ...node, operator: 'some', rule } };
    }
    default:
      return node;
  }
}

export function expand(node: Derived): Node<'and'> {
  return { kind: 'and', operands: [comparison(node, 'gte', node.low), comparison(node, 'lte', node.high)] };
}
