// Works out a specification's expression at first use, and caches it where mock libraries do not compare it.
import type { Compiled } from '../evaluation/compile.js';
import type { Predicate } from '../evaluation/interpret.js';
import { InvalidSpecificationError, kindOf } from '../expression/errors.js';
import type { Expression } from '../expression/expression.js';
import { junction, type Message, negation } from '../expression/nodes.js';
import { hasPrivateFields } from '../expression/objects.js';
import { type Branded, isBranded, unbound } from './brand.js';
import { compositionOf, depthOf, joinedDepth, operandsOf, type Parts, PARTS, withinDepth } from './parts.js';

/** A specification's cache. It is not enumerable, so using a rule never changes what `toEqual` says about it. */
export interface Memo {
  expression: Expression | undefined;
  /** What `rule()` returned, or `'pending'` while it runs. */
  rule: Expression | 'pending' | undefined;
  depth: number;
  test: Predicate | undefined;
  /** How many candidates the rule has tested. Counting stops once no further compilation depends on it. */
  uses: number;
  compiled: Compiled | undefined;
}

export function join(kind: Parts['kind'], operands: readonly Branded[]): Expression {
  const rules = operands.map((operand) => operand.expression);
  return kind === 'not' ? negation(rules[0] as Expression) : junction(kind, rules);
}

export type Testable = Branded & { isSatisfiedBy(candidate: unknown): boolean };

/** The protected and hidden members of a specification, which the functions below need. */
interface Internals extends Branded {
  readonly specwiseMemo: Memo;
  /** `Specification.prototype`. A method that differs from the one here has been overridden. */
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

export function emptyMemo(expression?: Expression): Memo {
  return { expression, rule: expression, depth: 0, test: undefined, uses: 0, compiled: undefined };
}

export function memoOf(specification: (Branded & { readonly specwiseMemo?: Memo }) | undefined): Memo {
  return specification?.specwiseMemo ?? unbound();
}

function ownExpression(self: Internals): Expression {
  if (PARTS in self) return declaredRuleOf(self);
  const message = self.message === self.specwiseBase.message ? undefined : self.message.bind(self);
  return namedNode(self, meaningOf(self), message);
}

/** Returns a `predicate` node if the class overrides `isSatisfiedBy`, and otherwise the expression of its `rule()`. */
export function meaningOf(rule: Testable): Expression {
  return overridesTest(rule) ? predicateNode(rule) : declaredRuleOf(rule);
}

export function overridesTest(specification: Branded): boolean {
  const { isSatisfiedBy, specwiseBase, specwiseMemo } = specification as Internals;
  return isSatisfiedBy !== specwiseBase.isSatisfiedBy && isSatisfiedBy !== specwiseMemo.test;
}

export function declaredRuleOf(specification: Branded): Expression {
  const self = specification as Internals;
  const memo = self.specwiseMemo;
  // A cycle through a composition always passes through a class too, and the error should name that class.
  if (memo.rule === 'pending' && !(PARTS in self))
    throw new InvalidSpecificationError(
      `${ruleNameOf(self)}.rule() depends on itself. Write a recursive rule as a PredicateSpecification.`,
    );
  if (memo.rule && memo.rule !== 'pending') return memo.rule;
  let rule: Expression | undefined;
  memo.rule = 'pending';
  try {
    withinDepth(resolving++);
    const parts = compositionOf(self);
    if (parts) {
      const operands = parts.kind === 'not' ? parts.operands : operandsOf(self, parts.kind);
      const expression = join(parts.kind, operands);
      memo.depth = withinDepth(joinedDepth(parts.kind, operands));
      return (rule = expression);
    }
    const declared = self.rule();
    if (!isBranded(declared))
      throw new InvalidSpecificationError(
        `${ruleNameOf(self)}.rule() returned ${kindOf(declared)}. Return a specification, such as where((order) => order.total.gt(5)).`,
      );
    const { expression } = declared;
    memo.depth = withinDepth(depthOf(declared) + 1);
    return (rule = expression);
  } finally {
    resolving--;
    memo.rule = rule;
  }
}

/** How many calls of `declaredRuleOf` are on the stack. */
let resolving = 0;

interface RuleClass {
  readonly name: string;
  readonly length: number;
  readonly ruleName?: string;
}

export function ruleNameOf(instance: object): string {
  const type: RuleClass = instance.constructor;
  return type.ruleName ?? (type.name || 'Specification');
}

/** Builds the node for a rule class. It holds the class itself, so that mock libraries can tell two classes apart. */
function namedNode(instance: object, rule: Expression, message: Message | undefined): Expression {
  const node = { kind: 'named', name: ruleNameOf(instance), type: instance.constructor, rule } as const;
  if (message) Object.defineProperty(node, 'message', { value: message });
  return Object.freeze(node);
}

/** Builds the node for an instance whose class overrides `isSatisfiedBy`. */
function predicateNode(instance: Testable): Expression {
  const type: RuleClass = instance.constructor;
  const names = Object.keys(instance).filter((name) => name !== 'expression');
  const fields = Object.fromEntries<unknown>(names.map((name) => [name, Reflect.get(instance, name)]));
  // A constructor that takes arguments but sets no public field must keep them elsewhere, such as in a closure.
  const hasHiddenState = hasPrivateFields(instance) || (type.length > 0 && names.length === 0);
  const node = {
    kind: 'predicate',
    name: ruleNameOf(instance),
    type,
    fields: Object.freeze(fields),
    identity: hasHiddenState ? Symbol('private state') : undefined,
    test: (candidate: unknown) => instance.isSatisfiedBy(candidate),
  } as const;
  return Object.freeze(Object.defineProperty(node, 'test', { enumerable: false }));
}
