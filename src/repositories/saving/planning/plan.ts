import { groupBy, type NonEmpty } from '../../../rules/expression/lists.js';
import { sameValue } from '../../../rules/specification/fingerprint.js';
import type { LinkChanges, RowChange, RowLock, TableInfo } from '../../../stores/contract.js';
import type { Row } from '../../mapping/forms.js';
import type { Id } from '../../mapping/key.js';
import type { Relation } from '../../mapping/mapping.js';
import type { Table } from '../../table.js';
import type { Draft } from '../drafts/draft.js';
import { planLinks } from './links.js';
import { type Match, type PlannedRow, planRows } from './rows.js';

export type Mode = 'add' | 'save';

/** Maps the key of a row to the `rootIndex` of the root whose save does something to that row. */
export type RootIndexByKey = Map<unknown, number>;

/** The plan for the roots of a save, or for the children of one relation. */
export interface TablePlan {
  readonly table: Table;
  readonly relation: Relation | undefined;
  /** For children, this is the part of the plan that holds their owners. */
  readonly owners: TablePlan | undefined;
  rows: PlannedRow[];
  readonly removed: RootIndexByKey;
  /** The children that move to another owner, each with the root that gives it up. */
  readonly moved: RootIndexByKey;
  readonly ownersLosingChildren: Set<unknown>;
  /** It is set when a removed row owns one that moves away. The removal must then wait until the move is written. */
  removesLast: boolean;
  readonly links: LinkChanges[];
}

/** What a save will insert, update and remove, table by table, with owners before their children. */
export type Plan = NonEmpty<TablePlan>;

/** Reads the stored rows that the drafts are about, and works out what must change. It writes nothing. */
export async function planSave(
  table: Table,
  drafts: readonly Draft[],
  mode: Mode,
  lock: RowLock,
  info: TableInfo,
): Promise<Plan> {
  const keys = keysOf(drafts);
  const rootLock = mode === 'save' ? lock : 'none';
  const found = keys.length > 0 ? await table.findForWriteBy(table.mapping.key, keys, rootLock) : undefined;
  const outside = table.isScoped ? await rowsOutsideScope(table, keys, found) : undefined;
  const matches = drafts.map((draft, rootIndex): Match => {
    const stored = found?.get(draft.key);
    const isKeyTaken = stored ? mode === 'add' : outside?.has(draft.key) === true;
    return { draft, rootIndex, owner: undefined, stored, isKeyTaken };
  });
  const roots = emptyPart(table);
  roots.rows = await planRows(table, matches, info);
  const plan: Plan = [roots];
  if (table.owned.length > 0) await planChildren(plan, roots, lock);
  for (const { table: own, rows, links } of plan)
    for (const [relation] of own.related)
      if (relation.linkTable) links.push(await planLinks(own, relation, relation.linkTable, rows));
  planVersions(plan);
  return plan;
}

function emptyPart(table: Table, relation?: Relation, owners?: TablePlan): TablePlan {
  const removals = { removed: new Map(), moved: new Map(), ownersLosingChildren: new Set() };
  return { table, relation, owners, rows: [], links: [], removesLast: false, ...removals };
}

/** Adds a part to the plan for each owned relation of `owners`, and for all that those own in turn. */
async function planChildren(plan: Plan, owners: TablePlan, lock: RowLock): Promise<void> {
  for (const [relation, table] of owners.table.owned) {
    const { foreignKey } = relation;
    // An owner whose key is taken, and whose row was not read, is outside the scope. Its children must not be read either.
    const listing = owners.rows.filter(
      (row) => row.draft.children.has(relation) && !(row.isKeyTaken && !row.stored),
    );
    const listed = listing.flatMap((owner) => childrenOf(owner, relation));
    // An owner that is removed gives up all its children, and a stored one gives up those that it no longer lists.
    const givingUp = new Map(owners.removed);
    for (const { draft, rootIndex, stored } of listing) if (stored) givingUp.set(draft.key, rootIndex);
    if (listed.length === 0 && givingUp.size === 0) continue;
    const inexact = await owners.table.inexactForeignKeys(relation, [...givingUp.keys()]);
    const ownerOf = (row: Row): unknown => inexact.get(foreignKey.idIn(row)) ?? foreignKey.idIn(row);
    const owned = await table.findForWriteBy(foreignKey, [...givingUp.keys(), ...inexact.keys()], lock);
    const otherKeys = keysOf(listed.map(({ draft }) => draft)).filter((key) => !owned.has(key));
    const others = await table.findForWriteBy(table.mapping.key, otherKeys, lock);
    const outside = table.isScoped ? await rowsOutsideScope(table, otherKeys, others) : undefined;

    const part = emptyPart(table, relation, owners);
    const { removed, moved } = part;
    for (const [key, row] of owned) removed.set(key, Number(givingUp.get(ownerOf(row))));
    for (const { draft } of listed) {
      const stored = owned.get(draft.key);
      if (stored && ownerOf(stored) === foreignKey.idIn(draft.record)) removed.delete(draft.key);
    }
    for (const [key, row] of owned) if (removed.has(key)) part.ownersLosingChildren.add(ownerOf(row));
    const removedElsewhere = removalsFrom(plan, table);
    const claimed = new Set<unknown>();
    const matches = listed.map(({ draft, rootIndex, owner }): Match => {
      const { key, record } = draft;
      const isGone = (removedElsewhere.get(key) ?? Infinity) <= rootIndex;
      const stored = isGone ? undefined : (owned.get(key) ?? others.get(key));
      const givenUpBy = removed.get(key);
      const stays = stored !== undefined && ownerOf(stored) === foreignKey.idIn(record);
      const hasOtherOwner = stored !== undefined && !stays && givenUpBy === undefined;
      // Removing a row and inserting it again would lose the dependants that it has not loaded.
      const wouldLoseData = isGone && hasUnloadedDependants(table, draft);
      const isKeyTaken = claimed.has(key) || hasOtherOwner || wouldLoseData || outside?.has(key) === true;
      if (key !== null && !isKeyTaken) claimed.add(key);
      if (stored && givenUpBy !== undefined) {
        moved.set(key, givenUpBy);
        removed.delete(key);
        if (owners.removed.has(ownerOf(stored)))
          for (let up: TablePlan | undefined = owners; up; up = up.owners) up.removesLast = true;
      }
      // A foreign key that finds its owner through a collation, as 'ann' finds 'Ann', is left as it is stored.
      const isInexact = stays && foreignKey.idIn(stored) !== foreignKey.idIn(record);
      const kept =
        isInexact && table.records.withFields(record, foreignKey.fieldsOf(foreignKey.idIn(stored)));
      // Under a scope, no value of another root's child may reach an error message.
      const shown = hasOtherOwner && table.scope ? undefined : stored;
      const own = kept ? { ...draft, record: kept } : draft;
      return { draft: own, rootIndex, owner, stored: shown, isKeyTaken };
    });
    const byKey = new Map(
      listed.flatMap(({ draft, owner }) =>
        owner && draft.pending ? [[foreignKey.idIn(draft.record), owner.draft]] : [],
      ),
    );
    part.rows = await planRows(table, matches, await table.store.describe(), { table: owners.table, byKey });
    plan.push(part);
    await planChildren(plan, part, lock);
  }
}

/** A child that a list has twice counts once. Two that differ and have one key both stay, and so clash. */
function childrenOf(owner: PlannedRow, relation: Relation): Pick<Match, 'draft' | 'rootIndex' | 'owner'>[] {
  const byKey = groupBy(owner.draft.children.get(relation) ?? [], (draft) => draft.key ?? draft);
  const drafts = [...byKey.values()].flatMap(([first, ...others]) => [
    first,
    ...others.filter(({ entity }) => entity !== first.entity && !sameValue(entity, first.entity)),
  ]);
  return drafts.map((draft) => ({ draft, rootIndex: owner.rootIndex, owner }));
}

function hasUnloadedDependants({ related }: Table, { unmapped }: Draft): boolean {
  return related.some(
    ([{ isOwned, linkTable, isEager, field }]) =>
      (isOwned || linkTable) && !isEager && unmapped[field] === undefined,
  );
}

/** A root's version goes up with every save. A child's goes up only if the child, or something that it owns, changes. */
function planVersions(plan: Plan): void {
  const withChangesBelow = new Set<RowChange | undefined>();
  for (const { table, rows, owners, ownersLosingChildren, links } of plan.toReversed()) {
    for (const { added, dropped } of links)
      for (const { owner } of [...added, ...dropped]) withChangesBelow.add(owner);
    const { version } = table.mapping;
    for (const row of rows) {
      if (row.owner && row.stored && row.changed.length === 0 && !withChangesBelow.has(row)) continue;
      withChangesBelow.add(row.owner);
      if (row.stored && version !== undefined && !row.changed.includes(version)) row.changed.push(version);
    }
    for (const owner of owners?.rows ?? [])
      if (ownersLosingChildren.has(owner.draft.key)) withChangesBelow.add(owner);
  }
}

/** Returns the parts of a plan that write to one table. There are several if several relations lead to it. */
export function partsOn(plan: Plan, { mapping }: Table): TablePlan[] {
  return plan.filter(({ table }) => table.mapping.name === mapping.name);
}

export function removalsFrom(plan: Plan, table: Table): RootIndexByKey {
  const all: RootIndexByKey = new Map();
  for (const { removed } of partsOn(plan, table))
    for (const [key, rootIndex] of removed) all.set(key, rootIndex);
  return all;
}

function keysOf(drafts: readonly Draft[]): Id[] {
  return drafts.map(({ key }) => key).filter((key) => key !== null);
}

/** Looks up, with no scope, those of the keys that were not found inside it. */
function rowsOutsideScope(
  table: Table,
  keys: readonly Id[],
  inside?: Map<unknown, Row>,
): Promise<Map<unknown, Row>> {
  const missing = keys.filter((key) => !inside?.has(key));
  return table.unscoped.findForWriteBy(table.mapping.key, missing, 'none');
}
