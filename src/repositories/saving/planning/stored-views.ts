// An entity may hold a mere key where it refers to another, and may lack a relation or a column. A view shows it to a rule
// with the stored values in those places. It changes nothing in the entity, whose class may have private state.

import type { Path } from '../../../rules/expression/expression.js';
import { groupBy, itemsOf } from '../../../rules/expression/lists.js';
import { type Fields, isFunction, isObject } from '../../../rules/expression/objects.js';
import { readPath, toPath } from '../../../rules/expression/paths.js';
import type { Row } from '../../mapping/forms.js';
import type { Relation } from '../../mapping/mapping.js';
import { relationAt } from '../../mapping/table-shape.js';
import { relatedTo } from '../../querying/relations.js';
import type { Table } from '../../table.js';
import { onlyRefers } from '../drafts/invariants.js';

/** An entity, the relations that it holds, and a record that has its stored or planned columns and foreign keys. */
export interface Viewed {
  readonly entity: Fields;
  readonly held: Fields;
  readonly record: Fields;
}

/** Returns the entity of the same save that has this key in this table. It counts in place of the stored one. */
export type SavedAlong = (table: Table, key: unknown) => Viewed | undefined;

/** Returns a view of each entity in which these paths lead to what will be stored. */
export async function viewsOf(
  table: Table,
  entities: readonly Viewed[],
  paths: readonly Path[],
  savedAlong: SavedAlong,
): Promise<Fields[]> {
  const { mapping } = table;
  let views = entities.map(({ entity }) => entity);
  const starts = paths.map((path) => [path, ...relationAt(mapping, path)] as const);
  for (const [relation, group] of groupBy(starts, ([, start]) => start)) {
    const rests = group.map(([path, , steps]) => path.slice(steps));
    if (relation) {
      const values = await relatedViews(table, entities, relation, rests, savedAlong);
      views = views.map((view, at) => overlay(view, toPath(relation.field), values[at]));
      continue;
    }
    for (const path of rests.filter((own) => mapping.columns.has(own.join('.'))))
      views = views.map((view, at) =>
        readPath(view, path) === undefined ? overlay(view, path, readPath(entities[at]?.record, path)) : view,
      );
  }
  return views;
}

/** Returns, for each owner, the view of what a relation will hold. */
async function relatedViews(
  table: Table,
  owners: readonly Viewed[],
  relation: Relation,
  paths: readonly Path[],
  savedAlong: SavedAlong,
): Promise<unknown[]> {
  const { field, kind, isReference, foreignKey } = relation;
  const target = table.tableOf(relation.target);
  const { key, records } = target.mapping;
  const given = await Promise.all(owners.map(({ held }) => held[field]));
  // The planned foreign key decides what a reference leads to, unless its target is saved along with the entity.
  const isGiven = (at: number): boolean => given[at] !== undefined && !(isReference && onlyRefers(relation));
  const toLoad = owners.filter((_, at) => !isGiven(at)).map(({ record }) => record);
  const loaded = toLoad.length > 0 ? (await relatedTo(table, toLoad, relation, new Map())).reverse() : [];
  const lists = owners.map(({ record }, at) => {
    const stub = isReference && savedAlong(target, foreignKey.idIn(record))?.entity;
    const value = isGiven(at) ? given[at] : (loaded.pop() ?? stub);
    return (kind === 'many' ? (itemsOf(value, toPath(field)) ?? []) : [value]).filter(isObject);
  });

  const idOf = (item: Fields): unknown => records.canonicalId(key, key.idIn(item));
  const isWhole = (item: Fields, at: number): boolean =>
    !(isGiven(at) && onlyRefers(relation)) &&
    paths.every((path) => !relationAt(target.mapping, path)[0] && readPath(item, path) !== undefined);
  const ids = lists.flatMap((items, at) => items.filter((item) => !isWhole(item, at)).map(idOf));
  const stored = await target.findForWriteBy(
    key,
    [...new Set(ids)].filter((id) => id !== null),
    'none',
  );
  const viewed = lists.map((items, at) =>
    items.flatMap((item): Viewed[] => {
      const [along, row] = [savedAlong(target, idOf(item)), stored.get(idOf(item))];
      if (along) return [along];
      if (!isGiven(at)) return [{ entity: item, held: {}, record: row ?? item }];
      if (!onlyRefers(relation)) return [{ entity: item, held: item, record: recordOf(target, item, row) }];
      return row ? [{ entity: records.rebuild(row, {}, row), held: {}, record: row }] : [];
    }),
  );
  const views = (await viewsOf(target, viewed.flat(), paths, savedAlong)).reverse();
  return viewed.map((items) =>
    kind === 'many' ? items.map(() => views.pop()) : ((items[0] && views.pop()) ?? null),
  );
}

/** Returns the stored row of an entity that is saved along with its owner, with the foreign keys that the entity gives. */
function recordOf({ mapping }: Table, entity: Fields, row: Row | undefined): Fields {
  let record: Fields = row ?? {};
  for (const { isReference, field, foreignKey, joinKeys } of mapping.relations.values()) {
    const id = isReference ? (joinKeys[1].idIn(entity[field]) ?? foreignKey.idIn(entity)) : null;
    if (id !== null || (isReference && entity[field] === null))
      record = mapping.records.withFields(record, foreignKey.fieldsOf(id));
  }
  return record;
}

/** Returns an object that reads as `base` does, apart from the value at one path. */
export function overlay(base: unknown, [step, ...rest]: Path, value: unknown): Fields {
  const holder = Object(base) as Fields;
  const own = rest.length > 0 ? overlay(holder[step ?? ''], rest, value) : value;
  const handler: ProxyHandler<Fields> = {
    get(_, name) {
      const member: unknown = name === step ? own : Reflect.get(holder, name);
      return isFunction(member) && name !== 'constructor' ? member.bind(holder) : member;
    },
    getPrototypeOf: () => Reflect.getPrototypeOf(holder),
  };
  return new Proxy({}, handler);
}
