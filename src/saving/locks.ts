import type { Table } from '../querying/table.js';
import type { Draft } from './draft.js';
import type { UniqueRule } from './unique-rules.js';

/** Locks all that the drafts and their children claim. Tables and names have one order, so two saves never wait for each other. */
export async function lockDrafts(table: Table, drafts: readonly Draft[]): Promise<void> {
  await lockRules(
    table,
    drafts.flatMap(({ rules }) => rules),
  );
  for (const [relation, children] of table.owned)
    await lockDrafts(
      children,
      drafts.flatMap((draft) => draft.children.get(relation) ?? []),
    );
}

export async function lockRules({ adapter }: Table, rules: readonly UniqueRule[]): Promise<void> {
  if (rules.some(({ locks }) => !locks)) return adapter.lock?.('table');
  const names = new Set(rules.flatMap(({ locks = [] }) => locks));
  if (names.size > 0) await adapter.lock?.([...names].sort());
}
