// The changes of a save, gathered by document, so that an entity and its embedded lists are written with one operation.

import type { Fields } from '../../index.js';
import { type Layout, OWNER } from '../documents/layout.js';
import { type Changes, itemsIn, withChanges } from '../documents/rows.js';

/** What happens to one document, or to one item of an embedded list. */
export class Edit {
  /** It is true if the stored one goes. With `inserted` too, another with the same key takes its place. */
  isRemoved = false;
  inserted: Fields | undefined;
  /** The whole document as the save read it. */
  stored: Fields | undefined;
  readonly changes: Changes = new Map();
  /** By the name of a list and then by key, the edits of its items. */
  readonly lists = new Map<string, Map<unknown, Edit>>();

  /** `storedId` is the `_id`. */
  constructor(
    readonly layout: Layout,
    readonly storedId: unknown,
  ) {}

  /** Returns a document as it will be after this edit. */
  appliedTo(document: Fields): Fields {
    const result = withChanges(document, this.changes);
    for (const [field, edits] of this.lists) {
      const [{ layout }] = [...edits.values()] as [Edit];
      const kept = itemsIn(document, field, this.layout.mapping.name).flatMap((item) => {
        const edit = edits.get(layout.idIn(item));
        return edit?.isRemoved ? [] : (edit?.appliedTo(item) ?? item);
      });
      result[field] = [...kept, ...newItemsOf(edits)];
    }
    return result;
  }
}

export function newItemsOf(edits: ReadonlyMap<unknown, Edit>): Fields[] {
  return [...edits.values()].flatMap((edit) => (edit.inserted ? [edit.appliedTo(edit.inserted)] : []));
}

export class Edits {
  /** The edits of whole documents, in the order in which they began. */
  readonly documents: Edit[] = [];
  /** It is true if a read must see the earlier edits, because a child moves away from an owner that is then removed. */
  isOrdered = false;
  /** It is true once a save has made all its edits. */
  isComplete = false;
  /** It counts how often edits have been sent or dropped. */
  generation = 0;
  readonly #byPlace = new Map<string, Map<unknown, Edit>>();

  find({ place }: Layout, id: unknown): Edit | undefined {
    return this.#byPlace.get(place)?.get(id);
  }

  idsIn({ place }: Layout): unknown[] {
    return [...(this.#byPlace.get(place)?.keys() ?? [])];
  }

  /** Returns the edit of a row, inside that of its `owner` if it is embedded. A row that moves has one edit in each owner. */
  of(layout: Layout, id: unknown, storedId: unknown, owner?: Edit): Edit {
    const field = layout.lists.at(-1) ?? '';
    const list = owner && (owner.lists.get(field) ?? new Map<unknown, Edit>());
    let edit = list ? list.get(id) : this.find(layout, id);
    if (edit) return edit;
    edit = new Edit(layout, storedId);
    if (list) owner.lists.set(field, list.set(id, edit));
    else this.documents.push(edit);
    this.#byPlace.set(
      layout.place,
      (this.#byPlace.get(layout.place) ?? new Map<unknown, Edit>()).set(id, edit),
    );
    return edit;
  }

  clear(): void {
    this.documents.length = 0;
    this.#byPlace.clear();
    this.isComplete = false;
    this.generation++;
  }
}

export function withoutOwner(item: Fields): Fields {
  return withChanges(item, new Map([[OWNER, undefined]]));
}
