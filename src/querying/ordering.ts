import { InvalidArgumentError } from '../expression/errors.js';
import { compareNumbers } from '../expression/numbers.js';
import { isPlainObject, kindOf } from '../expression/objects.js';
import { isAbsent, readPath, toPath } from '../expression/paths.js';
import { printValue } from '../expression/print.js';
import { compareScalars } from '../expression/scalars.js';
import type { Mapping } from '../mapping/mapping.js';
import { type Column, isHidden } from '../mapping/source.js';
import type { Sort } from '../storage/adapter.js';
import { knownFields, locate } from './condition.js';

/** Checks an `orderBy` option and ends it with the key, which makes the order total. */
export function toSorts(orderBy: unknown, mapping: Mapping): Sort[] {
  const sorts: Sort[] = [];
  if (orderBy !== undefined && !isPlainObject(orderBy)) {
    throw new InvalidArgumentError(
      `orderBy is ${kindOf(orderBy)}. Pass an object such as { total: 'desc' }.`,
    );
  }
  for (const [field, direction] of Object.entries(orderBy ?? {})) {
    if (direction !== 'asc' && direction !== 'desc') {
      throw new InvalidArgumentError(
        `orderBy has ${printValue(direction)} for ${field}. Use 'asc' or 'desc'.`,
      );
    }
    const path = toPath(field);
    const isDecimal = mapping.typed && sortableColumn(mapping, path).type === 'decimal';
    sorts.push({ path, direction, ...(isDecimal && { asNumber: true }) });
  }
  const keyAt = sorts.findIndex(({ path }) => path.length === 1 && path[0] === mapping.key);
  return keyAt >= 0 ? sorts.slice(0, keyAt + 1) : [...sorts, { path: [mapping.key], direction: 'asc' }];
}

function sortableColumn(mapping: Mapping, path: readonly string[]): Column {
  const { column, source } = locate(mapping, path);
  if (column && column.type !== 'json' && !isHidden(column.field)) return column;
  const problem = column?.type === 'json' ? 'is in a json column' : `is not a column of ${source.name}`;
  throw new InvalidArgumentError(
    `orderBy names ${path.join('.')}, which ${problem}. Sort by a mapped value (fields: ${knownFields(source)}).`,
  );
}

/** The comparison that sorts records as every store does, for adapters that sort in JavaScript. */
export function compareBy(orderBy: readonly Sort[]): (left: unknown, right: unknown) => number {
  return (left, right) => {
    for (const { path, direction, asNumber } of orderBy) {
      const compare = asNumber ? compareNumbers : compareScalars;
      const a = readPath(left, path);
      const b = readPath(right, path);
      const order = isAbsent(a) || isAbsent(b) ? Number(isAbsent(a)) - Number(isAbsent(b)) : compare(a, b);
      if (Number.isNaN(order)) throw unsortable(path, a, b);
      if (order !== 0) return direction === 'asc' ? order : -order;
    }
    return 0;
  };
}

export function unsortable(path: readonly string[], ...values: unknown[]): InvalidArgumentError {
  return new InvalidArgumentError(
    `orderBy names ${path.join('.')}, which holds ${values.map(kindOf).join(' and ')}. ` +
      'Sort by a field whose values are all text, numbers, bigints, booleans or Dates.',
  );
}
