import type { Scalar } from '../expression/expression.js';
import type { Fields } from '../expression/objects.js';
import type { Relation } from '../mapping/mapping.js';
import type { Table } from '../querying/table.js';
import type { Draft } from './draft.js';

export type Mode = 'add' | 'save';

/** A row to insert, or with `stored` to update. */
export interface PlannedRow {
  readonly draft: Draft;
  /** The position of its root among the entities of the call, which take effect in that order. */
  readonly turn: number;
  readonly owner: PlannedRow | undefined;
  readonly stored: Fields | undefined;
  /** The fields that an update writes. */
  readonly changed: readonly string[];
  /** Whether its key belongs to a row that it may not replace: any in `add`, or another owner's. */
  readonly isTaken: boolean;
}

/** The turn in which something happens to a row, by the row's key. */
export type TurnsByKey = Map<unknown, number>;

/** The roots, or the children of one relation. */
export interface TablePlan {
  readonly table: Table;
  /** The field that holds the owner's key. */
  readonly link: string | undefined;
  readonly rows: readonly PlannedRow[];
  readonly removed: TurnsByKey;
}

/** A write as data, with owners before their children. Nothing in it depends on who carries it out. */
export type Plan = TablePlan[];

/** Reads the rows that the drafts are about. With `forUpdate`, they stay so until the transaction ends. */
export async function planWrite(
  table: Table,
  drafts: readonly Draft[],
  mode: Mode,
  forUpdate: boolean,
): Promise<Plan> {
  const stored = await table.having(table.mapping.key, keysOf(drafts), forUpdate && mode === 'save');
  const rows = drafts.map((draft, turn) => {
    const isTaken = mode === 'add' && stored.has(draft.key);
    return planRow(table, { draft, turn, owner: undefined, stored: stored.get(draft.key), isTaken });
  });
  const plan: Plan = [{ table, link: undefined, rows, removed: new Map() }];
  if (table.owned.length > 0) await planChildren(plan, plan[0] as TablePlan, forUpdate);
  return plan;
}

async function planChildren(plan: Plan, owners: TablePlan, forUpdate: boolean): Promise<void> {
  for (const [relation, table] of owners.table.owned) {
    const { link } = relation;
    const listing = owners.rows.filter(({ draft }) => draft.children.has(relation));
    const listed = listing.flatMap((owner) => childrenOf(owner, relation));
    const replacing = new Map(owners.removed);
    for (const { draft, turn, stored } of listing) if (stored) replacing.set(draft.key, turn);
    const owned = await table.having(link, [...replacing.keys()], forUpdate);
    const unseen = keysOf(listed.map(({ draft }) => draft)).filter((key) => !owned.has(key));
    const others = await table.having(table.mapping.key, unseen, forUpdate);

    const removed: TurnsByKey = new Map();
    for (const [key, record] of owned) removed.set(key, replacing.get(record[link]) as number);
    for (const { draft } of listed)
      if (owned.get(draft.key)?.[link] === draft.record[link]) removed.delete(draft.key);
    const part = { table, link, rows: [] as PlannedRow[], removed };
    plan.push(part);
    const gone = removalsFrom(plan, table);
    const claimed = new Set<unknown>();
    for (const child of listed) {
      const { key, record } = child.draft;
      const stored =
        (gone.get(key) ?? Infinity) <= child.turn ? undefined : (owned.get(key) ?? others.get(key));
      const isTaken = claimed.has(key) || (stored !== undefined && stored[link] !== record[link]);
      if (key !== null) claimed.add(key);
      part.rows.push(planRow(table, { ...child, stored, isTaken }));
    }
    await planChildren(plan, part, forUpdate);
  }
}

function planRow({ mapping }: Table, row: Omit<PlannedRow, 'changed'>): PlannedRow {
  const fields = row.stored ? [...mapping.columns.keys()] : [];
  return { ...row, changed: fields.filter((field) => field !== mapping.key) };
}

/** The parts of a plan that are about one table. Two relations may lead to it. */
export function partsOn(plan: Plan, { mapping }: Table): TablePlan[] {
  return plan.filter(({ table }) => table.mapping.name === mapping.name);
}

export function removalsFrom(plan: Plan, table: Table): TurnsByKey {
  return new Map(partsOn(plan, table).flatMap(({ removed }) => [...removed]));
}

function keysOf(drafts: readonly Draft[]): Scalar[] {
  return drafts.flatMap(({ key }) => key ?? []);
}

/** Of two children with one key, the last counts. */
function childrenOf(owner: PlannedRow, relation: Relation): Pick<PlannedRow, 'draft' | 'turn' | 'owner'>[] {
  const drafts = new Map(owner.draft.children.get(relation)?.map((draft) => [draft.key ?? draft, draft]));
  return Array.from(drafts.values(), (draft) => ({ draft, turn: owner.turn, owner }));
}
