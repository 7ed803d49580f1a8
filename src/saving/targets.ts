import type { Fields } from '../expression/objects.js';
import { UNLOADABLE } from '../mapping/column-values.js';
import type { Relation } from '../mapping/mapping.js';
import type { Table } from '../querying/table.js';
import type { Draft } from './drafts/draft.js';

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
    for (const { draft, stored } of relation.kind === 'one' ? matches : []) {
      const before = stored?.[relation.link] ?? null;
      const key = draft.references.find((reference) => reference.relation === relation)?.key ?? null;
      if (
        before !== null &&
        before !== UNLOADABLE &&
        before !== key &&
        (key === null || typeof key === 'string')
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
