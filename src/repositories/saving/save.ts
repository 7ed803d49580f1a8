import { ValidationError } from '../../entities/errors.js';
import type { Violation } from '../../rules/evaluation/violations.js';
import { groupBy } from '../../rules/expression/lists.js';
import type { Includes, TableInfo, WrittenRows } from '../../stores/contract.js';
import { sameAsLoaded } from '../mapping/column-values.js';
import type { Entity, Row } from '../mapping/forms.js';
import type { Table } from '../table.js';
import { attempt, StartAgain } from './attempts.js';
import { checkAfterWrite } from './checking/after-write.js';
import { checkBeforeWrite } from './checking/before-write.js';
import { type Refusal, throwFirst } from './checking/check-rows.js';
import { type Draft, isSurelyInvalid, violationsIn } from './drafts/draft.js';
import type { UniqueRule } from './drafts/unique-rules.js';
import { DuplicateKeyError, withDeclaredMessage } from './duplicate-key.js';
import { SaveLocks } from './locks.js';
import { toChanges } from './planning/batches.js';
import { type Mode, type Plan, planSave } from './planning/plan.js';
import type { PlannedRow } from './planning/rows.js';
import { requireNotHidden } from './removal.js';

/** The state of one call of `save`, `add` or `saveAll`, which lasts through all of its attempts. */
interface Call {
  readonly table: Table;
  readonly mode: Mode;
  readonly locks: SaveLocks;
  /** It is set once a unique index has refused an attempt. The next attempt is the last, and writes row by row. */
  wasRefusedByIndex: boolean;
}

/**
 * Saves drafts as if one after another, all or nothing, and returns the stored entities. `beforeCommit` gets those too, and
 * can still refuse the save.
 */
export async function saveDrafts(
  table: Table,
  drafts: readonly Draft[],
  mode: Mode,
  includes: Includes,
  beforeCommit?: (entities: Entity[]) => Promise<void>,
): Promise<Entity[]> {
  const invalidAt = drafts.findIndex(isSurelyInvalid);
  const invalid = drafts[invalidAt];
  if (invalid && invalidAt === 0) throw new ValidationError(violationsIn(invalid));
  if (drafts.length === 0) return [];
  // The entities before an invalid one are still saved and rolled back, since an error of theirs must be reported first.
  const valid = invalid ? drafts.slice(0, invalidAt) : drafts;
  const call: Call = { table, mode, locks: new SaveLocks(), wasRefusedByIndex: false };

  const saveAll = async (info: TableInfo): Promise<Entity[]> => {
    await call.locks.takeFor(table, valid);
    const rows: Row[] = [];
    for (const group of groupsToPlan(table, valid))
      for (const row of await saveGroup(call, group, info)) rows.push(row);
    if (invalid) throw new ValidationError(violationsIn(invalid));
    const entities = table.records.toEntities(await table.store.loadRelations(rows, includes));
    if (beforeCommit) await beforeCommit(entities);
    return entities;
  };
  return attempt(table, saveAll, async (error) => {
    if (!(error instanceof DuplicateKeyError)) return false;
    if (call.wasRefusedByIndex) throw withDeclaredMessage(await error.translate(mode === 'save'), valid);
    // A row that was stored after the check is committed by now, so a second attempt reports it as an ordinary clash.
    // That attempt writes row by row, because an index may also have refused the order of rows within one statement.
    return (call.wasRefusedByIndex = true);
  });
}

/** The steps of a save: plan it, check the plan, let the store write it, and check what was stored. */
async function saveGroup(call: Call, drafts: readonly Draft[], info: TableInfo): Promise<Row[]> {
  const { table, mode, locks } = call;
  const plan = await planSave(table, drafts, mode, 'ifAllowed', info);
  // Planning fills in stored values, which may have changed what a row's uniqueness rules must lock.
  for (const { table: ofPart, rows } of plan) {
    const rules: UniqueRule[] = [];
    for (const { draft, given } of rows) if (draft.rules !== given.rules) rules.push(...draft.rules);
    if (rules.length > 0) await locks.add(ofPart, rules);
  }
  await checkPlanOrThrow(plan, mode, info);

  const written = await table.store.write(plan.map((part) => toChanges(part, call.wasRefusedByIndex)));

  // A value that the caller set was skipped as computed. If the catalog no longer says that it is, the save starts again.
  if (dropsGivenValue(plan, written) && (await table.store.describe(true)) !== info) throw new StartAgain();
  throwFirst(await checkAfterWrite(plan, written, locks));
  return plan[0].rows.map(written);
}

/** Returns all that a save of these drafts would refuse, without locking or writing. */
export async function checkDrafts(table: Table, drafts: readonly Draft[], mode: Mode): Promise<Violation[]> {
  const plan = await planSave(table, drafts, mode, 'none', await table.store.describe());
  return (await checkBeforeWrite(plan, mode, true)).flatMap(({ violations }) => violations);
}

async function checkPlanOrThrow(plan: Plan, mode: Mode, info: TableInfo): Promise<void> {
  const [{ table, rows }] = plan;
  // If the store could not lock the stored row, only the condition of the update can tell whether a copy is stale.
  const isCertain = ({ kind, row }: Refusal): boolean =>
    kind !== 'stale' || table.store.capabilities.locksRows || !row.stored;
  const refusals = (await checkBeforeWrite(plan, mode, false)).filter(isCertain);
  // A row that seems to have been removed may only be hidden, which calls for another error.
  const [first] = refusals;
  if (first?.kind === 'stale' && !first.row.stored)
    await requireNotHidden(first.table, first.row.draft.record);
  throwFirst(refusals);
  for (const { draft, stored } of info.alwaysGeneratesKey && mode === 'save' ? rows : [])
    if (draft.key !== null && !stored) await requireNotHidden(table, draft.record);
}

function dropsGivenValue(plan: Plan, written: WrittenRows): boolean {
  const differs = ({ records }: Table, row: PlannedRow, field: string): boolean =>
    !sameAsLoaded(records.valueIn(row.given.record, field), records.valueIn(written(row), field));
  return plan.some(({ table, rows }) =>
    rows.some((row) => row.overridden.some((field) => differs(table, row, field))),
  );
}

/** A plan holds each root only once, so a key that is repeated starts a new group. */
function groupsToPlan({ store }: Table, drafts: readonly Draft[]): Iterable<readonly Draft[]> {
  if (drafts.length === 1) return [drafts];
  let seen = new Set<unknown>();
  return groupBy(drafts, ({ key }) => {
    if (!store.capabilities.writesInBulk || (key !== null && seen.has(key))) seen = new Set();
    return seen.add(key);
  }).values();
}
