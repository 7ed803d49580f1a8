import type { Table } from '../querying/table.js';
import type { Draft } from './draft.js';

/** Locks all that the drafts and their children claim, in one order, so that two saves never wait for each other. */
export async function lockDrafts(
  table: Table,
  drafts: readonly Pick<Draft, 'rules' | 'children'>[],
): Promise<void> {
  const locks = drafts.flatMap(({ rules }) => rules.flatMap((rule) => rule.locks));
  if (locks.includes(undefined)) await table.adapter.lock?.('table');
  else if (locks.length > 0) await table.adapter.lock?.([...new Set(locks as string[])].sort());
  for (const [relation, childTable] of table.owned) {
    const children = drafts.flatMap((draft) => draft.children.get(relation) ?? []);
    await lockDrafts(childTable, children);
  }
}
