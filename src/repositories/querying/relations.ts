import { InvalidArgumentError, kindOf } from '../../rules/expression/errors.js';
import type { Expression, Path } from '../../rules/expression/expression.js';
import { groupBy } from '../../rules/expression/lists.js';
import { ALWAYS } from '../../rules/expression/nodes.js';
import type { Fields } from '../../rules/expression/objects.js';
import { toPath } from '../../rules/expression/paths.js';
import type { Query } from '../../stores/adapter/adapter.js';
import { type Includes, NO_INCLUDES } from '../../stores/contract.js';
import { tidyRelations } from '../../stores/orm/loaded-relations.js';
import { putField } from '../mapping/copy.js';
import type { Key } from '../mapping/key.js';
import type { Mapping, Relation } from '../mapping/mapping.js';
import type { Table } from '../table.js';
import { toSorts } from './ordering.js';

/** The entities that satisfy a rule. */
export async function findIn(
  table: Table,
  rule: Expression,
  { orderBy = [], limit, offset }: Partial<Query>,
  includes: Includes,
): Promise<Fields[]> {
  return loadSelected(table, await table.select(rule, { orderBy, limit, offset, includes }), includes);
}

/** As `load`, for the records of a query that had `includes`. */
export async function loadSelected(
  table: Table,
  records: readonly Fields[],
  includes: Includes,
): Promise<Fields[]> {
  if (!table.adapter.loadsRelations) return load(table, records, includes);
  if (includes.size > 0) await tidyRelations(table, records, includes);
  return entitiesOf(table, records);
}

/** Turns records into entities, with one query for each relation. */
export async function load(
  table: Table,
  records: readonly Fields[],
  includes = NO_INCLUDES,
): Promise<Fields[]> {
  const { adapter, mapping } = table;
  if (adapter.loadsRelations?.(includes) === false) {
    const found = await table.unlimited.selectBy(
      mapping.key,
      records.map((record) => table.keyOf(record)),
      { includes },
    );
    const byKey = new Map(found.map((entity) => [table.keyOf(entity), entity]));
    return loadSelected(
      table,
      records.map((record) => byKey.get(table.keyOf(record)) ?? record),
      includes,
    );
  }
  for (const [relation] of records.length > 0 ? table.related : []) {
    const inner = includes.get(relation.field);
    if (relation.isLoaded || inner) await attach(table, records, relation, inner);
  }
  return entitiesOf(table, records);
}

function entitiesOf(table: Table, records: readonly Fields[]): Fields[] {
  return table.records.areEntities
    ? (records as Fields[])
    : records.map((record) => table.records.toEntity(record));
}

/** Puts a relation's entities into each record. */
export async function attach(
  table: Table,
  records: readonly Fields[],
  relation: Relation,
  includes = NO_INCLUDES,
): Promise<void> {
  const { kind, field, link, isReference, ends } = relation;
  if (table.adapter.loadsRelations && !isReference) {
    const keys = records.map((record) => table.keyOf(record));
    const own = new Map([[field, includes]]);
    const found = await table.unlimited.selectBy(
      table.mapping.key,
      keys.filter((key) => key !== null),
      { includes: own },
    );
    await tidyRelations(table, found, own);
    const values = new Map(found.map((entity) => [table.keyOf(entity), entity[field]]));
    records.forEach((record, at) =>
      putField(record, field, values.get(keys[at] ?? null) ?? (kind === 'one' ? null : [])),
    );
    return;
  }
  const target = table.tableOf(relation.target);
  const [near, far] = ends ?? [table.mapping.key, link];
  const ids = records.map((record) => near.of(record));
  const values = [...new Set(ids)].filter((id) => id !== null);
  const orderBy = toSorts(undefined, target.mapping);
  const grouped = async (
    found: readonly Fields[],
    owners: readonly unknown[],
  ): Promise<Map<unknown, Fields[]>> => {
    const next = owners.values();
    return groupBy(await load(target, found, includes), () => next.next().value);
  };
  const loadBy = async (
    key: Key,
    wanted: readonly unknown[],
    spellings?: ReadonlyMap<unknown, unknown>,
  ): Promise<Map<unknown, Fields[]>> => {
    const found = await target.selectBy(key, wanted, { orderBy });
    return grouped(
      found,
      found.map((record) => spellings?.get(key.of(record)) ?? key.of(record)),
    );
  };

  if (kind === 'one') {
    const found = await loadBy(far, values);
    const keys = await table.spellings(
      relation,
      values.filter((value) => !found.has(value)),
    );
    const respelt = await loadBy(target.mapping.key, [...keys.values()]);
    records.forEach((record, at) =>
      putField(record, field, (found.get(ids[at]) ?? respelt.get(keys.get(ids[at])))?.[0] ?? null),
    );
    return;
  }
  const owners = await table.spellings(relation, values);
  const linked = relation.links && (await linkedTo(target, relation, table.tableOf(relation.links), values));
  const children = await (linked
    ? grouped(linked.records, linked.owners)
    : loadBy(far, [...values, ...owners.keys()], owners));
  records.forEach((record, at) => putField(record, field, [...(children.get(ids[at]) ?? [])]));
}

async function linkedTo(
  target: Table,
  relation: Relation,
  links: Table,
  ids: readonly unknown[],
): Promise<{ records: Fields[]; owners: unknown[] }> {
  const query = target.query(ALWAYS, { orderBy: toSorts(undefined, target.mapping) });
  const parts = [];
  for (const batch of relation.link.batches(ids))
    parts.push(await target.adapter.linked?.(query, relation, links.filter(relation.link.among(batch))));
  if (parts.length === 1 && parts[0]) return parts[0];
  return {
    records: parts.flatMap((part) => part?.records ?? []),
    owners: parts.flatMap((part) => part?.owners ?? []),
  };
}

/** `includes`, and the relations that these paths lead through. */
export function withRelationsOf(mapping: Mapping, paths: readonly Path[], includes = NO_INCLUDES): Includes {
  const all = new Map(includes);
  for (const [field, group] of groupBy(paths, ([first = '']) => first)) {
    const relation = mapping.relations.get(field);
    if (relation)
      all.set(
        field,
        withRelationsOf(
          relation.target,
          group.map((path) => path.slice(1)),
          all.get(field),
        ),
      );
  }
  return all;
}

/** Checks an argument of `including`. */
export function relationPath(mapping: Mapping, given: unknown): Path {
  if (typeof given !== 'string')
    throw new InvalidArgumentError(
      `A relation to load is ${kindOf(given)}. Pass the names of relations, one by one.`,
    );
  const path = toPath(given);
  path.reduce(({ name, relations }, field) => {
    const relation = relations.get(field);
    if (relation) return relation.target;
    throw new InvalidArgumentError(
      `The relations to load name ${given}, but ${field} is no relation of ${name}. Its relations are: ${[...relations.keys()].join(', ') || 'none'}.`,
    );
  }, mapping);
  return path;
}
