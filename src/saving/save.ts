import { takenViolation } from '../entity/clash.js';
import { UniquenessError, ValidationError } from '../entity/errors.js';
import { ALWAYS, junction, negation } from '../expression/nodes.js';
import type { Fields } from '../expression/objects.js';
import { fieldIn, fieldIs, type Table } from '../querying/table.js';
import { fromExpression } from '../specification/specification.js';
import { IndexRefusal } from '../storage/adapter.js';
import { ConcurrencyError, TransactionError } from '../storage/errors.js';
import { writeBatch, type Written } from './batch.js';
import { clashesOf, keyTaken } from './check.js';
import { adopt, type Draft, withNewKey } from './draft.js';
import { removeRows } from './removal.js';
import { asInserted, asUpdated, isStale, staleError } from './versions.js';

// The steps of a save, for every store: invariants, locks, uniqueness, the row, its children.

export type Mode = 'add' | 'save';

/** Fewer rows than this are not worth a batch's savepoint. */
const SMALLEST_BATCH = 4;
const LARGEST_BATCH = 1000;

/** Saves drafts in order, all or nothing, and returns the stored entities. */
export async function saveDrafts(table: Table, drafts: readonly Draft[], mode: Mode): Promise<Fields[]> {
  const invalidAt = drafts.findIndex(({ violations }) => violations.length > 0);
  const invalid = drafts[invalidAt];
  if (invalid && invalidAt === 0) throw new ValidationError(invalid.violations);
  if (drafts.length === 0) return [];
  const attempt = (): Promise<Fields[]> =>
    table.adapter.transaction(async () => {
      // Saves in order would meet a clash among the earlier entities before they met the invalid one.
      const records = await write(table, invalid ? drafts.slice(0, invalidAt) : drafts, mode);
      if (invalid) throw new ValidationError(invalid.violations);
      return table.load(records);
    });
  try {
    return await attempt();
  } catch (error) {
    if (!(error instanceof IndexRefusal)) throw error;
  }
  // The row that beat the check is committed by now. A second run sees it, and so ends exactly as it would
  // have without the race: with the declared rule's violation, or with an update in place of an insert.
  try {
    return await attempt();
  } catch (error) {
    if (!(error instanceof IndexRefusal)) throw error;
    throw new UniquenessError([takenViolation(await error.fields())], { cause: error.cause });
  }
}

async function write(table: Table, drafts: readonly Draft[], mode: Mode): Promise<Fields[]> {
  await lock(table, drafts);
  const records: Fields[] = [];
  for (let start = 0; start < drafts.length; start += LARGEST_BATCH) {
    const chunk = drafts.slice(start, start + LARGEST_BATCH);
    const batched = table.adapter.batch && chunk.length >= SMALLEST_BATCH && (await tryBatch(table, chunk));
    if (batched) records.push(...batched);
    else for (const draft of chunk) records.push(await writeOne(table, draft, mode));
  }
  return records;
}

function lock({ adapter }: Table, drafts: readonly Draft[]): Promise<void> | undefined {
  if (!adapter.lock) return undefined;
  const names = new Set<string>();
  for (const { rules } of drafts) {
    for (const { locks } of rules) {
      if (!locks) return adapter.lock('table');
      for (const name of locks) names.add(name);
    }
  }
  // One order for everybody, so that two saves never wait for each other.
  return names.size > 0 ? adapter.lock([...names].sort()) : undefined;
}

/** A batch is only a short cut. Whatever it cannot settle is left to saves in order, which give the exact error. */
async function tryBatch(table: Table, drafts: readonly Draft[]): Promise<Fields[] | undefined> {
  try {
    return await table.adapter.transaction(async () => {
      const rows = await writeBatch(table, drafts);
      if (!rows) return undefined;
      // An earlier root's child must still clash with a child that a later root is about to drop.
      const groups = rows.some(({ existed }) => existed) ? rows.map((row) => [row]) : [rows];
      for (const group of table.owned.length > 0 ? groups : []) await writeChildren(table, group);
      return rows.map(({ record }) => record);
    });
  } catch (error) {
    if (error instanceof ConcurrencyError || error instanceof TransactionError) throw error;
    return undefined;
  }
}

async function writeOne(table: Table, draft: Draft, mode: Mode): Promise<Fields> {
  const { adapter, mapping } = table;
  const hasKey = table.hasKey(table.keyOf(draft.record));
  const clashes = await clashesOf(table, draft);
  if (mode === 'add' && draft.mayExist && (await table.exists(hasKey)))
    clashes.unshift(keyTaken(table, draft));
  if (clashes.length > 0) throw new UniquenessError(clashes);

  let updated: Fields | undefined;
  if (mode === 'save' && draft.mayExist) {
    const { owner = ALWAYS } = draft;
    const current =
      mapping.version === undefined ? ALWAYS : fieldIs(mapping.version, draft.record[mapping.version]);
    const where = fromExpression(junction('and', [hasKey, owner, current]));
    updated = await adapter.update(asUpdated(mapping, draft.record), where);
    if (!updated && draft.owner && (await table.exists(junction('and', [hasKey, negation(owner)])))) {
      throw new UniquenessError([keyTaken(table, draft)]);
    }
    if (!updated && (await isStale(table, draft))) throw staleError(mapping);
  }
  const record = updated ?? (await adapter.insert(asInserted(mapping, withNewKey(table, draft))));
  if (table.owned.length > 0) await writeChildren(table, [{ draft, record, existed: updated !== undefined }]);
  return record;
}

async function writeChildren(table: Table, rows: readonly Written[]): Promise<void> {
  for (const [relation, childTable] of table.owned) {
    const adopted: Draft[] = [];
    for (const { draft, record, existed } of rows) {
      const children = draft.children.get(relation);
      if (!children) continue;
      const ownerKey = table.keyOf(record);
      if (existed) {
        const kept = children
          .filter(({ mayExist }) => mayExist)
          .map((child) => childTable.keyOf(child.record));
        const dropped = [fieldIs(relation.link, ownerKey), negation(fieldIn(childTable.mapping.key, kept))];
        await removeRows(childTable, junction('and', dropped));
      }
      for (const child of children) adopted.push(adopt(childTable, child, relation, ownerKey));
    }
    await write(childTable, adopted, 'save');
  }
}
