import type { Mapping, Relation } from '../../repositories/mapping/mapping.js';
import type { Column } from '../../repositories/mapping/source.js';
import { compareBy } from '../../repositories/querying/ordering.js';
import type { Table } from '../../repositories/table.js';
import { kindOf } from '../../rules/expression/errors.js';
import { type Fields, isObject } from '../../rules/expression/objects.js';
import type { Includes } from '../contract.js';

/** Puts the lists that an ORM has loaded in key order, and takes out of its relations the rows outside a scope. */
export async function tidyRelations(
  table: Table,
  entities: readonly Fields[],
  includes: Includes,
): Promise<void> {
  for (const [field, inner] of includes) {
    const target = table.tableOf((table.mapping.relations.get(field) as Relation).target);
    // A lazy relation gives a promise, of what has been loaded already.
    const isLazy = kindOf(entities[0]?.[field]) === 'a promise';
    let values = entities.map((entity) => entity[field]);
    if (isLazy) values = await Promise.all(values);
    if (target.isLimited) {
      const keys = new Set(
        values
          .flat()
          .filter(isObject)
          .map((other) => target.keyOf(other)),
      );
      const inside = await target.having(target.mapping.key, [...keys], false);
      const isInside = (other: unknown): boolean => isObject(other) && inside.has(target.keyOf(other));
      values = values.map((value) =>
        Array.isArray(value) ? value.filter(isInside) : ([value].find(isInside) ?? null),
      );
      entities.forEach((entity, at) => (entity[field] = values[at]));
    }
    const inOrder = byKey(target.mapping);
    for (const value of values) if (Array.isArray(value)) value.sort(inOrder);
    if (inner.size > 0) await tidyRelations(target, [...new Set(values.flat().filter(isObject))], inner);
  }
}

/** An ORM may load a bigint as text. */
export function byKey({ key, columns }: Mapping): (left: unknown, right: unknown) => number {
  return compareBy(
    key.fields.map((field) => {
      const column = columns.get(field) as Column;
      return {
        path: column.path,
        direction: 'asc',
        ...((column.type === 'bigint' || column.type === 'decimal') && { asNumber: true }),
      };
    }),
  );
}
