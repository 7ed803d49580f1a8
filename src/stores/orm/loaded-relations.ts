import type { Mapping } from '../../repositories/mapping/mapping.js';
import { compareBy, keyOrder } from '../../repositories/querying/ordering.js';
import type { Table } from '../../repositories/table.js';
import { type Fields, isObject, isPromise } from '../../rules/expression/objects.js';
import type { Includes, Sort } from '../contract.js';

/** An ORM knows neither our order nor our scope. This sorts the lists that it loaded, and drops the rows out of scope. */
export async function sortAndScopeRelations(
  table: Table,
  entities: readonly Fields[],
  includes: Includes,
): Promise<void> {
  for (const [{ field, target: mapping }, inner] of includes) {
    const target = table.tableOf(mapping);
    let values = entities.map((entity) => entity[field]);
    // A lazy relation gives a promise, even of rows that are loaded already.
    if (isPromise(values[0])) values = await Promise.all(values);
    const related = (): Fields[] => [...new Set(values.flat().filter(isObject))];
    if (target.isScoped) {
      const keys = new Set(related().map((other) => target.keyOf(other)));
      const inside = await target.findForWriteBy(mapping.key, [...keys], 'none');
      const isInside = (other: unknown): boolean => isObject(other) && inside.has(target.keyOf(other));
      values = values.map((value) =>
        Array.isArray(value) ? value.filter(isInside) : ([value].find(isInside) ?? null),
      );
      entities.forEach((entity, at) => (entity[field] = values[at]));
    }
    const inOrder = byKey(mapping);
    for (const value of values) if (Array.isArray(value)) value.sort(inOrder);
    if (inner.size > 0) await sortAndScopeRelations(target, related(), inner);
  }
}

/** Compares two of an ORM's entities by key. A bigint is compared as a number, since the ORM may load it as text. */
export function byKey(mapping: Mapping): (left: unknown, right: unknown) => number {
  const isBigint = ({ path }: Sort): boolean => mapping.columns.get(path.join('.'))?.type === 'bigint';
  return compareBy(keyOrder(mapping).map((sort) => (isBigint(sort) ? { ...sort, asNumber: true } : sort)));
}
