import { InvalidSpecificationError } from '../rules/expression/errors.js';
import { className } from '../rules/expression/objects.js';
import { isBranded, requireSpecification } from '../rules/specification/brand.js';
import { everything, nothing } from '../rules/specification/combinators.js';
import type { Specification } from '../rules/specification/specification.js';

/** A rule for the entities that one entity would clash with. It is typed for `never` so that a subclass can narrow it. */
export type Uniqueness = Specification<never>;

/** The rule that an entity must satisfy to be saved. It is typed for `never` so that a subclass can narrow it. */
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
 * Returns the rule for the entities that `entity` would clash with, or `nothing()` if it declares no uniqueness.
 *
 * @example
 * const rivals = await orders.find(uniquenessOf(order));
 */
export function uniquenessOf<T extends object>(entity: T): Specification<T> {
  return declaredRule(entity, 'uniqueness') ?? nothing();
}

/**
 * Returns the rule that `entity` must satisfy, or `everything()` if it declares no invariants.
 *
 * @example
 * const violations = invariantsOf(order).violations(order);
 */
export function invariantsOf<T extends object>(entity: T): Specification<T> {
  return declaredRule(entity, 'invariants') ?? everything();
}

type Methods = { readonly uniqueness?: unknown; readonly invariants?: unknown };

/** Calls the entity's `uniqueness()` or `invariants()` and checks the result. Returns `undefined` if there is none. */
export function declaredRule<T extends object>(
  entity: T,
  method: keyof Methods,
): Specification<T> | undefined {
  const methods: Methods = entity;
  const declare = methods[method];
  if (isBranded(declare))
    throw new InvalidSpecificationError(
      `${className(entity)}.${method} is a specification, which would go unused. Make it a method that returns one.`,
    );
  if (typeof declare !== 'function') return undefined;
  return requireSpecification(declare.call(entity), `${className(entity)}.${method}()`) as Specification<T>;
}
