import { getOrMake, groupBy, type NonEmpty, runsOf } from '../../../rules/expression/lists.js';
import { junction } from '../../../rules/expression/nodes.js';
import { Fingerprints } from '../../../rules/specification/fingerprint.js';
import type { Batch, RowUpdate, TableChanges } from '../../../stores/contract.js';
import type { Table } from '../../table.js';
import { withNewKey } from '../drafts/keys.js';
import { keyTextIn, shapeText, textOfKey } from '../drafts/record-keys.js';
import { type UniqueRule } from '../drafts/unique-rules.js';
import { sameKeyAndVersion, withFirstVersion, withNextVersion } from '../versions.js';
import type { TablePlan } from './plan.js';
import type { PlannedRow } from './rows.js';

/** Turns a checked plan for one table into what the store is to write. New keys and versions are assigned here. */
export function toChanges(
  { table, relation, rows, removed, removesLast, links }: TablePlan,
  rowByRow: boolean,
): TableChanges {
  const due = rows.filter(({ stored, changed }) => !stored || changed.length > 0);
  // A stored child may give up a value of a constraint that no rule declares, and a new child may take that value.
  const refersToItself = table.related.some(([, { mapping }]) => mapping.name === table.mapping.name);
  if (rowByRow && relation && !refersToItself) due.sort((a, b) => Number(!a.stored) - Number(!b.stored));
  const batches = (rowByRow ? oneByOne(due) : inBulk(due)).map((group) => toBatch(table, group));
  return { table, relation, rows, batches, removed: [...removed.keys()], removesLast, links };
}

function toBatch({ mapping, unscoped, store }: Table, rows: NonEmpty<PlannedRow>): Batch {
  const updates: RowUpdate[] = [];
  for (const row of rows) {
    const { stored } = row;
    const { record } = row.draft;
    row.record = stored
      ? withNextVersion(mapping, record)
      : withFirstVersion(mapping, withNewKey(mapping, record));
    const keys = store.verifier && row.draft.rules.filter(({ key }) => key).map(({ where }) => where);
    if (keys?.length) row.claims = unscoped.where(junction('and', keys));
    if (stored)
      updates.push(Object.assign(row, { stored, where: unscoped.where(sameKeyAndVersion(mapping, record)) }));
  }
  const [{ stored, changed, omitted }] = rows;
  return stored ? { kind: 'update', rows: updates, fields: changed } : { kind: 'insert', rows, omitted };
}

/**
 * Groups the rows that one statement can write: neighbouring new rows that omit the same fields, and then stored rows
 * that change the same fields. Inserts come first, since an update may refer to a new row.
 */
function inBulk(rows: readonly PlannedRow[]): NonEmpty<PlannedRow>[] {
  if (rows.length < 2) return rows.map((row) => [row]);
  const newRows = rows.filter(({ stored }) => !stored);
  const storedRows = rows.filter(({ stored }) => stored);
  return [
    ...runsOf(newRows, ({ draft, omitted }) => JSON.stringify([draft.key === null, omitted])),
    ...groupBy(storedRows, ({ changed }) => JSON.stringify(changed)).values(),
  ];
}

/** Puts each row after the rows that give up a unique value which it takes. Two rows that swap have no such order. */
function oneByOne(rows: readonly PlannedRow[]): NonEmpty<PlannedRow>[] {
  const fingerprints = new Fingerprints();
  const holdersByKey = new Map<string, Map<string, PlannedRow[]>>();
  const holdersOf = ({ key }: UniqueRule): PlannedRow[] => {
    if (!key) return [];
    const { shape, values } = key;
    const holders = getOrMake(holdersByKey, shapeText(shape, fingerprints), () =>
      groupBy(rows, ({ stored }) => (stored ? keyTextIn(shape, stored) : '')),
    );
    return holders.get(textOfKey(shape, values)) ?? [];
  };
  const seen = new Set<PlannedRow>();
  const ordered = new Set<PlannedRow>();
  // This uses a stack and no recursion, since a long list whose positions all shift is one long chain.
  const pending = rows.toReversed();
  for (let row = pending.pop(); row; row = pending.pop()) {
    const earlier = seen.has(row)
      ? []
      : row.draft.rules.flatMap(holdersOf).filter((other) => other !== row && !seen.has(other));
    seen.add(row);
    if (earlier.length > 0) pending.push(row, ...earlier);
    else ordered.add(row);
  }
  return Array.from(ordered, (row) => [row]);
}
