import { unknownKind } from './errors.js';
import type { Comparison, Expression, Node, Scalar, ValueTest, Viewed } from './expression.js';
import { absence, comparison, membership, negation, numeric } from './nodes.js';

/** The operators that are other conditions under a shorter name. */
type Derived = Node<'between'>;

/** What the interpreter, the compiler, SQL and proofs must know. */
export type Core =
  | Exclude<Expression, ValueTest | Node<'named' | 'unique' | 'asNumber' | 'quantifier'>>
  | (Viewed & { readonly kind: 'compare'; readonly operator: Comparison; readonly value: Scalar })
  | (Viewed & { readonly kind: 'compareFields'; readonly operator: Comparison; readonly other: Viewed })
  | (Viewed & { readonly kind: 'in'; readonly values: readonly Scalar[] })
  | (Node<'quantifier'> & { readonly operator: 'some' });

export type CoreNode<Kind extends Core['kind']> = Extract<Core, { readonly kind: Kind }>;

/** A node in terms of the core. Its parts stay as they are, for the reader to lower as it reaches them. */
export function lower(node: Expression): Core {
  switch (node.kind) {
    case 'named':
    case 'unique':
      return lower(node.rule);
    case 'between':
      return expand(node);
    case 'asNumber': {
      const core = lower(node.condition) as CoreNode<'and' | 'or' | 'compare' | 'compareFields' | 'in'>;
      if ('operands' in core) return { kind: core.kind, operands: core.operands.map(numeric) };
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
      const rule = node.operator === 'every' ? opposite(node.rule) : node.rule;
      return { kind: 'not', operand: { ...node, operator: 'some', rule } };
    }
    default:
      return node;
  }
}

export function expand(node: Derived): Node<'and'> {
  if ((node.kind as string) !== 'between') return unknownKind(node as never);
  return { kind: 'and', operands: [comparison(node, 'gte', node.low), comparison(node, 'lte', node.high)] };
}

function opposite(rule: Expression): Expression {
  return rule.kind === 'not' ? rule.operand : negation(rule);
}
