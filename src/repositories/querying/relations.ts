import { InvalidArgumentError, kindOf } from '../../rules/expression/errors.js';
import type { Path } from '../../rules/expression/expression.js';
import { getOrMake, groupBy } from '../../rules/expression/lists.js';
import { absence, junction, negation } from '../../rules/expression/nodes.js';
import type { Fields } from '../../rules/expression/objects.js';
import { readPath, toPath } from '../../rules/expression/paths.js';
import type { Includes } from '../../stores/contract.js';
import type { Entity, Row } from '../mapping/forms.js';
import type { Ids, Key } from '../mapping/key.js';
import type { LinkTable, Mapping, Relation } from '../mapping/mapping.js';
import { relationAt } from '../mapping/table-shape.js';
import { NO_INCLUDES, type Table } from '../table.js';
import { keyOrder } from './ordering.js';

/** Adds to `base` the relations that these paths lead through. With no `base`, it starts from the eager relations. */
export function includesOf(mapping: Mapping, paths: readonly Path[] = [], base = eagerOf(mapping)): Includes {
  const includes = new Map(base);
  const starts = paths.map((path) => [path, ...relationAt(withoutColumns(mapping), path)] as const);
  for (const [relation, group] of groupBy(starts, ([, start]) => start)) {
    const beneath = group.map(([path, , steps]) => path.slice(steps));
    if (relation) includes.set(relation, includesOf(relation.target, beneath, includes.get(relation)));
  }
  return includes;
}

/** The name of a relation to load means the relation, even if a column has it too. */
function withoutColumns({ relations }: Mapping): Pick<Mapping, 'columns' | 'relations'> {
  return { columns: new Map(), relations };
}

const eagerByMapping = new WeakMap<Mapping, Includes>();

function eagerOf(mapping: Mapping): Includes {
  return getOrMake(eagerByMapping, mapping, () => {
    const eager = [...mapping.relations.values()].filter(({ isEager }) => isEager);
    return new Map(eager.map((relation) => [relation, eagerOf(relation.target)]));
  });
}

/** Checks the dotted name of a relation, as `including` takes it, and returns its path. */
export function relationPath(mapping: Mapping, given: unknown): Path {
  if (typeof given !== 'string')
    throw new InvalidArgumentError(
      `A relation to load is ${kindOf(given)}. Pass the names of relations, one by one.`,
    );
  const path = toPath(given);
  for (let [source, rest] = [mapping, path]; rest.length > 0;) {
    const [relation, steps] = relationAt(withoutColumns(source), rest);
    const [field = ''] = rest;
    if (!relation)
      throw new InvalidArgumentError(
        `The relations to load name ${given}, but ${field} is no relation of ${source.name}. ` +
          `${source.remedyForMissing?.(field).concat('. ') ?? ''}Its relations are: ${[...source.relations.keys()].join(', ') || 'none'}.`,
      );
    [source, rest] = [relation.target, rest.slice(steps)];
  }
  return path;
}

/** Loads one relation for each of these records, which need not be stored yet. A reference follows their foreign key. */
export async function relatedTo(
  table: Table,
  records: readonly Fields[],
  relation: Relation,
  includes = includesOf(relation.target),
): Promise<unknown[]> {
  if (relation.isReference) return loadOne(table, records, relation, includes);
  const copies = records.map((record) => ({ ...record }));
  const rows = await table.store.loadRelations(copies, new Map([[relation, includes]]));
  return rows.map((row) => readPath(row, toPath(relation.field)) ?? (relation.kind === 'one' ? null : []));
}

/** Loads the target of a `one` relation for each record, or null where there is none. */
export async function loadOne(
  table: Table,
  records: readonly Fields[],
  relation: Relation,
  includes: Includes,
): Promise<(Entity | null)[]> {
  const target = table.tableOf(relation.target);
  const [near, far] = relation.joinKeys;
  const load = async (key: Key, wanted: Ids): Promise<Map<unknown, Entity[]>> =>
    entitiesByOwner(target, await selectOwned(target, key, wanted), includes);
  const ids = records.map((record) => near.idIn(record));
  const distinct = [...new Set(ids)].filter((id) => id !== null);
  const exact = await load(far, distinct);
  const missing = distinct.filter((id) => !exact.has(id));
  const keys = await table.inexactForeignKeys(relation, missing);
  const inexact = await load(target.mapping.key, [...keys.values()]);
  return ids.map((id) => (exact.get(id) ?? inexact.get(keys.get(id)))?.[0] ?? null);
}

/** Related rows, and at the same index the id through which each belongs to its owner. */
export interface OwnedRows {
  readonly rows: Row[];
  readonly owners: Ids;
}

/** Selects the rows in which `key` has one of these ids. `inexact` maps some of those ids to the owner that they mean. */
export async function selectOwned(
  target: Table,
  key: Key,
  ids: Ids,
  inexact?: ReadonlyMap<unknown, unknown>,
): Promise<OwnedRows> {
  const rows = await target.findBy(key, ids, keyOrder(target.mapping));
  return { rows, owners: rows.map((row) => inexact?.get(key.idIn(row)) ?? key.idIn(row)) };
}

export async function entitiesByOwner(
  target: Table,
  { rows, owners }: OwnedRows,
  includes: Includes,
): Promise<Map<unknown, Entity[]>> {
  const entities = target.records.toEntities(await target.store.loadRelations(rows, includes));
  return groupBy(entities, (_, at) => owners[at]);
}

/** Finds the rows of a link table in which `key` has one of these ids, without those whose target does not load. */
export async function loadableLinks(table: Table, through: LinkTable, key: Key, ids: Ids): Promise<Row[]> {
  const hasTarget = negation(absence([through.toTarget.field]));
  let links: Row[] = [];
  for (const batch of key.batches(ids)) {
    const where = table.where(junction('and', [key.matchingAny(batch), hasTarget]));
    links = links.concat(await table.store.find({ where, orderBy: [], includes: NO_INCLUDES }));
  }
  return links;
}
