import { requireSpecification } from '../rules/specification/brand.js';
import type { Specification } from '../rules/specification/specification.js';
import { ValidationError } from './errors.js';

/**
 * Throws a `ValidationError` with the rule's violations, unless the candidate satisfies it.
 *
 * @example
 * expect(() => ensure(new OrdersOver(Infinity), order)).toThrow(ValidationError);
 */
export function ensure<T>(specification: Specification<T>, candidate: NoInfer<T>): void {
  requireSpecification(specification, 'ensure()');
  if (!specification.isSatisfiedBy(candidate)) throw new ValidationError(specification.violations(candidate));
}
