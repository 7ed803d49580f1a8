import type { Expression } from '../../rules/expression/expression.js';
import type { Fields } from '../../rules/expression/objects.js';
import { notChanged, RowNotChangedError } from '../errors.js';
import type { Mapping } from '../mapping/mapping.js';
import type { Table } from '../table.js';
import { conflicts, isAsSeen, staleError } from './versions.js';

/** Removes rows and all that they own, children first. It runs inside a transaction. */
export async function removeRows(table: Table, where: Expression): Promise<number> {
  if (!hasDependants(table)) return table.adapter.delete(table.filter(where));
  // The rule may read the children, so the rows are chosen before any child is removed.
  const keys = (await table.select(where, LOCKING)).map((record) => table.keyOf(record));
  const below = new Map<unknown, Set<unknown>>();
  const count = await removeKeys(table, keys, below);
  return count + keys.filter((key) => below.get(table.mapping.name)?.has(key)).length;
}

const LOCKING = { forUpdate: true, tolerant: true };

function hasDependants({ related }: Table): boolean {
  return related.some(([{ isOwned, links }]) => isOwned || links);
}

/**
 * Removes rows that are known to be there. One that stays would be left without its children, or in a list that dropped it.
 * `below` collects the children's keys, by table.
 */
export async function removeKeys(
  table: Table,
  keys: readonly unknown[],
  below = new Map<unknown, Set<unknown>>(),
  depth = 0,
): Promise<number> {
  // Only rows that own each other lead deeper than there are rows.
  const isCycle = depth > [...below.values()].reduce((sum, { size }) => sum + size, 0);
  for (const [relation, target] of keys.length > 0 && !isCycle ? table.related : []) {
    const { link, links, isOwned } = relation;
    if (!isOwned && !links) continue;
    const children = links ? table.tableOf(links) : target;
    const { unlimited, mapping } = children;
    const owners = [...keys, ...(await table.spellings(relation, keys)).keys()];
    if (!hasDependants(children) && !children.isLimited) {
      for (const batch of link.batches(owners))
        await unlimited.adapter.delete(unlimited.filter(link.among(batch)));
      continue;
    }
    const own = (await unlimited.selectBy(link, owners, LOCKING)).map((record) => children.keyOf(record));
    if (children.isLimited && (await children.selectBy(link, owners, LOCKING)).length < own.length)
      throw ownsOutside(mapping);
    const known = below.get(mapping.name) ?? new Set();
    below.set(mapping.name, known);
    for (const key of own) known.add(key);
    await removeKeys(children, own, below, depth + 1);
  }
  let count = 0;
  const { key } = table.mapping;
  for (const batch of key.batches(keys))
    count += await deleteAll(table.unlimited, key.among(batch), batch.length);
  return count;
}

function ownsOutside({ name }: Mapping): RowNotChangedError {
  return new RowNotChangedError(
    `The row owns one of ${name} that is outside within(), so neither was removed. Remove it through a repository that sees both.`,
  );
}

async function deleteAll(table: Table, where: Expression, expected: number): Promise<number> {
  const { autonomy } = table.adapter;
  const filter = table.filter(where);
  const before = await autonomy?.snapshot(filter);
  const count = await table.adapter.delete(filter);
  if (count >= expected || !autonomy || !(await table.exists(where))) return count;
  // A trigger that marks a row as deleted has removed it in the table's own way.
  if (before !== undefined && before !== (await autonomy.snapshot(filter))) return count;
  throw notChanged(table.mapping.name);
}

/** Removes one row. If none goes, it was gone already, or its version has moved on, or it may not be removed. */
export async function removeOne(table: Table, seen: Fields): Promise<void> {
  const { mapping, adapter } = table;
  const where = isAsSeen(table, seen);
  if ((await (hasDependants(table) ? removeRows(table, where) : deleteAll(table, where, 1))) > 0) return;
  if (mapping.version === undefined && !adapter.autonomy) return;
  const key = table.keyOf(seen);
  const stored = (await table.having(mapping.key, [key], false)).get(key);
  if (!stored) return requireNotHidden(table, seen);
  if (conflicts(mapping, seen, stored)) throw staleError(mapping);
  // Row security that forbids a change also keeps the row from being chosen.
  if (hasDependants(table) && (await table.select(where, { forUpdate: true, tolerant: true })).length === 0)
    throw notChanged(mapping.name);
}

export async function requireNotHidden({ adapter, mapping }: Table, record: Fields): Promise<void> {
  if (await adapter.autonomy?.hides(record)) throw notChanged(mapping.name);
}
