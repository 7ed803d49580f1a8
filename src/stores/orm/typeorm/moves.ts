// A child that one entity of a save gives up, and another takes, would be dropped by TypeORM as the first one's orphan.

import type { EntityManager, EntityMetadata } from 'typeorm';
import type { Relation } from '../../../repositories/mapping/mapping.js';
import type { Table } from '../../../repositories/table.js';
import { getOrMake } from '../../../rules/expression/lists.js';
import { type Fields, isObject } from '../../../rules/expression/objects.js';
import type { NewRow } from '../../base/base-table.js';
import type { RowChange } from '../../contract.js';
import type { RelationMetadata } from './model.js';

/** One owner's list of children, or its one child. */
export interface Listing {
  readonly owner: Fields;
  readonly children: readonly Fields[];
}

/** A listed child that is stored, with the ids of the owner that lists it and of the one that it has now. */
export interface ListedChild {
  readonly id: unknown;
  readonly child: Fields;
  readonly owner: Fields;
  readonly wanted: unknown;
  readonly current: unknown;
}

export function holdsChildren({ isOneToMany, isOneToOneNotOwner }: RelationMetadata): boolean {
  return isOneToMany || isOneToOneNotOwner;
}

/** Locks the listed children that are stored, and finds out whose they are. */
export async function listedChildren(
  tableOf: (entity: EntityMetadata) => Table,
  relation: RelationMetadata,
  lists: readonly Listing[],
): Promise<{ owners: Set<unknown>; children: ListedChild[] }> {
  const table = tableOf(relation.inverseEntityMetadata);
  const { foreignKey, joinKeys } = tableOf(relation.entityMetadata).mapping.relations.get(
    relation.propertyPath,
  ) as Relation;
  const listed = lists.flatMap(({ owner, children }) =>
    children.map((child) => ({ id: table.keyOf(child), child, owner, wanted: joinKeys[0].idIn(owner) })),
  );
  const ids = listed.map(({ id }) => id).filter((id) => id !== null);
  const stored = await table.findForWriteBy(table.mapping.key, ids, 'required');
  const children = listed
    .filter(({ id }) => stored.has(id))
    .map((each) => ({ ...each, current: foreignKey.idIn(stored.get(each.id)) }));
  return { owners: new Set(lists.map(({ owner }) => joinKeys[0].idIn(owner))), children };
}

/** For each new entity of a save, by its unmapped fields, the stored children that another entity gives up to it. */
const released = new WeakMap<Fields, Released[]>();

export interface Released {
  readonly relation: RelationMetadata;
  readonly id: unknown;
}

export function releasedTo({ unmapped }: NewRow): readonly Released[] {
  return released.get(unmapped) ?? [];
}

/**
 * Gives each such child its new owner before TypeORM looks, so that it is neither an orphan nor a stranger. An owner that
 * is new is inserted before the others are updated, so it only needs leave to take the child.
 */
export async function moveChildren(
  manager: EntityManager,
  tableOf: (entity: EntityMetadata) => Table,
  metadata: EntityMetadata,
  rows: readonly RowChange[],
): Promise<void> {
  for (const { unmapped } of rows) released.delete(unmapped);
  const byRecord = new Map<Fields, RowChange>(rows.map((row) => [row.record, row]));
  for (const relation of metadata.relations.filter(({ isOneToMany }) => isOneToMany)) {
    const lists = rows.flatMap(({ record, unmapped }) => {
      const children = unmapped[relation.propertyPath];
      return Array.isArray(children) ? { owner: record, children: children.filter(isObject) } : [];
    });
    if (lists.length < 2) continue;
    const { owners, children } = await listedChildren(tableOf, relation, lists);
    const claimed = new Set(children.filter(({ wanted, current }) => wanted === current).map(({ id }) => id));
    for (const { id, child, owner, current } of children) {
      const row = byRecord.get(owner);
      if (!row || current === null || claimed.has(id) || !owners.has(current)) continue;
      claimed.add(id);
      const links = manager.createQueryBuilder().relation(metadata.target, relation.propertyPath);
      if (row.stored) await links.of(owner).add(relation.inverseEntityMetadata.getEntityIdMap(child));
      else getOrMake(released, row.unmapped, () => []).push({ relation, id });
    }
  }
}
