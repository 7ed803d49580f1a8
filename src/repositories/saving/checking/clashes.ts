import { hexIn } from '../../../entities/bytes.js';
import { type KeyShape, type KeyValues, sameKey } from '../../../entities/key-nodes.js';
import { interpret, type Predicate } from '../../../rules/evaluation/interpret.js';
import type { Expression } from '../../../rules/expression/expression.js';
import { chunksOf, groupBy, type NonEmpty } from '../../../rules/expression/lists.js';
import { junction, membership, negation } from '../../../rules/expression/nodes.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { Fingerprints } from '../../../rules/specification/fingerprint.js';
import type { Row } from '../../mapping/forms.js';
import type { Table } from '../../table.js';
import type { Draft } from '../drafts/draft.js';
import { keyTextIn, shapeText, textOfKey } from '../drafts/record-keys.js';
import { type UniqueRule } from '../drafts/unique-rules.js';
import type { TablePlan } from '../planning/plan.js';
import type { PlannedRow } from '../planning/rows.js';
import type { Candidate, CheckedRow } from './check-rows.js';

/** One uniqueness rule of one row. */
interface Claim {
  readonly row: CheckedRow;
  readonly rule: UniqueRule;
}

/** Maps each rule that is broken to the key of the row that breaks it. A new row, or one out of scope, gives no key. */
export type Clashes = Map<UniqueRule, unknown>;

/** The stored rows that this very save replaces or has written, as the keys of a map. Such a row is not always a clash. */
export interface OwnRows {
  readonly keys: ReadonlyMap<unknown, unknown>;
  /** Tells whether the stored row with this key counts against a row. It must be true for a key that is not in `keys`. */
  readonly countsAgainst: (row: CheckedRow, key: unknown) => boolean;
  /** Once the rows are written, this returns each as it is stored. A store's `verifier` expects its keys to find it. */
  readonly written?: ((row: CheckedRow) => Row) | undefined;
}

/** How many values one query looks for. For a composite key, planning a longer `or` costs more than a round trip. */
const MOST_TUPLES = { single: 1000, composite: 250 };

export function claimsOf(candidates: readonly Pick<Candidate, 'row' | 'rules'>[]): Claim[] {
  const claims: Claim[] = [];
  for (const { row, rules } of candidates)
    for (const rule of rules) if (!(row.stored && rule.isHeldBy?.(row.stored))) claims.push({ row, rule });
  return claims;
}

/** Asks the store which claims a stored row breaks, and adds those to `clashes`. Uniqueness ignores the scope. */
export async function findStoredClashes(
  table: Table,
  claims: Claim[],
  own: OwnRows,
  clashes: Clashes,
): Promise<void> {
  const { unscoped, mapping } = table;
  for (const group of groupedByKey(claims)) {
    const shape = group[0]?.rule.key?.shape;
    const size = shape?.paths.length === 1 && !shape.terms ? MOST_TUPLES.single : MOST_TUPLES.composite;
    for (const chunk of group.length > size ? chunksOf(group, size) : [group]) {
      for (const claim of chunk.length > 1 ? await likelyBroken(unscoped, chunk, own) : chunk) {
        const row = await clashingRow(unscoped, claim, own);
        if (!row) continue;
        const id = table.keyOf(row);
        const isVisible =
          !table.isScoped || (await table.store.exists(table.where(mapping.key.matching(id))));
        clashes.set(claim.rule, isVisible ? mapping.key.toPublic(id) : undefined);
      }
    }
  }
}

async function clashingRow(table: Table, { row, rule }: Claim, own: OwnRows): Promise<Row | undefined> {
  const lookup = rule.key && { key: rule.key.shape, tuples: [rule.key.values] };
  const find = (where: Expression, limit: number): Promise<Row[]> =>
    table.store.findClashes({ where: table.where(where), orderBy: [], limit, lookup });
  // Many rows of the save are left out here, by fetching one row more than there are. A single one is left out by the query.
  const written = lookup && table.store.verifier && own.written?.(row);
  if (own.keys.size > 1 || written) {
    const found = await find(rule.where, own.keys.size + 1);
    const clash = found.find((other) => own.countsAgainst(row, table.keyOf(other)));
    if (written && !clash && !found.some((other) => table.keyOf(other) === table.keyOf(written)))
      table.store.verifier.requireMissed(written, table.where(rule.where));
    return clash;
  }
  const excused = [...own.keys.keys()].filter((key) => !own.countsAgainst(row, key));
  const others = excused.map((key) => negation(table.mapping.key.matching(key)));
  return (await find(junction('and', [rule.where, ...others]), 1))[0];
}

/** Looks up many values of one key with a single query, and returns only the claims that need a query of their own. */
async function likelyBroken(table: Table, claims: Claim[], own: OwnRows): Promise<Claim[]> {
  const key = claims[0]?.rule.key?.shape;
  if (!key) return claims;
  const tuples = claims.map(({ rule }) => rule.key?.values ?? []);
  const where = table.where(matchingAnyTuple(key, tuples));
  const found = await table.store.findClashes({ where, orderBy: [], lookup: { key, tuples } });
  if (!table.store.capabilities.comparesAsLoaded) return found.length > 0 || own.written ? claims : [];
  const holders = groupBy(found, (row) => keyTextIn(key, row));
  const texts = tuples.map((values) => textOfKey(key, values));
  // If a row came back whose value nobody asked for, the database took two different values for equal.
  if (new Set([...texts, ...holders.keys()]).size > new Set(texts).size) return claims;
  return claims.filter(({ row }, at) =>
    holders.get(texts[at] ?? '')?.some((other) => own.countsAgainst(row, table.keyOf(other))),
  );
}

/** Adds to `clashes` the claims that another row of the same save breaks. Of two such rows, the later is at fault. */
export function findClashesWithin(parts: NonEmpty<TablePlan>, clashes: Clashes): void {
  const { key } = parts[0].table.mapping;
  const rows = parts.length === 1 ? parts[0].rows : parts.flatMap((part) => part.rows);
  const claims = rows.length > 1 ? claimsOf(rows.map((row) => ({ row, rules: row.draft.rules }))) : [];
  if (claims.length === 0) return;
  const others = rows.map((row) => ({ row, fields: withUnmapped(row.draft) }));
  const positions = new Map<CheckedRow, number>(rows.map((row, at) => [row, at]));
  const pairs = groupedByKey(claims).flatMap((group) => {
    const shape = group[0]?.rule.key?.shape;
    const holders = shape && groupBy(others, ({ fields }) => keyTextIn(shape, fields));
    return group.flatMap(({ row, rule }) => {
      const candidates = rule.key ? holders?.get(textOfKey(rule.key.shape, rule.key.values)) : others;
      let test: Predicate | undefined;
      const clashesWith = (fields: Fields): boolean => (test ??= interpret(rule.where))(fields);
      const isEarlier = (other: PlannedRow): boolean => other !== row && other.rootIndex <= row.rootIndex;
      const other = candidates?.find((each) => isEarlier(each.row) && clashesWith(each.fields))?.row;
      return other
        ? { row, rule, other, isLater: Number(positions.get(other)) < Number(positions.get(row)) }
        : [];
    });
  });
  const atFault = new Set(pairs.filter(({ isLater }) => isLater).map(({ row }) => row));
  for (const { rule, other, isLater } of pairs)
    if (isLater || !atFault.has(other)) clashes.set(rule, key.toPublic(other.draft.key));
}

function withUnmapped({ record, unmapped }: Draft): Fields {
  return Object.keys(unmapped).length > 0 ? { ...unmapped, ...record } : record;
}

/** Groups the claims that differ only in their values. All the rules that are no key form one more group. */
function groupedByKey(claims: Claim[]): Claim[][] {
  if (claims.length < 2) return [claims];
  const fingerprints = new Fingerprints();
  return [...groupBy(claims, ({ rule }) => rule.key && shapeText(rule.key.shape, fingerprints)).values()];
}

function matchingAnyTuple(key: KeyShape, tuples: readonly KeyValues[]): Expression {
  const [path, ...otherPaths] = key.paths;
  const branches = (): Expression[] => tuples.map((values) => sameKey(key, values));
  const values = tuples.flat();
  if (!path || otherPaths.length > 0 || key.terms || values.some((value) => hexIn(value) !== undefined))
    return junction('or', branches());
  const view = key.ignoringCase && values.some((value) => typeof value === 'string') ? 'folded' : 'value';
  const listed = membership({ path, view }, values);
  return key.among ? junction('and', [listed, key.among]) : listed;
}
