import { putField } from '../../repositories/mapping/copy.js';
import type { Entity, Row } from '../../repositories/mapping/forms.js';
import type { LinkTable, Relation } from '../../repositories/mapping/mapping.js';
import { compareBy, keyOrder } from '../../repositories/querying/ordering.js';
import {
  entitiesByOwner,
  loadOne,
  type OwnedRows,
  selectOwned,
} from '../../repositories/querying/relations.js';
import type { Table } from '../../repositories/table.js';
import { groupBy } from '../../rules/expression/lists.js';
import type { Includes } from '../contract.js';

/** Selects the targets of a many-to-many relation: one row for each link, in key order, with the key of its owner. */
export type SelectLinked = (
  target: Table,
  linkTable: LinkTable,
  ownerKeys: readonly unknown[],
) => Promise<OwnedRows>;

/** Puts the entities of each included relation into the rows, with one further query for each relation. */
export async function loadByFurtherQueries(
  table: Table,
  rows: Row[],
  includes: Includes,
  linked: SelectLinked,
): Promise<Row[]> {
  for (const [relation, inner] of rows.length > 0 ? includes : []) {
    const values = await (relation.kind === 'one'
      ? loadOne(table, rows, relation, inner)
      : loadMany(table, rows, relation, inner, linked));
    rows.forEach((row, at) => putField(row, relation.field, values[at]));
  }
  return rows;
}

async function loadMany(
  table: Table,
  rows: readonly Row[],
  relation: Relation,
  includes: Includes,
  linked: SelectLinked,
): Promise<Entity[][]> {
  const target = table.tableOf(relation.target);
  const [near, far] = relation.joinKeys;
  const ids = rows.map((row) => near.idIn(row));
  const distinct = [...new Set(ids)].filter((id) => id !== null);
  const inexact = await table.inexactForeignKeys(relation, distinct);
  const found = await (relation.linkTable
    ? linked(target, relation.linkTable, distinct)
    : selectOwned(target, far, [...distinct, ...inexact.keys()], inexact));
  const children = await entitiesByOwner(target, found, includes);
  return ids.map((id) => [...(children.get(id) ?? [])]);
}

/** This `SelectLinked` needs no join: it reads the links, and then their targets. */
export const selectLinked: SelectLinked = async (target, linkTable, ownerKeys) => {
  const { key, records } = target.mapping;
  const links = await target.tableOf(linkTable).findBy(linkTable.ownerKey, ownerKeys);
  const byTarget = groupBy(links, (link) => linkTable.toTarget.foreignKey.idIn(link));
  const found = await target.findBy(
    key,
    [...byTarget.keys()].filter((id) => id !== null),
  );
  const pairs = found
    .sort(compareBy(keyOrder(target.mapping)))
    .flatMap((row) => byTarget.get(key.idIn(row))?.map((link) => ({ row, link })) ?? []);
  return {
    rows: pairs.map(({ row }) => records.copy(row)),
    owners: pairs.map(({ link }) => linkTable.ownerKey.idIn(link)),
  };
};
