import { type KeyShape, sameKey } from '../../../entities/unique.js';
import { interpret, type Predicate } from '../../../rules/evaluation/interpret.js';
import type { Expression, Path, Scalar } from '../../../rules/expression/expression.js';
import { groupBy } from '../../../rules/expression/lists.js';
import { junction, membership, negation } from '../../../rules/expression/nodes.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { Fingerprints } from '../../../rules/specification/fingerprint.js';
import type { Table } from '../../table.js';
import type { Draft } from '../drafts/draft.js';
import { shapeText, tupleIn, tupleText, type UniqueRule } from '../drafts/unique-rules.js';
import type { PlannedRow } from '../planning/rows.js';

/** One row's uniqueness rule. */
export interface Claim {
  readonly row: PlannedRow;
  readonly rule: UniqueRule;
}

/** A claim, and the key of the row that breaks it. A new row has none. */
export interface Clash extends Claim {
  readonly key: unknown;
}

/** Whether the row with this key is a rival of the planned one. */
type Counts = (row: PlannedRow, key: unknown) => boolean;
type Tuple = readonly (Scalar | null)[];

export function claimsOf(rows: readonly PlannedRow[]): Claim[] {
  const claims: Claim[] = [];
  for (const row of rows) for (const rule of row.draft.rules) claims.push({ row, rule });
  return claims;
}

/** How many values one query looks for. Planning a long `or` costs more than a round trip. */
const MOST_TUPLES = { single: 1000, composite: 250 };

/** The claims that a stored row breaks. `counts` may excuse the rows in `excusable`, and no others. */
export async function clashesWithStored(
  table: Table,
  claims: readonly Claim[],
  excusable: ReadonlyMap<unknown, unknown>,
  counts: Counts,
): Promise<Clash[]> {
  const { unlimited } = table;
  const rivalOf = async ({ row, rule }: Claim): Promise<Fields | undefined> => {
    const probe = rule.key && { shape: rule.key.shape, tuples: [rule.key.values] };
    if (excusable.size > 1) {
      const found = await unlimited.select(rule.where, {
        probe,
        limit: excusable.size + 1,
        tolerant: true,
        everyRow: true,
      });
      return found.find((record) => counts(row, table.keyOf(record)));
    }
    const excused = [...excusable.keys()].filter((key) => !counts(row, key));
    const where = junction('and', [rule.where, ...excused.map((key) => negation(table.hasKey(key)))]);
    // Nearly always there is none, and asking only that is cheaper.
    if (table.adapter.exists && !table.mapping.restore && !(await unlimited.exists(where, probe)))
      return undefined;
    return (await unlimited.select(where, { probe, limit: 1, tolerant: true, everyRow: true }))[0];
  };

  const broken: Clash[] = [];
  for (const group of byShape(claims)) {
    const step = group[0]?.rule.key?.shape.paths.length === 1 ? MOST_TUPLES.single : MOST_TUPLES.composite;
    for (let start = 0; start < group.length; start += step) {
      const suspects = await suspectsAmong(unlimited, group.slice(start, start + step), counts);
      for (const claim of suspects) {
        const rival = await rivalOf(claim);
        if (rival) broken.push({ ...claim, key: await shownKey(table, table.keyOf(rival)) });
      }
    }
  }
  return broken;
}

/** Clears many claims to one key with one query. */
async function suspectsAmong(table: Table, claims: Claim[], counts: Counts): Promise<Claim[]> {
  const shape = claims[0]?.rule.key?.shape;
  if (!shape || claims.length === 1) return claims;
  const tuples = claims.map(({ rule }) => rule.key?.values as Tuple);
  const found = await table.select(anyKey(shape, tuples), {
    probe: { shape, tuples },
    tolerant: true,
    everyRow: true,
  });
  if (table.mapping.restore) return found.length > 0 ? claims : [];
  const holders = groupBy(found, (record) => tupleIn(shape, record));
  const texts = tuples.map((values) => tupleText(shape, values));
  // A database may take for equal what loads as different, and then only it can say whose value a row holds.
  if (new Set([...texts, ...holders.keys()]).size > new Set(texts).size) return claims;
  return claims.filter(({ row }, index) =>
    holders.get(texts[index] as string)?.some((record) => counts(row, table.keyOf(record))),
  );
}

/** The claims that another row of the same write breaks. Of two siblings that clash, the later is at fault. */
export function clashesWithin({ mapping }: Table, rows: readonly PlannedRow[]): Clash[] {
  const claims = rows.length > 1 ? claimsOf(rows) : [];
  if (claims.length === 0) return [];
  const others = rows.map((row) => ({ row, record: withRelations(row.draft) }));
  const positions = new Map(rows.map((row, at) => [row, at]));
  const clashes = byShape(claims).flatMap((group) => {
    const shape = group[0]?.rule.key?.shape;
    const holders = shape && groupBy(others, ({ record }) => tupleIn(shape, record));
    return group.flatMap((claim) => {
      const { row, rule } = claim;
      const candidates = rule.key ? holders?.get(tupleText(rule.key.shape, rule.key.values)) : others;
      let test: Predicate | undefined;
      const rival = candidates?.find(
        (other) =>
          other.row !== row && other.row.turn <= row.turn && (test ??= interpret(rule.where))(other.record),
      );
      return rival
        ? { claim, rival: rival.row, isLater: Number(positions.get(rival.row)) < Number(positions.get(row)) }
        : [];
    });
  });
  const atFault = new Set(clashes.filter(({ isLater }) => isLater).map(({ claim }) => claim.row));
  return clashes
    .filter(({ isLater, rival }) => isLater || !atFault.has(rival))
    .map(({ claim, rival }) => ({ ...claim, key: mapping.key.shown(rival.draft.key) }));
}

function withRelations({ record, unmapped }: Draft): Fields {
  return Object.keys(unmapped).length > 0 ? { ...unmapped, ...record } : record;
}

/** Claims to one key together, and those that are no key together. */
function byShape(claims: readonly Claim[]): (readonly Claim[])[] {
  if (claims.length < 2) return [claims];
  const fingerprints = new Fingerprints();

  return [...groupBy(claims, ({ rule }) => rule.key && shapeText(rule.key.shape, fingerprints)).values()];
}

function anyKey(shape: KeyShape, tuples: readonly Tuple[]): Expression {
  const keys = (): Expression[] => tuples.map((values) => sameKey(shape, values));
  if (shape.paths.length > 1) return junction('or', keys());
  const values = tuples.flat();
  const view = shape.ignoringCase && values.some((value) => typeof value === 'string') ? 'folded' : 'value';
  const listed = membership({ path: shape.paths[0] as Path, view }, values);
  return shape.among ? junction('and', [listed, shape.among]) : listed;
}

/** The key of a row that clashes, as its violation may tell it. */
async function shownKey(table: Table, id: unknown): Promise<unknown> {
  return table.isLimited && !(await table.exists(table.hasKey(id))) ? undefined : table.mapping.key.shown(id);
}
