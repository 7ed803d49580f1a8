import type { Scalar } from '../../../rules/expression/expression.js';
import type { Fields } from '../../../rules/expression/objects.js';
import type { TableFacts } from '../../../stores/contract.js';
import { withFields } from '../../mapping/copy.js';
import type { Relation } from '../../mapping/mapping.js';
import type { Table } from '../../table.js';
import type { Draft } from '../drafts/draft.js';
import { type LinkChanges, planLinks } from './links.js';
import { type Match, type PlannedRow, planRows } from './rows.js';

export type Mode = 'add' | 'save';

/** The turn in which something happens to a row, by the row's key. */
export type TurnsByKey = Map<unknown, number>;

/** The roots, or the children of one relation. */
export interface TablePlan {
  readonly table: Table;
  readonly relation: Relation | undefined;
  /** The part that holds the owners. */
  readonly owners: TablePlan | undefined;
  readonly rows: PlannedRow[];
  readonly removed: TurnsByKey;
  /** The rows that go to another owner, by the turn in which the first lets go. */
  readonly moved: TurnsByKey;
  /** The keys of the owners that lose a child. */
  readonly bereft: Set<unknown>;
  /** Set when a removed row owns one that moves, and so must stay until that has. */
  removesLast: boolean;
  readonly links: LinkChanges[];
}

/** A write as data, with owners before their children. Nothing in it depends on who carries it out. */
export type Plan = readonly [roots: TablePlan, ...children: TablePlan[]];

/** Reads the rows that the drafts are about. With `forUpdate`, they stay so until the transaction ends. */
export async function planWrite(
  table: Table,
  drafts: readonly Draft[],
  mode: Mode,
  forUpdate: boolean,
  facts: TableFacts,
): Promise<Plan> {
  const keys = keysOf(drafts);
  const found =
    keys.length > 0 ? await table.having(table.mapping.key, keys, forUpdate && mode === 'save') : undefined;
  const outside = table.isLimited ? await keysOutside(table, keys, found) : undefined;
  const matches = drafts.map((draft, turn): Match => {
    const stored = found?.get(draft.key);
    return {
      draft,
      turn,
      owner: undefined,
      stored,
      isTaken: stored ? mode === 'add' : outside?.has(draft.key) === true,
    };
  });
  const roots = emptyPart(table, undefined, undefined, await planRows(table, matches, facts));
  const plan: [TablePlan, ...TablePlan[]] = [roots];
  if (table.owned.length > 0) await planChildren(plan, roots, forUpdate);
  for (const part of plan)
    for (const [relation] of part.table.related)
      if (relation.links) part.links.push(await planLinks(part.table, relation, part.rows));
  countSaves(plan);
  return plan;
}

function emptyPart(
  table: Table,
  relation: Relation | undefined,
  owners: TablePlan | undefined,
  rows: PlannedRow[],
): TablePlan {
  return {
    table,
    relation,
    owners,
    rows,
    removed: new Map(),
    moved: new Map(),
    bereft: new Set(),
    removesLast: false,
    links: [],
  };
}

async function planChildren(plan: TablePlan[], owners: TablePlan, forUpdate: boolean): Promise<void> {
  for (const [relation, table] of owners.table.owned) {
    const { link } = relation;
    const listing = owners.rows.filter((row) => row.draft.children.has(relation) && !isOutside(row));
    const listed = listing.flatMap((owner) => childrenOf(owner, relation));
    // These owners give up whatever they do not list.
    const releasing = new Map(owners.removed);
    for (const { draft, turn, stored } of listing) if (stored) releasing.set(draft.key, turn);
    if (listed.length === 0 && releasing.size === 0) continue;
    const spellings = await owners.table.spellings(relation, [...releasing.keys()]);
    const ownerOf = (record: Fields): unknown => spellings.get(link.of(record)) ?? link.of(record);
    const owned = await table.having(link, [...releasing.keys(), ...spellings.keys()], forUpdate);
    const unseen = keysOf(listed.map(({ draft }) => draft)).filter((key) => !owned.has(key));
    const others = await table.having(table.mapping.key, unseen, forUpdate);
    const outside = table.isLimited ? await keysOutside(table, unseen, others) : undefined;

    const part = emptyPart(table, relation, owners, []);
    const { removed, moved } = part;
    for (const [key, record] of owned) removed.set(key, releasing.get(ownerOf(record)) as number);
    for (const { draft } of listed) {
      const stored = owned.get(draft.key);
      if (stored && ownerOf(stored) === link.of(draft.record)) removed.delete(draft.key);
    }
    for (const key of removed.keys()) part.bereft.add(ownerOf(owned.get(key) as Fields));
    const goneElsewhere = removalsFrom(plan, table);
    const claimed = new Set<unknown>();
    const matches = listed.map(({ draft, turn, owner }): Match => {
      const { key, record } = draft;
      const isGone = (goneElsewhere.get(key) ?? Infinity) <= turn;
      const stored = isGone ? undefined : (owned.get(key) ?? others.get(key));
      const stays = stored !== undefined && ownerOf(stored) === link.of(record);
      // Storing it anew would lose what it owns and has not loaded.
      const wouldLose =
        isGone &&
        table.related.some(
          ([inner]) =>
            (inner.isOwned || inner.links) && !inner.isLoaded && draft.unmapped[inner.field] === undefined,
        );
      const isOthers = stored !== undefined && !stays && !removed.has(key);
      const isTaken = claimed.has(key) || isOthers || wouldLose || outside?.has(key) === true;
      if (key !== null && !isTaken) claimed.add(key);
      if (stored && removed.has(key)) {
        moved.set(key, removed.get(key) as number);
        removed.delete(key);
        if (owners.removed.has(ownerOf(stored)))
          for (let up: TablePlan | undefined = owners; up; up = up.owners) up.removesLast = true;
      }
      // A foreign key that finds its owner keeps its spelling.
      const isRespelt = stays && link.of(stored) !== link.of(record);
      return {
        draft: isRespelt
          ? { ...draft, record: withFields(table.mapping, record, link.fieldsOf(link.of(stored))) }
          : draft,
        turn,
        owner,
        // Under a scope, no value of another root's child may reach a message.
        stored: isOthers && table.scope ? undefined : stored,
        isTaken,
      };
    });
    for (const row of await planRows(table, matches, await table.facts())) part.rows.push(row);
    plan.push(part);
    await planChildren(plan, part, forUpdate);
  }
}

/** Of two children with one key, the last counts. */
function childrenOf(owner: PlannedRow, relation: Relation): Pick<Match, 'draft' | 'turn' | 'owner'>[] {
  const drafts = new Map(owner.draft.children.get(relation)?.map((draft) => [draft.key ?? draft, draft]));
  return Array.from(drafts.values(), (draft) => ({ draft, turn: owner.turn, owner }));
}

/** A root's version counts every save. A child's counts those that change it or what it owns. */
function countSaves(plan: Plan): void {
  const touched = new Set<PlannedRow | undefined>();
  for (const { table, rows, owners, bereft, links } of plan.toReversed()) {
    for (const { added, dropped } of links)
      for (const { owner } of [...added, ...dropped]) touched.add(owner);
    const { version } = table.mapping;
    for (const row of rows) {
      if (row.owner && row.stored && row.changed.length === 0 && !touched.has(row)) continue;
      touched.add(row.owner);
      if (row.stored && version !== undefined && !row.changed.includes(version)) row.changed.push(version);
    }
    for (const owner of owners?.rows ?? []) if (bereft.has(owner.draft.key)) touched.add(owner);
  }
}

/** The parts of a plan that are about one table. Two relations may lead to it. */
export function partsOn(plan: readonly TablePlan[], { mapping }: Table): TablePlan[] {
  return plan.filter(({ table }) => table.mapping.name === mapping.name);
}

export function removalsFrom(plan: readonly TablePlan[], table: Table): TurnsByKey {
  const turns: TurnsByKey = new Map();
  for (const { removed } of partsOn(plan, table)) for (const [key, turn] of removed) turns.set(key, turn);
  return turns;
}

function keysOf(drafts: readonly Draft[]): Scalar[] {
  return drafts.map(({ key }) => key).filter((key) => key !== null);
}

/** Of keys that were looked up in the scope, those whose rows are outside it. */
async function keysOutside(
  table: Table,
  keys: readonly unknown[],
  inside: ReadonlyMap<unknown, unknown> | undefined,
): Promise<ReadonlyMap<unknown, unknown>> {
  return table.unlimited.having(
    table.mapping.key,
    keys.filter((key) => !inside?.has(key)),
    false,
  );
}

function isOutside({ isTaken, stored }: PlannedRow): boolean {
  return isTaken && !stored;
}
