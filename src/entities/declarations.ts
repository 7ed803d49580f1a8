import { InvalidSpecificationError } from '../rules/expression/errors.js';
import { className } from '../rules/expression/objects.js';
import { isBranded, requireSpecification } from '../rules/specification/brand.js';
import { everything, nothing } from '../rules/specification/combinators.js';
import type { Specification } from '../rules/specification/specification.js';

/** The entities that one entity would clash with. `never` lets a subclass narrow the rule. */
export type Uniqueness = Specification<never>;

/** What an entity must satisfy to be saved. `never` lets a subclass narrow the rule. */
export type Invariants = Specification<never>;

/** An entity that declares its own uniqueness. Each `or` branch is one rule, with its own violation. */
export interface Uniqueable {
  uniqueness(): Uniqueness;
}

/** An entity that declares what must hold before it is saved. */
export interface Validatable {
  invariants(): Invariants;
}

/**
 * The entities that `entity` would clash with: `nothing()` if it declares no uniqueness.
 *
 * @example
 * const rivals = await orders.find(uniquenessOf(order));
 */
export function uniquenessOf<T extends object>(entity: T): Specification<T> {
  return declared(entity, 'uniqueness') ?? nothing();
}

/**
 * What `entity` must satisfy: `everything()` if it declares no invariants.
 *
 * @example
 * const violations = invariantsOf(order).violations(order);
 */
export function invariantsOf<T extends object>(entity: T): Specification<T> {
  return declared(entity, 'invariants') ?? everything();
}

export function declared<T extends object>(
  entity: T,
  method: 'uniqueness' | 'invariants',
): Specification<T> | undefined {
  const declare = (entity as Record<string, unknown>)[method];
  if (isBranded(declare)) {
    throw new InvalidSpecificationError(
      `${className(entity)}.${method} is a specification, which would go unused. Make it a method that returns one.`,
    );
  }
  if (typeof declare !== 'function') return undefined;
  return requireSpecification(declare.call(entity), `${className(entity)}.${method}()`) as Specification<T>;
}
