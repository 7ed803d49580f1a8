import { InvalidArgumentError, InvalidSpecificationError, kindOf } from '../expression/errors.js';
import type { Expression } from '../expression/expression.js';
import { print } from '../expression/print.js';

// A registered symbol, because the ESM and CommonJS builds can both be loaded in one program.
const BRAND = Symbol.for('specwise.specification');

/** What one copy of the library may rely on in another copy's specification. */
export interface Branded {
  readonly expression: Expression;
}

const untagged = new WeakSet<object>();

/** Gives the base class's prototype what mock libraries, inspectors and other copies of the library look for. */
export function markAsBase(prototype: object): object {
  return Object.defineProperties(prototype, {
    [BRAND]: { value: true },
    specwiseBase: { value: prototype },
    specwiseDepth: {
      get(this: { specwiseMemo?: { depth: number } }): number | undefined {
        return this.specwiseMemo?.depth;
      },
    },
    // Reactive frameworks leave a tagged object alone. Their proxies could not reach its frozen and private parts.
    // Lodash, on which several mock libraries build, sets the tag aside for one read before it compares.
    [Symbol.toStringTag]: {
      get(this: object): string | undefined {
        return untagged.delete(this) ? undefined : 'Specification';
      },
      set(this: object, tag: unknown): void {
        if (tag === undefined) untagged.add(this);
      },
    },
    [Symbol.for('nodejs.util.inspect.custom')]: {
      value(this: Partial<Branded>): unknown {
        return this.expression ? print(this.expression) : this;
      },
    },
  });
}

export function isBranded(value: unknown): value is Branded {
  return typeof value === 'object' && (value as { [BRAND]?: unknown } | null)?.[BRAND] === true;
}

/** The rule that a method was given. */
export function expressionOf(value: unknown, method: string): Expression {
  return requireSpecification(value, `${method}()`).expression;
}

export function requireSpecification(value: unknown, receiver: string): Branded {
  if (isBranded(value)) return value;
  const remedy =
    typeof value === 'function'
      ? 'Wrap a callback in where(), and create a class with new.'
      : 'Pass a rule such as where((order) => order.total.gt(5)), or everything() for no condition.';
  throw new InvalidSpecificationError(
    `${receiver} needs a specification, but got ${kindOf(value)}. ${remedy}`,
  );
}

/** The specification that a method was called on. */
export function receiver(self: unknown): Branded {
  return isBranded(self) ? self : unbound();
}

export function unbound(): never {
  throw new InvalidArgumentError(
    'A method of a rule was called without its rule, as in orders.filter(rule.isSatisfiedBy). ' +
      'Use rule.filter(orders), pass rule.toPredicate(), or wrap the call in an arrow function.',
  );
}

/** `a.and(b, c)` and `a.not(b)` would drop a rule. Anything else is what `map` or `reduce` passes along. */
export function requireNoSpare(spare: unknown, method: string): void {
  if (spare === undefined || !isBranded(spare)) return;
  throw new InvalidSpecificationError(
    `${method}() got one rule too many, and would drop it. Use allOf() or anyOf() for several, and a.and(b.not()) to exclude one.`,
  );
}
