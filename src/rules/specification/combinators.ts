import { InvalidSpecificationError, kindOf } from '../expression/errors.js';
import { isAbsent } from '../expression/paths.js';
import { type Branded, requireSpecification } from './brand.js';
import { compose, type Specification } from './specification.js';

type Receiver<Rule> = Rule extends Specification<infer T> ? (candidate: T) => void : never;

/** The rule for candidates that all of these rules can take. */
type Common<Rules extends readonly unknown[]> =
  Receiver<Rules[number]> extends (candidate: infer T) => void ? Specification<T> : never;

/**
 * Matches what every one of the rules matches. With none, it matches everything.
 *
 * @example
 * const urgent = allOf(new OrdersOver(500), where<Order>((order) => order.paid.eq(false)));
 */
export function allOf<T>(...specifications: readonly Specification<T>[]): Specification<T>;
export function allOf<Rules extends readonly Specification<never>[]>(...specifications: Rules): Common<Rules>;
export function allOf(...specifications: readonly Branded[]): Specification<unknown> {
  return compose('and', checked(specifications, 'allOf()'));
}

/**
 * Matches what at least one of the rules matches. With none, it matches nothing.
 *
 * @example
 * const notable = anyOf(new OrdersOver(500), where<Order>((order) => order.customer.country.eq('NO')));
 */
export function anyOf<T>(...specifications: readonly Specification<T>[]): Specification<T>;
export function anyOf<Rules extends readonly Specification<never>[]>(...specifications: Rules): Common<Rules>;
export function anyOf(...specifications: readonly Branded[]): Specification<unknown> {
  return compose('or', checked(specifications, 'anyOf()'));
}

function checked(operands: readonly Branded[], receiver: string): readonly Branded[] {
  for (const operand of operands) requireSpecification(operand, receiver);
  return operands;
}

/**
 * Matches every candidate: the start of a chain of `and`.
 *
 * @example
 * await orders.page(everything(), { size: 50 });
 */
export function everything<T = unknown>(): Specification<T> {
  return allOf();
}

/**
 * Matches no candidate: the start of a chain of `or`.
 *
 * @example
 * const any = [100, 500].reduce((all, least) => all.or(new OrdersOver(least)), nothing<Order>());
 */
export function nothing<T = unknown>(): Specification<T> {
  return anyOf();
}

/**
 * The rule for an optional filter. If the value is `undefined` or `null`, it is `everything()`.
 *
 * @example
 * const search = (least?: number) => ifGiven(least, (minimum) => new OrdersOver(minimum));
 */
export function ifGiven<Value, T>(
  value: Value | null | undefined,
  build: (value: Value) => Specification<T>,
): Specification<T> {
  if (typeof build !== 'function')
    throw new InvalidSpecificationError(
      `ifGiven() got ${kindOf(build)} after the value. Pass a function, as in ifGiven(name, (given) => new NameIs(given)).`,
    );
  if (isAbsent(value)) return everything();
  return requireSpecification(build(value), 'The callback of ifGiven()') as Specification<T>;
}
