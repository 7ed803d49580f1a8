import { UNLOADABLE } from '../../mapping/column-values.js';
import type { Row } from '../../mapping/forms.js';
import { isHiddenField } from '../../mapping/key.js';
import type { Relation } from '../../mapping/mapping.js';
import type { Reference } from '../../mapping/records/reading.js';
import { NO_INCLUDES, type Table } from '../../table.js';
import type { Match } from './rows.js';

/** For each reference, this maps a stored foreign key to the key of the row that it loads. A dangling one has no entry. */
export type StoredTargets = ReadonlyMap<Relation, ReadonlyMap<unknown, unknown>>;

/**
 * A reference can differ from its stored foreign key although the caller never touched it: it is null because its target
 * is gone, or it has 'Ann' where the foreign key has 'ann'. This looks up those cases, so that they count as unchanged.
 */
export async function storedTargets(table: Table, matches: readonly Match[]): Promise<StoredTargets> {
  const targets = new Map<Relation, Map<unknown, unknown>>();
  for (const [relation, target] of table.related) {
    const { foreignKey, joinKeys, isReference, isEager, field } = relation;
    const unclear = new Set<unknown>();
    const cleared: Row[] = [];
    for (const { draft, stored } of isReference ? matches : []) {
      if (!isEager && draft.unmapped[field] === undefined) continue;
      const before: unknown = foreignKey.idIn(stored);
      const now = draft.references.find((reference) => reference.relation === relation)?.targetKey ?? null;
      const mayBeAsLoaded = now === null || (typeof now === 'string' && foreignKey.singleField !== undefined);
      if (before !== null && before !== UNLOADABLE && before !== now && mayBeAsLoaded) unclear.add(before);
      if (relation.mayLoadAsNull && stored && before !== null && now === null) cleared.push({ ...stored });
    }
    const rows = await target.findForWriteBy(joinKeys[1], [...unclear], 'none');
    const isByKey = joinKeys[1] === target.mapping.key;
    const found = new Set(isByKey ? rows.keys() : Array.from(rows.values(), (row) => joinKeys[1].idIn(row)));
    const missing = [...unclear].filter((key) => !found.has(key));
    const inexact = await table.inexactForeignKeys(relation, missing);
    const includes = new Map([[relation, NO_INCLUDES]]);
    for (const row of cleared.length > 0 ? await table.store.loadRelations(cleared, includes) : [])
      if (row[field] === null) found.delete(foreignKey.idIn(row));
    targets.set(relation, new Map([...Array.from(found, (key) => [key, key] as const), ...inexact]));
  }
  return targets;
}

/**
 * Decides between `order.customer` and `order.customerId`: the one that the caller changed wins. It puts the foreign key
 * to store into `values`, and returns false if both have changed and disagree.
 */
export function mergeReference(
  { mapping, records }: Table,
  { relation, targetKey, foreignKey: given }: Reference,
  stored: Row | undefined,
  targets: StoredTargets | undefined,
  values: Map<string, unknown>,
  differing: Set<string>,
): boolean {
  const { foreignKey: key } = relation;
  const before = key.idIn(stored);
  // Two relations may share a foreign key. If the first has changed it, the second takes that value as the caller's.
  const isDecided = key.fields.every((field) => values.has(field));
  const decided = isDecided ? key.idFrom(key.fields.map((field) => values.get(field))) : before;
  const foreignKey = decided === before ? given : decided;
  // If an eager reference is given in neither way, it is cleared as any undefined field is.
  const isCleared = targetKey === undefined && foreignKey === undefined && !isDecided && relation.isEager;
  const target = isCleared ? null : targetKey;
  const canonical = records.canonicalId(key, before);
  const targetChanged =
    target !== undefined && target !== canonical && target !== (targets?.get(relation)?.get(before) ?? null);
  const foreignKeyChanged = foreignKey !== undefined && foreignKey !== canonical;
  const changedTo = (targetChanged ? target : null) ?? (foreignKeyChanged ? foreignKey : null);
  const value = targetChanged || foreignKeyChanged ? changedTo : before;

  // A composite foreign key may have parts that the entity also uses, such as a tenant. Those are never cleared.
  const hidden = key.fields.filter(isHiddenField);
  const own = hidden.length > 0 ? hidden : key.fields.filter((field) => !mapping.key.has(field));
  const parts = key.fieldsOf(value);
  if (value !== null || key.singleField !== undefined)
    for (const field of own) values.set(field, parts[field]);
  else if (value === before) for (const field of hidden) values.set(field, stored?.[field] ?? null);
  else if (foreignKey !== null)
    for (const field of hidden.length > 0 ? hidden : own.slice(-1)) values.set(field, null);

  if (value !== (targetKey ?? null) && (foreignKeyChanged || targetKey === undefined))
    differing.add(relation.field);
  if (value !== (given ?? null)) for (const field of hidden.length > 0 ? [] : own) differing.add(field);
  const bothChanged = targetChanged && foreignKeyChanged;
  return !bothChanged || target === null || foreignKey === null || target === foreignKey;
}
