import { ownMessageOf } from '../../entities/clash.js';
import { UniquenessError, ValidationError } from '../../entities/errors.js';
import { groupBy } from '../../rules/expression/lists.js';
import type { Fields } from '../../rules/expression/objects.js';
import { fieldsOf } from '../../rules/expression/paths.js';
import { carryOut, type Written } from '../../stores/base/writing.js';
import type { Includes, TableFacts } from '../../stores/contract.js';
import { IndexRefusal } from '../errors.js';
import { loadsAlike } from '../mapping/column-values.js';
import { load } from '../querying/relations.js';
import type { Table } from '../table.js';
import { attempt, StartAgain } from './attempts.js';
import { recheck } from './checking/after-write.js';
import { checkPlan } from './checking/before-write.js';
import { errorFor, type Refusal } from './checking/check-rows.js';
import { claimsOf } from './checking/clashes.js';
import { leftScope } from './checking/scope.js';
import { descendantsOf, type Draft, isSurelyInvalid, violationsIn } from './drafts/draft.js';
import { SaveLocks } from './locks.js';
import { type Mode, type Plan, planWrite } from './planning/plan.js';
import { requireNotHidden } from './removal.js';

/** One call of `save`, `add` or `saveAll`, through all of its tries. */
interface Call {
  readonly table: Table;
  readonly mode: Mode;
  readonly locks: SaveLocks;
  /** Set once an index has refused a try. */
  singly: boolean;
}

/** Saves drafts as if in order, all or nothing, and returns the stored entities. */
export async function saveDrafts(
  table: Table,
  drafts: readonly Draft[],
  mode: Mode,
  includes: Includes,
): Promise<Fields[]> {
  const invalidAt = drafts.findIndex(isSurelyInvalid);
  const invalid = drafts[invalidAt];
  if (invalid && invalidAt === 0) throw new ValidationError(violationsIn(invalid));
  if (drafts.length === 0) return [];
  // Saves in order would meet a clash among the earlier entities before they met the invalid one.
  const valid = invalid ? drafts.slice(0, invalidAt) : drafts;
  const call: Call = { table, mode, locks: new SaveLocks(), singly: false };
  const writeAll = async (facts: TableFacts): Promise<Fields[]> => {
    await call.locks.takeFor(table, valid);
    const records: Fields[] = [];
    for (const batch of batchesOf(table, valid))
      for (const record of await write(call, batch, facts)) records.push(record);
    if (invalid) throw new ValidationError(violationsIn(invalid));
    return load(table, records, includes);
  };
  return attempt(table, writeAll, async (error) => {
    if (!(error instanceof IndexRefusal)) return false;
    if (call.singly) throw inOwnWords(await error.explain(mode === 'save'), valid);
    // A row that beat the check is committed by now. A second try sees it, and so ends exactly as it would have
    // without the race. It writes row by row, since an index may also refuse the order within one statement.
    return (call.singly = true);
  });
}

/** An index that stands for a key with a message of its own refuses in those words. */
function inOwnWords(error: Error, drafts: readonly Draft[]): Error {
  const fields = error instanceof UniquenessError && error.violations[0]?.fields.toSorted().join();
  for (const { rules } of drafts.flatMap((draft) => [draft, ...descendantsOf(draft)])) {
    const rule = rules.find(
      ({ declared }) => ownMessageOf(declared) && fieldsOf(declared).sort().join() === fields,
    );
    if (rule) return new UniquenessError([rule.violation(undefined)], { cause: error.cause });
  }
  return error;
}

async function write(call: Call, drafts: readonly Draft[], facts: TableFacts): Promise<Fields[]> {
  const { table, mode, locks } = call;
  const plan = await planWrite(table, drafts, mode, true, facts);
  for (const { table: own, rows } of plan) {
    const revised = rows.filter(({ draft, given }) => draft.rules !== given.rules);
    if (revised.length > 0) await locks.add(own, claimsOf(revised));
  }
  // A user's adapter did not lock what it read, so the condition of its update decides what is stale.
  const decided = ({ kind, row }: Refusal): boolean =>
    kind !== 'stale' || table.adapter.builtIn || !row.stored;
  const [first, ...rest] = (await checkPlan(plan, mode)).filter(decided);
  if (first?.kind === 'stale' && !first.row.stored)
    await requireNotHidden(first.table, first.row.draft.record);
  if (first) throw errorFor([first, ...rest]);
  for (const { draft, stored } of facts.countsKeys && mode === 'save' ? plan[0].rows : [])
    if (draft.key !== null && !stored) await requireNotHidden(table, draft.record);

  const written = await carryOut(plan, call.singly);
  if (overridesCaller(plan, written) && (await table.facts()) !== facts) throw new StartAgain();
  for (const part of table.scope ? plan : []) {
    const [left] = await leftScope(part, written);
    if (left) throw errorFor([left]);
  }
  // A user's adapter answers for what it stores.
  const [late, ...later] = table.adapter.builtIn ? await recheck(plan, written, locks) : [];
  if (late) throw errorFor([late, ...later]);
  return plan[0].rows.map((row) => written.get(row) as Fields);
}

/** Dropping a value that the caller set is right only if its column is still computed, so that is looked up again. */
function overridesCaller(plan: Plan, written: Written): boolean {
  const doubted = plan.filter(({ table, rows }) =>
    rows.some((row) =>
      row.ignored.some(
        (field) =>
          !loadsAlike(
            table.records.valueIn(row.given.record, field),
            table.records.valueIn(written.get(row) as Fields, field),
          ),
      ),
    ),
  );
  for (const { table } of doubted) table.adapter.autonomy?.doubtFacts();
  return doubted.length > 0;
}

/** A plan has each root once, so a repeated key starts the next. */
function batchesOf({ adapter }: Table, drafts: readonly Draft[]): Iterable<readonly Draft[]> {
  if (drafts.length === 1) return [drafts];
  let seen = new Set<unknown>();
  const batches = groupBy(drafts, ({ key }) => {
    if (!adapter.builtIn || (key !== null && seen.has(key))) seen = new Set();
    return seen.add(key);
  });
  return batches.values();
}
