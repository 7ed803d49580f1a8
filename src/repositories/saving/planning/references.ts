import type { Fields } from '../../../rules/expression/objects.js';
import { UNLOADABLE } from '../../mapping/column-values.js';
import type { Relation } from '../../mapping/mapping.js';
import type { Reference } from '../../mapping/records/reading.js';
import { isHidden } from '../../mapping/source.js';
import type { Table } from '../../table.js';
import type { Draft } from '../drafts/draft.js';

/** For each relation, the keys that stored foreign keys load as. A dangling one has none. */
export type Targets = ReadonlyMap<Relation, ReadonlyMap<unknown, unknown>>;

/** A reference that differs from its foreign key may still be as it loaded: dangling, or spelt otherwise. */
export async function targetsOf(
  table: Table,
  matches: readonly { draft: Draft; stored: Fields | undefined }[],
): Promise<Targets> {
  const targets = new Map<Relation, Map<unknown, unknown>>();
  for (const [relation, target] of table.related) {
    const doubtful = new Set<unknown>();
    for (const { draft, stored } of relation.isReference ? matches : []) {
      const before: unknown = relation.link.of(stored);
      const key = draft.references.find((reference) => reference.relation === relation)?.key ?? null;
      // A reference that was never loaded says nothing.
      if (!relation.isLoaded && draft.unmapped[relation.field] === undefined) continue;
      if (
        before !== null &&
        before !== UNLOADABLE &&
        before !== key &&
        (key === null || (typeof key === 'string' && relation.link.only !== undefined))
      )
        doubtful.add(before);
    }
    const found = await target.having(target.mapping.key, [...doubtful], false);
    const respelt = await table.spellings(
      relation,
      [...doubtful].filter((key) => !found.has(key)),
    );
    targets.set(relation, new Map([...Array.from(found.keys(), (key) => [key, key] as const), ...respelt]));
  }
  return targets;
}

/**
 * Of a reference and its foreign key, the one that the caller changed wins. It puts the outcome into `values`, by field,
 * and gives false if the two have changed and disagree.
 */
export function settleReference(
  table: Table,
  { relation, key, foreignKey: given }: Reference,
  stored: Fields | undefined,
  targets: Targets | undefined,
  values: Map<string, unknown>,
  differing: Set<string>,
): boolean {
  const { link } = relation;
  const before = link.of(stored);
  // Two relations may share a foreign key. What the first has changed then stands as given.
  const isSettled = link.fields.every((field) => values.has(field));
  const settled = isSettled ? link.idOf(link.fields.map((field) => values.get(field))) : before;
  const foreignKey = settled === before ? given : settled;
  // With neither given the key is cleared, as any field is, unless the column cannot be null.
  const target =
    key === undefined && foreignKey === undefined && !isSettled && relation.isLoaded ? null : key;
  const asSpelt = table.records.canonical(link, before);
  const isRetargeted =
    target !== undefined && target !== asSpelt && target !== (targets?.get(relation)?.get(before) ?? null);
  const isRekeyed = foreignKey !== undefined && foreignKey !== asSpelt;
  const named =
    [isRetargeted ? target : null, isRekeyed ? foreignKey : null].find((one) => one !== null) ?? null;
  const value = isRetargeted || isRekeyed ? named : before;

  // Other parts of a composite foreign key, such as a tenant, are the entity's own too.
  const hidden = link.fields.filter(isHidden);
  const own = hidden.length > 0 ? hidden : link.fields.filter((field) => !table.mapping.key.has(field));
  const parts = link.fieldsOf(value);
  if (value !== null || link.only !== undefined) for (const field of own) values.set(field, parts[field]);
  else if (value === before) for (const field of hidden) values.set(field, stored?.[field] ?? null);
  else if (foreignKey !== null)
    for (const field of hidden.length > 0 ? hidden : own.slice(-1)) values.set(field, null);

  if (value !== (key ?? null) && (isRekeyed || key === undefined)) differing.add(relation.field);
  if (value !== (given ?? null)) for (const field of hidden.length > 0 ? [] : own) differing.add(field);
  return !(isRetargeted && isRekeyed && target !== null && foreignKey !== null && target !== foreignKey);
}
