import { getOrMake } from '../../rules/expression/lists.js';
import { Fingerprints } from '../../rules/specification/fingerprint.js';
import type { LockNames } from '../../stores/contract.js';
import type { Mapping } from '../mapping/mapping.js';
import type { Table } from '../table.js';
import { StartAgain } from './attempts.js';
import type { Draft } from './drafts/draft.js';
import { shapeText } from './drafts/record-keys.js';
import { type UniqueRule } from './drafts/unique-rules.js';

/** A value that the database generates may differ at each attempt, so after this many restarts a save simply waits. */
const MOST_RESTARTS = 3;

/** The uniqueness locks of one call, through all of its attempts. */
export class SaveLocks {
  readonly #held = new Map<Table, ReadonlySet<string> | 'table'>();
  /** The rules whose values an earlier attempt learnt only midway, and then found locked by somebody else. */
  readonly #learntLate = new Map<Table, UniqueRule[]>();
  #restarts = 0;

  /** Locks the unique values of the drafts and their children. The order is fixed, so that two saves cannot deadlock. */
  async takeFor(table: Table, drafts: readonly Draft[]): Promise<void> {
    this.#held.clear();
    const rulesByMapping = new Map<Mapping, UniqueRule[]>();
    const collect = (mapping: Mapping, itsDrafts: readonly Draft[]): void => {
      const rules = getOrMake(rulesByMapping, mapping, () => []);
      for (const draft of itsDrafts) {
        rules.push(...draft.rules);
        for (const [{ target }, children] of draft.children) collect(target, children);
      }
    };
    collect(table.mapping, drafts);
    for (const each of table.aggregate) {
      const rules = [...(this.#learntLate.get(each) ?? []), ...(rulesByMapping.get(each.mapping) ?? [])];
      const names = this.#markAsHeld(each, rules);
      if (names) await each.store.lock(names);
    }
  }

  /**
   * Locks values that became known midway, such as a rounded one. By then the save holds row locks that the holder of
   * such a lock may be waiting for. So it does not wait here: it rolls back, and waits at the start of its next attempt.
   */
  async add(table: Table, rules: readonly UniqueRule[]): Promise<void> {
    const { store } = table;
    const held = this.#held.get(table);
    const names = this.#markAsHeld(table, rules);
    if (!names || held === 'table') return;
    if (this.#restarts === MOST_RESTARTS) return store.lock(names);
    if (await store.tryLock(names)) return;
    this.#held.set(table, held ?? new Set());
    const notHeld = rules.filter(({ locks }) => locks?.some((name) => !held?.has(name)) ?? true);
    // A key that an index enforces is safe without its lock.
    if (await areIndexed(table, notHeld)) return;
    this.#restarts++;
    this.#learntLate.set(table, [...(this.#learntLate.get(table) ?? []), ...rules]);
    throw new StartAgain();
  }

  /** Notes the locks of these rules as held, and returns those that were not held before. */
  #markAsHeld(table: Table, rules: readonly UniqueRule[]): LockNames | undefined {
    const held = this.#held.get(table);
    if (held === 'table') return undefined;
    const names = new Set<string>();
    for (const { locks } of rules) {
      if (!locks) {
        this.#held.set(table, 'table');
        return 'table';
      }
      for (const name of locks) if (!held?.has(name)) names.add(name);
    }
    this.#held.set(table, held ? new Set([...held, ...names]) : names);
    return names.size > 0 ? [...names].sort() : undefined;
  }
}

async function areIndexed({ store }: Table, rules: readonly UniqueRule[]): Promise<boolean> {
  const fingerprints = new Fingerprints();
  const shapes = new Map(rules.map(({ key }) => [key && shapeText(key.shape, fingerprints), key?.shape]));
  for (const shape of shapes.values()) if (!shape || !(await store.isIndexed?.(shape))) return false;
  return true;
}
