import { InvalidArgumentError, InvalidSpecificationError, kindOf } from '../expression/errors.js';
import type { Expression } from '../expression/expression.js';
import { print } from '../expression/print.js';

// A registered symbol, because the ESM and CommonJS builds can both be loaded in one program.
const BRAND = Symbol.for('specwise.specification');

/** The part of a specification that is safe to use even if another copy of the library made it. */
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
    // Reactive frameworks do not proxy an object that has a tag. A proxy could not reach its frozen and private parts.
    // Lodash, which several mock libraries use, unsets the tag for one read before it compares, so the setter allows that.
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

/** Returns the expression of a method's argument, and throws if the argument is not a specification. */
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

/** Checks a method's `this`, which is lost in a call such as `orders.filter(rule.isSatisfiedBy)`. */
export function receiver(self: unknown): Branded {
  return isBranded(self) ? self : unbound();
}

export function unbound(): never {
  throw new InvalidArgumentError(
    'A method of a rule was called without its rule, as in orders.filter(rule.isSatisfiedBy). ' +
      'Use rule.filter(orders), pass rule.toPredicate(), or wrap the call in an arrow function.',
  );
}
