import { duplicateViolation } from '../../../entities/clash.js';
import { groupBy } from '../../../rules/expression/lists.js';
import type { Table } from '../../table.js';
import { type Mode, partsOn, type Plan, removalsFrom } from '../planning/plan.js';
import { isStale, staleViolation } from '../versions.js';
import {
  type Candidate,
  type CheckedRow,
  checkRows,
  inSaveOrder,
  type Refusal,
  refusal,
} from './check-rows.js';
import { type Clashes, findClashesWithin, type OwnRows } from './clashes.js';
import { leavingScope } from './scope.js';

/** Returns all that stands in the way of a plan. With `isDryRun`, as for `check`, no write will follow. */
export async function checkBeforeWrite(plan: Plan, mode: Mode, isDryRun: boolean): Promise<Refusal[]> {
  const refusals: Refusal[] = [];
  // The scope is checked first, so that a caller cannot use uniqueness errors to learn another tenant's values.
  for (const part of plan[0].table.scope ? plan : []) refusals.push(...(await leavingScope(part, isDryRun)));
  const outside = new Set<CheckedRow | undefined>(refusals.map(({ row }) => row));
  const clashes: Clashes = new Map();
  for (const parts of groupBy(plan, ({ table }) => table.mapping.definition).values())
    findClashesWithin(parts, clashes);

  for (const { table, rows: all } of plan) {
    const { mapping } = table;
    const rows = outside.size > 0 ? all.filter((row) => !outside.has(row) && !outside.has(row.owner)) : all;
    const candidates = rows.map((row): Candidate => {
      const { violations, rules, key } = row.draft;
      const takenKey = row.isKeyTaken
        ? duplicateViolation(mapping.key.fields, mapping.key.toPublic(key))
        : undefined;
      return { row, violations, rules, takenKey };
    });
    for (const found of await checkRows(table, candidates, replacedRows(plan, table), clashes))
      refusals.push(found);
    for (const row of rows) {
      // An entity that is added keeps whatever version it has.
      const mayUpdate = row.draft.key !== null && !row.isKeyTaken && (mode === 'save' || row.owner);
      if (mayUpdate && isStale(mapping, row.draft.record, row.stored))
        refusals.push(refusal('stale', table, row, [staleViolation(mapping)]));
    }
  }
  return inSaveOrder(plan, refusals);
}

/** A stored row stops counting as a clash from the root onwards that replaces, moves or removes it. */
function replacedRows(plan: Plan, table: Table): OwnRows {
  const keys = removalsFrom(plan, table);
  for (const { rows, moved } of partsOn(plan, table))
    for (const {
      draft: { key },
      stored,
      rootIndex,
    } of rows)
      if (stored) keys.set(key, Math.min(rootIndex, moved.get(key) ?? Infinity, keys.get(key) ?? Infinity));
  return { keys, countsAgainst: (row, key) => (keys.get(key) ?? Infinity) > row.rootIndex };
}
