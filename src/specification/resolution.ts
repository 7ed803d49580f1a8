// How an instance comes by its expression and its test: lazily, and out of sight of mock libraries.
import { compile, type Compiled } from '../evaluation/compile.js';
import { HOT } from '../evaluation/generated-code.js';
import { interpret, type Predicate } from '../evaluation/interpret.js';
import { InvalidSpecificationError } from '../expression/errors.js';
import type { Expression } from '../expression/expression.js';
import { junction, negation } from '../expression/nodes.js';
import { kindOf } from '../expression/objects.js';
import { type Branded, isBranded } from './brand.js';
import { namedNode, predicateNode, ruleNameOf } from './class-node.js';
import { compositionOf, operandsOf, PARTS, type Parts } from './parts.js';

/** What an instance has worked out so far. It is not enumerable, so that use never changes equality. */
export interface Cache {
  expression: Expression | undefined;
  /** What `rule()` returned, or `'pending'` while it runs. */
  rule: Expression | 'pending' | undefined;
  test: Predicate | undefined;
  /** How many candidates it has been asked about, until it is hot. */
  uses: number;
  compiled: Compiled | undefined;
}

export function join(kind: Parts['kind'], operands: readonly Branded[]): Expression {
  if (kind === 'not') return negation((operands[0] as Branded).expression);
  return junction(
    kind,
    operands.map((operand) => operand.expression),
  );
}

/** The protected and hidden members, for the functions below. */
interface Internals extends Branded {
  readonly $cache: Cache;
  readonly rule: () => unknown;
  readonly message: (candidate: unknown) => string;
  readonly isSatisfiedBy: Predicate;
}

let base: Internals;

/** Says which methods are the inherited ones, so that overrides can be told from them. */
export function setBase(prototype: object): void {
  base = prototype as Internals;
}

export const LAZY_EXPRESSION: PropertyDescriptor = {
  enumerable: true,
  get(this: Internals): Expression {
    return (this.$cache.expression ??= resolve(this));
  },
};

export function emptyCache(expression?: Expression): Cache {
  return { expression, rule: expression, test: undefined, uses: 0, compiled: undefined };
}

export function cacheOf(specification: Branded): Cache {
  return (specification as Internals).$cache;
}

function resolve(self: Internals): Expression {
  if (PARTS in self) return declaredRuleOf(self);
  return namedNode(self, ruleOf(self), self.message === base.message ? undefined : self.message.bind(self));
}

/** What the instance stands for: its own `isSatisfiedBy` if it has one, and otherwise its `rule()`. */
export function ruleOf(specification: Branded): Expression {
  const self = specification as Internals;
  return hasOwnCode(self) ? predicateNode(self) : declaredRuleOf(self);
}

export function hasOwnCode(specification: Branded): boolean {
  const { isSatisfiedBy, $cache } = specification as Internals;
  return isSatisfiedBy !== base.isSatisfiedBy && isSatisfiedBy !== $cache.test;
}

/** Interprets the rule at first, and compiles it once it is hot. */
export function warm(specification: Branded, cache: Cache, uses: number): void {
  // An override that calls `super.isSatisfiedBy` must reach the declared rule, not itself.
  const rule = declaredRuleOf(specification);
  if (cache.uses + uses >= HOT) cache.compiled = compile(rule);
  cache.test = cache.compiled?.test ?? cache.test ?? interpret(rule);
  cache.uses += uses;
  if (cache.uses < HOT || hasOwnCode(specification)) return;
  // All rules share the inherited method, so the engine could not inline through it. A frozen rule keeps it.
  Reflect.defineProperty(specification, 'isSatisfiedBy', {
    value: cache.test,
    writable: true,
    configurable: true,
  });
}

function declaredRuleOf(specification: Branded): Expression {
  const self = specification as Internals;
  const cache = self.$cache;
  if (cache.rule === 'pending') {
    throw new InvalidSpecificationError(
      `${ruleNameOf(self)}.rule() depends on itself. Write a recursive rule as a PredicateSpecification.`,
    );
  }
  if (cache.rule) return cache.rule;
  const parts = compositionOf(self);
  if (parts)
    return (cache.rule = join(
      parts.kind,
      parts.kind === 'not' ? parts.operands : operandsOf(self, parts.kind),
    ));
  let rule: Expression | undefined;
  cache.rule = 'pending';
  try {
    const result = self.rule();
    if (isBranded(result)) return (rule = result.expression);
    throw new InvalidSpecificationError(
      `${ruleNameOf(self)}.rule() returned ${kindOf(result)}. Return a specification, such as where((order) => order.total.gt(5)).`,
    );
  } finally {
    cache.rule = rule;
  }
}
