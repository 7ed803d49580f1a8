import { InvalidArgumentError } from '../../rules/expression/errors.js';
import type { Term } from '../../rules/expression/expression.js';
import { isPlainObject } from '../../rules/expression/objects.js';
import { requireOptions } from '../../rules/expression/options.js';
import { wordsOf } from '../../rules/expression/print.js';
import { isNumeric } from '../../rules/expression/terms.js';
import type { SortedTerm } from '../../rules/specification/callbacks/computing.js';
import { recordList } from '../../rules/specification/where.js';
import type { Sort } from '../../stores/contract.js';
import type { Mapping } from '../mapping/mapping.js';
import { bindTerm } from './condition.js';

/** An order whose callback has already run, as `mapRepository` passes it on. */
export class RecordedOrder {
  constructor(readonly parts: readonly SortedTerm[]) {}
}

/** Returns the parts of an order that a callback gives, and `undefined` for any other order. */
export function partsOfOrder(orderBy: unknown): readonly SortedTerm[] | undefined {
  if (orderBy instanceof RecordedOrder) return orderBy.parts;
  if (typeof orderBy !== 'function') return undefined;
  return recordList(orderBy, 'orderBy', (part) => {
    if (isPlainObject(part) && 'term' in part) return part as unknown as SortedTerm;
    throw new InvalidArgumentError(
      'The callback of orderBy gave something that is no order. End each part with asc() or desc(), as in (order) => [order.total.desc()].',
    );
  });
}

/** Returns a part as the name and the options that an object would have for it. A computed value has `term` too. */
export function asSortField({ term, direction, options = {} }: SortedTerm): [string, object, Term?] {
  requireOptions(options, `${direction}()`, ['nulls']);
  const own = { ...(options as object), direction };
  return term.kind === 'field' ? [term.path.join('.'), own] : [`(${wordsOf(term, [])})`, own, term];
}

export function computedSort(name: string, given: Term, mapping: Mapping): Omit<Sort, 'direction'> {
  const { term, value } = mapping.hasColumns ? bindTerm(given, mapping) : { term: given, value: undefined };
  return { path: [name], term, ...(value && { value }), ...(isNumeric(term) && { asNumber: true }) };
}
