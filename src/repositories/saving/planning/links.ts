import { groupBy } from '../../../rules/expression/lists.js';
import { absence, junction, negation } from '../../../rules/expression/nodes.js';
import type { Fields } from '../../../rules/expression/objects.js';
import type { Id, Key } from '../../mapping/key.js';
import { type Mapping, type Relation, TARGET } from '../../mapping/mapping.js';
import type { Table } from '../../table.js';
import type { PlannedRow } from './rows.js';

/** A row of a many-to-many relation's own table. */
interface PlannedLink {
  readonly owner: PlannedRow;
  readonly target: unknown;
}

export interface LinkChanges {
  readonly table: Table;
  readonly relation: Relation;
  readonly added: readonly PlannedLink[];
  readonly dropped: readonly PlannedLink[];
}

/** A link whose target does not load was never shown to the caller, and so stays. */
export async function planLinks(
  owners: Table,
  relation: Relation,
  rows: readonly PlannedRow[],
): Promise<LinkChanges> {
  const table = owners.tableOf(relation.links as Mapping);
  const listing = rows.filter(({ draft, isTaken }) => draft.links.has(relation) && !isTaken);
  const stored = await table.selectBy(
    relation.link,
    listing.flatMap((row) => (row.stored ? [row.draft.key] : [])),
  );
  const byOwner = groupBy(stored, (record) => relation.link.of(record));
  const changes = { table, relation, added: [] as PlannedLink[], dropped: [] as PlannedLink[] };
  for (const owner of listing) {
    const had = new Set(byOwner.get(owner.draft.key)?.map((record) => targetKey(table).of(record)));
    const wanted = new Set<unknown>(owner.draft.links.get(relation));
    for (const target of wanted) if (!had.has(target as Id)) changes.added.push({ owner, target });
    for (const target of had)
      if (target !== null && !wanted.has(target)) changes.dropped.push({ owner, target });
  }
  const idOf = ({ owner, target }: PlannedLink): unknown =>
    table.keyOf(recordOf(changes, owner.draft.key, target));
  const shown = new Set<unknown>();
  for (const batch of table.mapping.key.batches(changes.dropped.map(idOf))) {
    const rule = junction('and', [table.mapping.key.among(batch), negation(absence([TARGET]))]);
    for (const record of await table.select(rule)) shown.add(table.keyOf(record));
  }
  return { ...changes, dropped: changes.dropped.filter((link) => shown.has(idOf(link))) };
}

export async function writeLinks(changes: LinkChanges, keyOf: (owner: PlannedRow) => unknown): Promise<void> {
  const table = changes.table.unlimited;
  const { key } = table.mapping;
  const toRecord = ({ owner, target }: PlannedLink): Fields => recordOf(changes, keyOf(owner), target);
  for (const batch of key.batches(changes.dropped.map((link) => key.of(toRecord(link)))))
    await table.adapter.delete(table.filter(key.among(batch)));
  if (changes.added.length > 0) await table.adapter.insert(changes.added.map(toRecord), []);
}

/** Where the two foreign keys share a column, such as a tenant, the owner's value stands. */
function recordOf({ table, relation }: LinkChanges, owner: unknown, target: unknown): Fields {
  return { ...targetKey(table).fieldsOf(target), ...relation.link.fieldsOf(owner) };
}

function targetKey({ mapping }: Table): Key {
  return (mapping.relations.get(TARGET) as Relation).link;
}
