import { takenViolation } from '../entity/clash.js';
import { UniquenessError, ValidationError } from '../entity/errors.js';
import { type Fields, groupBy } from '../expression/objects.js';
import type { Table } from '../querying/table.js';
import { IndexRefusal } from '../storage/errors.js';
import { carryOut } from './carry-out.js';
import { checkPlan } from './check.js';
import type { Draft } from './draft.js';
import { lockDrafts } from './locks.js';
import { type Mode, planWrite, type TablePlan } from './plan.js';
import { recheck } from './recheck.js';
import { staleError } from './versions.js';

/** Saves drafts as if in order, all or nothing, and returns the stored entities. */
export async function saveDrafts(table: Table, drafts: readonly Draft[], mode: Mode): Promise<Fields[]> {
  const invalidAt = drafts.findIndex(({ violations }) => violations.length > 0);
  const invalid = drafts[invalidAt];
  if (invalid && invalidAt === 0) throw new ValidationError(invalid.violations);
  if (drafts.length === 0) return [];
  // Saves in order would meet a clash among the earlier entities before they met the invalid one.
  const valid = invalid ? drafts.slice(0, invalidAt) : drafts;
  for (let isRepeat = false; ; isRepeat = true) {
    try {
      return await table.adapter.transaction(async () => {
        await lockDrafts(table, valid);
        const records: Fields[][] = [];
        for (const batch of batchesOf(table, valid)) records.push(await write(table, batch, mode, isRepeat));
        if (invalid) throw new ValidationError(invalid.violations);
        return table.load(records.flat());
      });
    } catch (error) {
      // A row that beat the check is committed by now. A second run sees it, and so ends exactly as it would have
      // without the race. It writes row by row, since an index may also refuse the order within one statement.
      if (!(error instanceof IndexRefusal)) throw error;
      if (isRepeat) throw new UniquenessError([takenViolation(await error.fields())], { cause: error.cause });
    }
  }
}

async function write(table: Table, drafts: readonly Draft[], mode: Mode, singly: boolean): Promise<Fields[]> {
  const plan = await planWrite(table, drafts, mode, true);
  for (const { row, violations, staleIn } of await checkPlan(plan, mode)) {
    if (!staleIn) throw new UniquenessError(violations);
    // A user's adapter did not lock what it read, so the condition of its update decides.
    if (table.adapter.builtIn || !row.stored) throw staleError(staleIn);
  }
  const written = await carryOut(plan, singly);
  await recheck(plan, written);
  return (plan[0] as TablePlan).rows.map((row) => written.get(row) as Fields);
}

/** A plan has each root once, so a repeated key starts the next. */
function batchesOf({ adapter }: Table, drafts: readonly Draft[]): Iterable<Draft[]> {
  let seen = new Set<unknown>();
  const batches = groupBy(drafts, ({ key }) => {
    if (!adapter.builtIn || (key !== null && seen.has(key))) seen = new Set();
    return seen.add(key);
  });
  return batches.values();
}
