import type { Expression } from '../expression/expression.js';
import type { Fields } from '../expression/objects.js';
import { fieldIn, type Table } from '../querying/table.js';
import { isAsSeen, staleError } from './versions.js';

/** Removes rows and all that they own, children first. It runs inside a transaction. */
export async function removeRows(table: Table, where: Expression): Promise<number> {
  if (table.owned.length === 0) return table.adapter.delete(table.filter(where));
  // The rule may read the children, so the rows are chosen before any child is removed.
  const keys = (await table.select(where, { forUpdate: true })).map((record) => table.keyOf(record));
  if (keys.length === 0) return 0;
  for (const [{ link }, children] of table.owned) await removeRows(children, fieldIn(link, keys));
  return table.adapter.delete(table.filter(fieldIn(table.mapping.key, keys)));
}

/** Removes one row, unless its version has moved on. */
export async function removeOne(table: Table, seen: Fields): Promise<void> {
  if ((await removeRows(table, isAsSeen(table, seen))) > 0 || table.mapping.version === undefined) return;
  if (await table.exists(table.hasKey(table.keyOf(seen)))) throw staleError(table.mapping);
}
