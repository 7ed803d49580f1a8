import type { Expression } from '../expression/expression.js';
import type { Fields } from '../expression/objects.js';
import { fieldIn, type Table } from '../querying/table.js';
import { notChanged } from '../storage/errors.js';
import { conflicts, isAsSeen, staleError } from './versions.js';

/** Removes rows and all that they own, children first. It runs inside a transaction. */
export async function removeRows(table: Table, where: Expression): Promise<number> {
  if (table.owned.length === 0) return table.adapter.delete(table.filter(where));
  // The rule may read the children, so the rows are chosen before any child is removed.
  const records = await table.select(where, { forUpdate: true, tolerant: true });
  const keys = records.map((record) => table.keyOf(record));
  return keys.length > 0 ? removeKeys(table, keys) : 0;
}

/** Removes rows that are known to be there. One that stays would be left without its children, or in a list that dropped it. */
export async function removeKeys(table: Table, keys: readonly unknown[]): Promise<number> {
  for (const [relation, children] of table.owned) {
    const spellings = await table.spellings(relation, keys);
    await removeRows(children, fieldIn(relation.link, [...keys, ...spellings.keys()]));
  }
  return deleteAll(table, fieldIn(table.mapping.key, keys), keys.length);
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
  if ((await (table.owned.length > 0 ? removeRows(table, where) : deleteAll(table, where, 1))) > 0) return;
  if (mapping.version === undefined && !adapter.autonomy) return;
  const key = table.keyOf(seen);
  const stored = (await table.having(mapping.key, [key], false)).get(key);
  if (!stored) return requireNotHidden(table, seen);
  if (conflicts(mapping, seen, stored)) throw staleError(mapping);
  // Row security that forbids a change also keeps the row from being chosen.
  if (table.owned.length > 0 && (await table.select(where, { forUpdate: true, tolerant: true })).length === 0)
    throw notChanged(mapping.name);
}

export async function requireNotHidden({ adapter, mapping }: Table, record: Fields): Promise<void> {
  if (await adapter.autonomy?.hides(record)) throw notChanged(mapping.name);
}
