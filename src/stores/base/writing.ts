import { MappingError, notChanged, RowNotChangedError } from '../../repositories/errors.js';
import type { EntityRecord, Row } from '../../repositories/mapping/forms.js';
import { linkRecord } from '../../repositories/mapping/mapping.js';
import { staleError } from '../../repositories/saving/versions.js';
import type { Table } from '../../repositories/table.js';
import { getOrMake } from '../../rules/expression/lists.js';
import type {
  Batch,
  LinkChanges,
  RowChange,
  RowUpdate,
  TableChanges,
  Where,
  WrittenRows,
} from '../contract.js';
import type { BaseTable } from './base-table.js';

/** Related tables are opened by the same store, so they too extend `BaseTable`. */
export function baseOf({ store }: Table): BaseTable {
  return store as BaseTable;
}

/** Writes a save with one statement for each batch. Owners are written first, since their children need their keys. */
export async function writeTableByTable(changes: readonly TableChanges[]): Promise<WrittenRows> {
  const results = new Map<RowChange, Row>();
  const written: WrittenRows = (change) => (results.get(change) ?? change.stored) as Row;
  for (const { table, relation, batches, removed, removesLast } of changes) {
    if (!removesLast && removed.length > 0) await removeKeys(table, removed);
    const withOwnerKey = <Change extends RowChange>(row: Change): Change => {
      if (!relation || !row.owner) return row;
      const foreignKey = relation.foreignKey.fieldsOf(relation.joinKeys[0].idIn(written(row.owner)));
      return { ...row, record: table.records.withFields(row.record, foreignKey) };
    };
    for (const batch of batches) {
      const rows = await (batch.kind === 'insert'
        ? baseOf(table).insert(batch.rows.map(withOwnerKey), batch.omitted)
        : baseOf(table).update(batch.rows.map(withOwnerKey), batch.fields));
      requireRows(table, batch, rows);
      let at = 0;
      for (const change of batch.rows) results.set(change, rows[at++] ?? (await refuse(table, change)));
    }
  }
  for (const { table, removed, removesLast } of changes) if (removesLast) await removeKeys(table, removed);
  for (const { table, links } of changes) for (const each of links) await writeLinks(table, each, written);
  return written;
}

/** A store's mistake is reported here, since the save would otherwise return an entity that is not the stored one. */
function requireRows({ mapping, store }: Table, batch: Batch, rows: readonly (Row | undefined)[]): void {
  const isComplete = Array.isArray(rows) && rows.length === batch.rows.length;
  const hasKey = (): boolean => !rows[0] || mapping.key.idIn(rows[0]) !== null;
  if (isComplete && (!store.capabilities.returnsStoredRows || hasKey())) return;
  throw new MappingError(
    `The store's ${batch.kind}() did not return the rows of ${mapping.name}. It must return one for each that it gets, with its key.`,
  );
}

/** A write that gave no row has either lost to another writer, or been skipped by row security or a trigger. */
async function refuse({ unscoped, mapping }: Table, change: RowChange | RowUpdate): Promise<never> {
  const { store } = unscoped;
  const isStillThere =
    store.capabilities.locksRows && 'where' in change && (await store.exists(change.where));
  throw isStillThere ? notChanged(mapping.name) : staleError(mapping);
}

async function writeLinks(owners: Table, changes: LinkChanges, written: WrittenRows): Promise<void> {
  const { linkTable, added, dropped } = changes;
  const { key } = linkTable;
  const table = owners.unscoped.tableOf(linkTable);
  const recordOf = ({ owner, targetKey }: (typeof added)[number]): EntityRecord =>
    linkRecord(linkTable, owners.keyOf(written(owner)), targetKey);
  for (const batch of key.batches(dropped.map((link) => key.idIn(recordOf(link)))))
    await baseOf(table).delete(table.where(key.matchingAny(batch)), 0);
  const rows = added.map((link) => ({ record: recordOf(link), entity: {}, unmapped: {} }));
  if (rows.length > 0) await baseOf(table).insert(rows, []);
}

/** Removes rows with their children and links. The rows are chosen first, since the rule may read the children. */
export async function removeWithDependants(table: Table, where: Where): Promise<number> {
  const keys = (await table.store.findForWrite(where, 'required')).map((row) => table.keyOf(row));
  const descendants: KeysByTable = new Map();
  const count = await removeKeys(table, keys, descendants);
  // In a tree, a matching row may already have gone as the child of another.
  return count + keys.filter((key) => descendants.get(table.mapping.name)?.has(key)).length;
}

type KeysByTable = Map<string, Set<unknown>>;

/** Removes the children and links of some rows. It adds the keys of the children to `descendants`. */
export async function removeDependants(
  table: Table,
  keys: readonly unknown[],
  descendants: KeysByTable = new Map(),
  depth = 0,
): Promise<void> {
  // The depth can only pass the number of descendants if rows own each other in a cycle.
  const isCycle = depth > [...descendants.values()].reduce((sum, { size }) => sum + size, 0);
  for (const relation of keys.length > 0 && !isCycle ? table.mapping.relations.values() : []) {
    const { foreignKey, linkTable, isOwned, target } = relation;
    if (!isOwned && !linkTable) continue;
    const children = table.tableOf(linkTable ?? target);
    const { unscoped, mapping } = children;
    const owners = [...keys, ...(await table.inexactForeignKeys(relation, keys)).keys()];
    if (!children.hasDependants && !children.isScoped) {
      for (const batch of foreignKey.batches(owners))
        await baseOf(unscoped).delete(unscoped.where(foreignKey.matchingAny(batch)), 0);
      continue;
    }
    const rows = await unscoped.findForWriteBy(foreignKey, owners, 'required');
    const childKeys = Array.from(rows.values(), (row) => children.keyOf(row));
    if (children.isScoped && (await children.findForWriteBy(foreignKey, owners, 'required')).size < rows.size)
      throw new RowNotChangedError(
        `The row owns one of ${mapping.name} that is outside within(), so neither was removed. Remove it through a repository that sees both.`,
      );
    for (const key of childKeys) getOrMake(descendants, mapping.name, () => new Set()).add(key);
    await removeKeys(children, childKeys, descendants, depth + 1);
  }
}

/** Removes rows that are known to exist, children first. */
async function removeKeys(
  table: Table,
  keys: readonly unknown[],
  descendants?: KeysByTable,
  depth?: number,
): Promise<number> {
  await removeDependants(table, keys, descendants, depth);
  let count = 0;
  const { unscoped, mapping } = table;
  for (const batch of mapping.key.batches(keys))
    count += await baseOf(unscoped).delete(unscoped.where(mapping.key.matchingAny(batch)), batch.length);
  return count;
}
