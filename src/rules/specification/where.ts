import { InvalidSpecificationError, kindOf } from '../expression/errors.js';
import type { Term } from '../expression/expression.js';
import { printPath } from '../expression/print.js';
import { type Branded, isBranded } from './brand.js';
import { requireNoBranching } from './callbacks/branching.js';
import { type Callback, Recording } from './callbacks/recording.js';
import { stepOf } from './callbacks/step.js';
import { requireAllUsed } from './callbacks/unused-conditions.js';
import type { FieldsOf } from './field-types.js';
import type { Call } from './operands.js';
import type { Specification } from './specification.js';

/**
 * Builds a rule from conditions on fields. The callback runs at once, on a recorder and not on real data, so
 * join conditions with `.and` and `.or`, and compare with `.eq` and not `===`.
 *
 * @example
 * where<Order>((order) => order.status.eq('confirmed').and(order.customer.country.in(['NO', 'SE'])))
 */
export function where<T>(build: (fields: FieldsOf<T>) => Specification<T>): Specification<T> {
  if (typeof build !== 'function')
    throw new InvalidSpecificationError(
      `where() needs a callback, but got ${kindOf(build)}. Write where((order) => order.total.gt(5)).`,
    );
  return record(build as Callback, 'where()') as Specification<T>;
}

/** Runs a callback that gives a list of values, such as the parts of a key or of an order, and converts each. */
export function recordList<Item>(
  build: unknown,
  receiver: string,
  convert: (item: unknown, termOf: (value: unknown) => Term) => Item,
): Item[] {
  let items: Item[] = [];
  new Recording(record, undefined).runForValues(build, receiver, (result, termOf) => {
    items = (Array.isArray(result) ? (result as unknown[]) : [result]).map((item) => convert(item, termOf));
  });
  return items;
}

function record(build: Callback, receiver: Call | string, outer?: Recording): Branded {
  const recording = new Recording(record, outer);
  const result = recording.run(build);
  if (!isBranded(result)) {
    const field = recording.last ? ` after reading ${printPath(recording.last.fieldPath())}` : '';
    const returned = stepOf(result) ? 'a bare field' : kindOf(result);
    throw new InvalidSpecificationError(
      `The callback of ${String(receiver)} returned ${returned}${field}. ` +
        'Return a condition such as order.paid.eq(true), using .eq(), .not(), .and() and .or() in place of ===, !, && and ||.',
    );
  }
  requireAllUsed(recording.built, result.expression);
  requireNoBranching(build, recording, result.expression);
  return result;
}
