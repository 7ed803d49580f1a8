// How an instance comes by its expression: lazily, and out of sight of mock libraries.
import type { Compiled } from '../evaluation/compile.js';
import type { Predicate } from '../evaluation/interpret.js';
import { InvalidSpecificationError, kindOf } from '../expression/errors.js';
import type { Expression } from '../expression/expression.js';
import { junction, negation } from '../expression/nodes.js';
import { type Branded, isBranded, unbound } from './brand.js';
import { namedNode, predicateNode, ruleNameOf } from './class-node.js';
import { depthOf, depthOver, withinDepth } from './depth.js';
import { compositionOf, operandsOf, type Parts, PARTS } from './parts.js';

/** What an instance has worked out so far. It is not enumerable, so that use never changes equality. */
export interface Memo {
  expression: Expression | undefined;
  /** What `rule()` returned, or `'pending'` while it runs. */
  rule: Expression | 'pending' | undefined;
  depth: number;
  test: Predicate | undefined;
  /** How many candidates it has been asked about, until it is hot. */
  uses: number;
  compiled: Compiled | undefined;
}

export function join(kind: Parts['kind'], operands: readonly Branded[]): Expression {
  const rules = operands.map((operand) => operand.expression);
  return kind === 'not' ? negation(rules[0] as Expression) : junction(kind, rules);
}

/** The protected and hidden members, for the functions below. */
interface Internals extends Branded {
  readonly specwiseMemo: Memo;
  /** The prototype with the inherited methods, from which overrides are told. */
  readonly specwiseBase: Internals;
  readonly rule: () => unknown;
  readonly message: (candidate: unknown) => string;
  readonly isSatisfiedBy: Predicate;
}

export const LAZY_EXPRESSION: PropertyDescriptor = {
  enumerable: true,
  get(this: Internals): Expression {
    return (this.specwiseMemo.expression ??= ownExpression(this));
  },
};

export function resolveLazily(specification: object): void {
  Object.defineProperty(specification, 'specwiseMemo', { value: emptyMemo() });
  Object.defineProperty(specification, 'expression', LAZY_EXPRESSION);
}

export function emptyMemo(expression?: Expression): Memo {
  return { expression, rule: expression, depth: 0, test: undefined, uses: 0, compiled: undefined };
}

export function memoOf(specification: Branded): Memo {
  return (specification as Partial<Internals> | undefined)?.specwiseMemo ?? unbound();
}

function ownExpression(self: Internals): Expression {
  if (PARTS in self) return declaredRuleOf(self);
  const message = self.message === self.specwiseBase.message ? undefined : self.message.bind(self);
  return namedNode(self, meaningOf(self), message);
}

/** What the instance stands for: its own `isSatisfiedBy` if it has one, and otherwise its `rule()`. */
export function meaningOf(specification: Branded): Expression {
  const self = specification as Internals;
  return hasOwnCode(self) ? predicateNode(self) : declaredRuleOf(self);
}

export function hasOwnCode(specification: Branded): boolean {
  const { isSatisfiedBy, specwiseBase, specwiseMemo } = specification as Internals;
  return isSatisfiedBy !== specwiseBase.isSatisfiedBy && isSatisfiedBy !== specwiseMemo.test;
}

export function declaredRuleOf(specification: Branded): Expression {
  const self = specification as Internals;
  const memo = self.specwiseMemo;
  // A composition that is pending is part of a class that is, which is the one to name.
  if (memo.rule === 'pending' && !(PARTS in self)) {
    throw new InvalidSpecificationError(
      `${ruleNameOf(self)}.rule() depends on itself. Write a recursive rule as a PredicateSpecification.`,
    );
  }
  if (memo.rule && memo.rule !== 'pending') return memo.rule;
  let rule: Expression | undefined;
  memo.rule = 'pending';
  try {
    withinDepth(resolving++);
    const parts = compositionOf(self);
    const kind = parts?.kind ?? 'and';
    const operands = parts?.kind === 'not' ? parts.operands : parts && operandsOf(self, kind as 'and' | 'or');
    const declared = operands ? undefined : self.rule();
    if (!operands && !isBranded(declared)) throw noRule(self, declared);
    const expression = operands ? join(kind, operands) : (declared as Branded).expression;
    memo.depth = withinDepth(operands ? depthOver(kind, operands) : depthOf(declared as Branded) + 1);
    return (rule = expression);
  } finally {
    resolving--;
    memo.rule = rule;
  }
}

/** How many rules are being worked out, one inside another. */
let resolving = 0;

function noRule(self: Internals, result: unknown): InvalidSpecificationError {
  return new InvalidSpecificationError(
    `${ruleNameOf(self)}.rule() returned ${kindOf(result)}. Return a specification, such as where((order) => order.total.gt(5)).`,
  );
}
