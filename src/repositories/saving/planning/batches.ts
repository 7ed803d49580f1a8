import { groupBy } from '../../../rules/expression/lists.js';
import { tupleIn, tupleText, type UniqueRule } from '../drafts/unique-rules.js';
import type { PlannedRow } from './rows.js';

/**
 * Rows that one statement can write: new neighbours of one kind, and then stored rows that change the same fields.
 * Inserts come first, since an update may refer to one.
 */
export function inBulk(rows: readonly PlannedRow[]): Iterable<readonly PlannedRow[]> {
  if (rows.length < 2) return rows.length > 0 ? [rows] : [];
  let run = 0;
  let last: string | undefined;
  const inOrder = [...rows.filter(({ stored }) => !stored), ...rows.filter(({ stored }) => stored)];
  const groups = groupBy(inOrder, ({ stored, draft, changed, omitted }) => {
    const kind = stored ? 'update' : JSON.stringify([draft.key === null, omitted]);
    if (kind !== last) [run, last] = [run + 1, kind];
    return JSON.stringify([run, changed]);
  });
  return groups.values();
}

/** One row at a time, each after the rows that give up a value which it takes. A true swap has no such order. */
export function oneByOne(rows: readonly PlannedRow[]): PlannedRow[][] {
  const holders = new Map<string, Map<string, PlannedRow[]>>();
  const holdersOf = ({ key }: UniqueRule): PlannedRow[] => {
    if (!key) return [];
    const name = JSON.stringify([key.shape.paths, key.shape.ignoringCase]);
    if (!holders.has(name))
      holders.set(
        name,
        groupBy(rows, ({ stored }) => (stored ? tupleIn(key.shape, stored) : '')),
      );
    return holders.get(name)?.get(tupleText(key.shape, key.values)) ?? [];
  };
  const seen = new Set<PlannedRow>();
  const ordered = new Set<PlannedRow>();
  // A shifted list is one long chain, so this does not recurse.
  const pending = rows.toReversed();
  for (let row = pending.pop(); row; row = pending.pop()) {
    const first = seen.has(row)
      ? []
      : row.draft.rules.flatMap(holdersOf).filter((other) => other !== row && !seen.has(other));
    seen.add(row);
    if (first.length > 0) pending.push(row, ...first);
    else ordered.add(row);
  }
  return Array.from(ordered, (row) => [row]);
}
