import type { Expression } from '../expression/expression.js';
import { junction } from '../expression/nodes.js';
import type { Fields } from '../expression/objects.js';
import { fieldIn, fieldIs, type Table } from '../querying/table.js';
import { fromExpression } from '../specification/specification.js';
import { staleError } from './versions.js';

/** Removes rows and all that they own, children first. It runs inside a transaction. */
export async function removeRows(table: Table, where: Expression): Promise<number> {
  if (table.owned.length === 0) return table.adapter.delete(fromExpression(where));
  // The rule may read the children, so the rows are chosen before any child is removed.
  const keys = (await table.select(where, { forUpdate: true })).map((record) => table.keyOf(record));
  if (keys.length === 0) return 0;
  for (const [{ link }, children] of table.owned) await removeRows(children, fieldIn(link, keys));
  return table.adapter.delete(fromExpression(fieldIn(table.mapping.key, keys)));
}

/** Removes one row, unless its version has moved on. */
export async function removeOne(table: Table, hasKey: Expression, seen: Fields): Promise<void> {
  const { version } = table.mapping;
  const where = version === undefined ? hasKey : junction('and', [hasKey, fieldIs(version, seen[version])]);
  if ((await removeRows(table, where)) === 0 && version !== undefined && (await table.exists(hasKey))) {
    throw staleError(table.mapping);
  }
}
