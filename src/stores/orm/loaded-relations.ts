import type { Table } from '../../repositories/table.js';
import { type Fields, isObject, isPromise } from '../../rules/expression/objects.js';
import { readPath, toPath } from '../../rules/expression/paths.js';
import type { Includes } from '../contract.js';
import { modelOf } from './model.js';
import { noteLoadedStamps } from './stamps.js';
import { asStoredKey } from './stored-key.js';

/** An ORM knows neither our order nor our scope. This sorts the lists that it loaded, and drops the rows out of scope. */
export async function sortAndScopeRelations(
  table: Table,
  entities: readonly Fields[],
  includes: Includes,
): Promise<void> {
  for (const [{ field, target: mapping }, inner] of includes) {
    const target = table.tableOf(mapping);
    const path = toPath(field);
    let values = entities.map((entity) => readPath(entity, path));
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
      entities.forEach((entity, at) => {
        const holder = readPath(entity, path.slice(0, -1));
        if (isObject(holder)) holder[path.at(-1) ?? field] = values[at];
      });
    }
    for (const value of values) if (Array.isArray(value)) asStoredKey(mapping.key).sort(value);
    const { stamped } = modelOf(mapping);
    if (stamped.length > 0) noteLoadedStamps(mapping, stamped, related());
    if (inner.size > 0) await sortAndScopeRelations(target, related(), inner);
  }
}
