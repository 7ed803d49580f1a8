import type { Fields } from '../index.js';

/** The two versions of one row. Only the open transaction sees `current`; everybody else sees `committed`. */
export interface Slot {
  readonly key: unknown;
  committed: Fields | undefined;
  current: Fields | undefined;
}

type Hash = (row: Fields) => string;

/** The rows of one table, by key, with hash indexes that are built when first asked for. */
export class MemoryTable {
  readonly slots = new Map<unknown, Slot>();
  readonly #indexes = new Map<string, { readonly hash: Hash; readonly buckets: Map<string, Set<Slot>> }>();
  /** The largest key that was ever stored or given out. As with a sequence, a rollback does not lower it. */
  highestKey: number | bigint = 0;

  /** Sets both versions of a row, and keeps the indexes in step. */
  set(key: unknown, committed: Fields | undefined, current: Fields | undefined): void {
    const slot = this.slots.get(key) ?? { key, committed: undefined, current: undefined };
    for (const { hash, buckets } of this.#indexes.values()) {
      for (const text of hashesOf(slot, hash)) {
        const bucket = buckets.get(text);
        if (bucket?.delete(slot) && bucket.size === 0) buckets.delete(text);
      }
    }
    slot.committed = committed;
    slot.current = current;
    for (const { hash, buckets } of this.#indexes.values()) addToIndex(slot, hash, buckets);
    if (committed ?? current) this.slots.set(key, slot);
    else this.slots.delete(key);
    this.noteKey(key);
  }

  noteKey(key: unknown): void {
    const isWhole = typeof key === 'bigint' || (typeof key === 'number' && Number.isSafeInteger(key));
    if (isWhole && key > this.highestKey) this.highestKey = key;
  }

  /** Returns the slots in which either version has one of these hashes. `name` identifies the index of `hash`. */
  lookUp(name: string, hash: Hash, texts: readonly string[]): Set<Slot> {
    let index = this.#indexes.get(name);
    if (!index) {
      index = { hash, buckets: new Map() };
      for (const slot of this.slots.values()) addToIndex(slot, hash, index.buckets);
      this.#indexes.set(name, index);
    }
    const found = new Set<Slot>();
    for (const text of texts) for (const slot of index.buckets.get(text) ?? []) found.add(slot);
    return found;
  }
}

function hashesOf({ committed, current }: Slot, hash: Hash): string[] {
  const hashes = committed ? [hash(committed)] : [];
  if (current && current !== committed) hashes.push(hash(current));
  return hashes;
}

function addToIndex(slot: Slot, hash: Hash, buckets: Map<string, Set<Slot>>): void {
  for (const text of hashesOf(slot, hash))
    buckets.set(text, (buckets.get(text) ?? new Set<Slot>()).add(slot));
}
