import { InvalidArgumentError } from '../expression/errors.js';
import type { Expression, Path } from '../expression/expression.js';
import { ALWAYS } from '../expression/nodes.js';
import { type Fields, groupBy, kindOf } from '../expression/objects.js';
import { toPath } from '../expression/paths.js';
import { putField } from '../mapping/copy.js';
import type { Key } from '../mapping/key.js';
import type { Mapping, Relation } from '../mapping/mapping.js';
import type { Query } from '../storage/adapter.js';
import { toSorts } from './ordering.js';
import { type Includes, NO_INCLUDES, type Table } from './table.js';

/** The entities that satisfy a rule. */
export async function findIn(
  table: Table,
  rule: Expression,
  options: Partial<Query>,
  includes: Includes,
): Promise<Fields[]> {
  return load(table, await table.select(rule, options), includes);
}

/** Turns records into entities, with one query for each relation. */
export async function load(
  table: Table,
  records: readonly Fields[],
  includes = NO_INCLUDES,
): Promise<Fields[]> {
  for (const [relation] of records.length > 0 ? table.related : []) {
    const inner = includes.get(relation.field);
    if (relation.isLoaded || inner) await attach(table, records, relation, inner);
  }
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
  const { kind, field, link } = relation;
  const target = table.tableOf(relation.target);
  const near = kind === 'one' ? link : table.mapping.key;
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
    const found = await loadBy(target.mapping.key, values);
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
    : loadBy(link, [...values, ...owners.keys()], owners));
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
      `including() got ${kindOf(given)}. Pass the names of relations, one by one.`,
    );
  const path = toPath(given);
  path.reduce(({ name, relations }, field) => {
    const relation = relations.get(field);
    if (relation) return relation.target;
    throw new InvalidArgumentError(
      `including() names ${given}, but ${field} is no relation of ${name}. Its relations are: ${[...relations.keys()].join(', ') || 'none'}.`,
    );
  }, mapping);
  return path;
}
