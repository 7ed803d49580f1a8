// No index keeps two documents from embedding children with one key, and Mongoose copies the keys when it copies a list.
// A save finds children by their keys, so it would change both.

import { MappingError, UnsupportedError } from '../../../index.js';
import type { ClashQuery, Fields } from '../../index.js';
import type { Layout, Layouts } from '../documents/layout.js';

export function requireDistinct(layout: Layout, items: readonly Fields[]): void {
  if (!layout.owner || layout.keyColumns.length === 0) return;
  const seen = new Set<unknown>();
  const twice = items.find((item) => seen.size === seen.add(layout.idIn(item)).size);
  if (!twice) return;
  throw new MappingError(
    `Two items of ${layout.place} have the key ${String(layout.idIn(twice))}, so a change to one could reach the other. ` +
      'Nothing was written. Give each its own _id. To copy a list, leave the keys out.',
  );
}

/** A check searches one list. That is enough only if no other list embeds the table, or the key is one within its owner. */
export function requireOnePlace(layouts: Layouts, { mapping, owner }: Layout, { lookup }: ClashQuery): void {
  const places = layouts.placesOf(mapping);
  if (!owner || places.length < 2) return;
  const fields = lookup?.key.paths.map((path) => path.join('.')) ?? [];
  if (owner.relation.foreignKey.fields.every((field) => fields.includes(field))) return;
  throw new UnsupportedError(
    `${mapping.name} is embedded in ${places.join(' and ')}, and its uniqueness cannot be checked across those. ` +
      "Give each list a definition with its own name, add the owner's key to the rule, or leave out embedded.",
  );
}
