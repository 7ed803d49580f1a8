import { InvalidSpecificationError } from '../expression/errors.js';
import { ruleNameOf } from './resolution.js';
import { Specification } from './specification.js';

/**
 * A rule written as any code. It composes with the rest, but runs in memory only: SQL refuses it. Keep its
 * arguments in public fields, since one with `#private` state is equal only to itself.
 *
 * @example
 * class RoundTotal extends PredicateSpecification<Order> {
 *   isSatisfiedBy(order: Order): boolean { return order.total % 10 === 0; }
 * }
 */
export abstract class PredicateSpecification<in T> extends Specification<T> {
  abstract override isSatisfiedBy(candidate: T): boolean;

  /** Reached only by a subclass that has no `isSatisfiedBy`, which plain JavaScript allows. */
  protected rule(): Specification<T> {
    throw new InvalidSpecificationError(`${ruleNameOf(this)} has no rule. Give it an isSatisfiedBy method.`);
  }
}
