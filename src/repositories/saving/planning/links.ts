import { groupBy } from '../../../rules/expression/lists.js';
import type { LinkChanges } from '../../../stores/contract.js';
import { linkRecord, type LinkTable, type Relation } from '../../mapping/mapping.js';
import { loadableLinks } from '../../querying/relations.js';
import type { Table } from '../../table.js';
import type { PlannedRow } from './rows.js';

/** Compares the many-to-many list of each row with its stored links. */
export async function planLinks(
  owners: Table,
  relation: Relation,
  linkTable: LinkTable,
  rows: readonly PlannedRow[],
): Promise<LinkChanges> {
  const table = owners.tableOf(linkTable);
  const { key, ownerKey, toTarget } = linkTable;
  const listing = rows.filter(({ draft, isKeyTaken }) => draft.links.has(relation) && !isKeyTaken);
  const storedOwners = listing.filter((row) => row.stored).map((row) => row.draft.key);
  const byOwner = groupBy(await table.findBy(ownerKey, storedOwners), (link) => ownerKey.idIn(link));
  const added: { owner: PlannedRow; targetKey: unknown }[] = [];
  const unlisted = new Map<unknown, (typeof added)[number]>();
  for (const owner of listing) {
    const had = new Set(byOwner.get(owner.draft.key)?.map((link) => toTarget.foreignKey.idIn(link)));
    const wanted = new Set(owner.draft.links.get(relation));
    for (const targetKey of wanted) if (!had.has(targetKey)) added.push({ owner, targetKey });
    for (const targetKey of had)
      if (targetKey !== null && !wanted.has(targetKey))
        unlisted.set(key.idIn(linkRecord(linkTable, owner.draft.key, targetKey)), { owner, targetKey });
  }
  // A link whose target does not load was never shown to the caller, so leaving it out of the list does not drop it.
  const loadable = await loadableLinks(table, linkTable, key, [...unlisted.keys()]);
  const shown = new Set<unknown>(loadable.map((link) => key.idIn(link)));
  return { linkTable, added, dropped: [...unlisted].flatMap(([id, link]) => (shown.has(id) ? link : [])) };
}
