import { type KeyShape, sameKey } from '../entity/unique.js';
import { interpret } from '../evaluation/interpret.js';
import type { Expression, Path, Scalar } from '../expression/expression.js';
import { absence, junction, membership } from '../expression/nodes.js';
import type { Fields } from '../expression/objects.js';
import { fieldsOf, readPath } from '../expression/paths.js';
import { fieldIn, type Table } from '../querying/table.js';
import { Fingerprints } from '../specification/fingerprint.js';
import { type Draft, withNewKey } from './draft.js';
import { tupleText } from './unique-rules.js';
import { asInserted, asUpdated, conflicts } from './versions.js';

export interface Written {
  readonly draft: Draft;
  readonly record: Fields;
  readonly existed: boolean;
}

type Tuple = readonly (Scalar | null)[];

/** The drafts that declare one key, by the text of their values. */
interface Claims {
  readonly shape: KeyShape;
  readonly byTuple: Map<string, { readonly draft: Draft; readonly values: Tuple }>;
}

/** How many values of a composite key one query looks for. Planning a long `or` costs more than a round trip. */
const MOST_COMPOSITE_TUPLES = 250;

/**
 * Writes rows in a few statements, if it can show that saves in order would all succeed. If it cannot, it
 * writes nothing and returns `undefined`.
 */
export async function writeBatch(table: Table, drafts: readonly Draft[]): Promise<Written[] | undefined> {
  const { adapter, mapping } = table;
  const claims = claimsOf(drafts);
  if (!adapter.batch || !claims || claims.some((claim) => clashWithin(table, claim, drafts)))
    return undefined;
  for (const claim of claims) if (await clashWithStored(table, claim)) return undefined;

  const keys = drafts.filter(({ mayExist }) => mayExist).map(({ record }) => table.keyOf(record));
  if (new Set(keys).size < keys.length) return undefined;
  const stored = await recordsByKey(table, keys);
  const runs: { kind: 'update' | 'keyed' | 'keyless'; drafts: Draft[]; records: Fields[] }[] = [];
  for (const draft of drafts) {
    const before = stored.get(table.keyOf(draft.record));
    if (draft.mayExist && conflicts(mapping, draft.record, before)) return undefined;
    if (before && draft.owner && !interpret(draft.owner)(before)) return undefined;
    const record = before ? asUpdated(mapping, draft.record) : asInserted(mapping, withNewKey(table, draft));
    const kind = before ? 'update' : table.keyOf(record) === null ? 'keyless' : 'keyed';
    if (runs.at(-1)?.kind !== kind) runs.push({ kind, drafts: [], records: [] });
    runs.at(-1)?.drafts.push(draft);
    runs.at(-1)?.records.push(record);
  }

  const written: Written[] = [];
  for (const run of runs) {
    const existed = run.kind === 'update';
    const records = existed ? await update(table, run.records) : await adapter.batch.insert(run.records);
    run.drafts.forEach((draft, index) => written.push({ draft, record: records[index] as Fields, existed }));
  }
  return written;
}

async function update(table: Table, records: readonly Fields[]): Promise<Fields[]> {
  await table.adapter.batch?.update(records);
  const keys = records.map((record) => table.keyOf(record));
  const stored = await recordsByKey(table, keys);
  return keys.map((key) => stored.get(key) as Fields);
}

async function recordsByKey(table: Table, keys: readonly unknown[]): Promise<Map<unknown, Fields>> {
  const records =
    keys.length > 0 ? await table.select(fieldIn(table.mapping.key, keys), { forUpdate: true }) : [];
  return new Map(records.map((record) => [table.keyOf(record), record]));
}

/** `undefined` when a rule is no key, or two drafts claim one value. */
function claimsOf(drafts: readonly Draft[]): Claims[] | undefined {
  const fingerprints = new Fingerprints();
  const claims = new Map<string, Claims>();
  for (const draft of drafts) {
    for (const { key } of draft.rules) {
      if (!key) return undefined;
      const { shape, values } = key;
      const id = [
        shape.paths.join(';'),
        shape.ignoringCase,
        shape.nullsEqual,
        shape.among && fingerprints.of(shape.among),
      ].join();
      const claim: Claims = claims.get(id) ?? { shape, byTuple: new Map() };
      claims.set(id, claim);
      const text = tupleText(shape, values);
      if ((claim.byTuple.get(text)?.draft ?? draft) !== draft) return undefined;
      claim.byTuple.set(text, { draft, values });
    }
  }
  return [...claims.values()];
}

function claimant({ shape, byTuple }: Claims, record: Fields): Draft | undefined {
  const values = shape.paths.map((path) => (readPath(record, path) ?? null) as Scalar | null);
  return byTuple.get(tupleText(shape, values))?.draft;
}

/** A draft that does not declare a key, such as one of a base class, can still hold its value. */
function clashWithin({ mapping }: Table, claim: Claims, drafts: readonly Draft[]): boolean {
  if (claim.byTuple.size === drafts.length) return false;
  const { among } = claim.shape;
  const readsRelation =
    among && fieldsOf(among).some((field) => mapping.relations.has(field.replace(/\..*/, '')));
  const inScope = among && !readsRelation ? interpret(among) : () => true;
  return drafts.some((draft) => (claimant(claim, draft.record) ?? draft) !== draft && inScope(draft.record));
}

async function clashWithStored(table: Table, claim: Claims): Promise<boolean> {
  const { shape } = claim;
  const all = Array.from(claim.byTuple.values(), ({ values }) => values);
  const step = shape.paths.length > 1 ? MOST_COMPOSITE_TUPLES : all.length;
  for (let start = 0; start < all.length; start += step) {
    const tuples = all.slice(start, start + step);
    const found = await table.select(anyKey(shape, tuples), { probe: { shape, tuples } });
    const isOwnRow = (record: Fields): boolean => {
      const draft = claimant(claim, record);
      return draft !== undefined && table.keyOf(draft.record) === table.keyOf(record);
    };
    if (!found.every(isOwnRow)) return true;
  }
  return false;
}

function anyKey(shape: KeyShape, tuples: readonly Tuple[]): Expression {
  if (shape.paths.length > 1)
    return junction(
      'or',
      tuples.map((values) => sameKey(shape, values)),
    );
  const path = shape.paths[0] as Path;
  const values = tuples.flat().filter((value) => value !== null);
  const view = shape.ignoringCase && values.some((value) => typeof value === 'string') ? 'folded' : 'value';
  const listed = junction('or', [
    membership({ path, view }, values),
    ...(values.length < tuples.length ? [absence(path)] : []),
  ]);
  return shape.among ? junction('and', [listed, shape.among]) : listed;
}
