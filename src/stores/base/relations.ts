import { putField } from '../../repositories/mapping/copy.js';
import type { Entity, Row } from '../../repositories/mapping/forms.js';
import type { Ids } from '../../repositories/mapping/key.js';
import type { LinkTable, Relation } from '../../repositories/mapping/mapping.js';
import { compareBy, keyOrder } from '../../repositories/querying/ordering.js';
import {
  entitiesByOwner,
  loadableLinks,
  loadOne,
  type OwnedRows,
  selectOwned,
} from '../../repositories/querying/relations.js';
import type { Table } from '../../repositories/table.js';
import { groupBy } from '../../rules/expression/lists.js';
import type { Includes } from '../contract.js';
import { baseOf } from './writing.js';

/** Puts the entities of each included relation into the rows, with one further query for each relation. */
export async function loadByFurtherQueries(table: Table, rows: Row[], includes: Includes): Promise<Row[]> {
  for (const relation of rows.length > 0 && includes.size > 0 ? table.mapping.relations.values() : []) {
    const inner = includes.get(relation);
    if (!inner) continue;
    const values = await (relation.kind === 'one'
      ? loadOne(table, rows, relation, inner)
      : loadMany(table, rows, relation, inner));
    rows.forEach((row, at) => putField(row, relation.field, values[at]));
  }
  return rows;
}

async function loadMany(table: Table, rows: Row[], relation: Relation, inner: Includes): Promise<Entity[][]> {
  const target = table.tableOf(relation.target);
  const [near, far] = relation.joinKeys;
  const ids = rows.map((row) => near.idIn(row));
  const distinct = [...new Set(ids)].filter((id) => id !== null);
  const inexact = await table.inexactForeignKeys(relation, distinct);
  const found = await (relation.linkTable
    ? baseOf(target).selectLinked(relation.linkTable, distinct)
    : selectOwned(target, far, [...distinct, ...inexact.keys()], inexact));
  const children = await entitiesByOwner(target, found, inner);
  return ids.map((id) => [...(children.get(id) ?? [])]);
}

/** Reads the links of a many-to-many relation, and then their targets, which needs no join. */
export async function selectLinked(target: Table, links: LinkTable, owners: Ids): Promise<OwnedRows> {
  const { key, records } = target.mapping;
  const linkRows = await loadableLinks(target.tableOf(links), links, links.ownerKey, owners);
  const byTarget = groupBy(linkRows, (link) => links.toTarget.foreignKey.idIn(link));
  const keys = [...byTarget.keys()].filter((id) => id !== null);
  const pairs = (await target.findBy(key, keys))
    .sort(compareBy(keyOrder(target.mapping)))
    .flatMap((row) => byTarget.get(key.idIn(row))?.map((link) => ({ row, link })) ?? []);
  const rows = pairs.map(({ row }) => records.copy(row));
  return { rows, owners: pairs.map(({ link }) => links.ownerKey.idIn(link)) };
}
