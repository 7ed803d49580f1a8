import { Fingerprints } from '../../rules/specification/fingerprint.js';
import type { Mapping } from '../mapping/mapping.js';
import type { Table } from '../table.js';
import { StartAgain } from './attempts.js';
import type { Claim } from './checking/clashes.js';
import type { Draft } from './drafts/draft.js';
import { shapeText, type UniqueRule } from './drafts/unique-rules.js';

/** A value that the database makes may differ at each try, so in the end the save waits where it stands. */
const MOST_RESTARTS = 3;

type Names = readonly string[] | 'table';

/** The uniqueness locks of one call, through all of its tries. */
export class SaveLocks {
  readonly #held = new Map<Table, ReadonlySet<string> | 'table'>();
  /** Rules that an earlier try came upon, and found locked. */
  readonly #late = new Map<Table, UniqueRule[]>();
  #restarts = 0;

  /** Locks all that the drafts and their children claim, in one order, so that two saves never wait for each other. */
  async takeFor(table: Table, drafts: readonly Draft[]): Promise<void> {
    this.#held.clear();
    const claimed = new Map<Mapping, UniqueRule[]>();
    const collect = (mapping: Mapping, own: readonly Draft[]): void => {
      const rules = claimed.get(mapping) ?? [];
      claimed.set(mapping, rules);
      for (const draft of own) {
        rules.push(...draft.rules);
        for (const [{ target }, children] of draft.children) collect(target, children);
      }
    };
    collect(table.mapping, drafts);
    for (const own of table.aggregate) {
      const names = this.#missing(own, [...(this.#late.get(own) ?? []), ...(claimed.get(own.mapping) ?? [])]);
      if (names) await own.adapter.lock?.(names);
    }
  }

  /**
   * Locks values that came to light later. By then the save holds rows which the lock's holder may be waiting for.
   * So it does not wait: it rolls back, and waits at the start of its next try.
   */
  async add(table: Table, claims: readonly Claim[]): Promise<void> {
    const { adapter } = table;
    const rules = claims.map(({ rule }) => rule);
    const held = this.#held.get(table);
    const names = this.#missing(table, rules);
    if (!names || held === 'table') return;
    if (!adapter.tryLock || this.#restarts === MOST_RESTARTS) return adapter.lock?.(names);
    if (await adapter.tryLock(names)) return;
    this.#held.set(table, held ?? new Set());
    const isBusy = ({ locks }: UniqueRule): boolean => locks?.some((name) => !held?.has(name)) ?? true;
    if (await areIndexed(table, rules.filter(isBusy))) return;
    this.#restarts++;
    this.#late.set(table, [...(this.#late.get(table) ?? []), ...rules]);
    throw new StartAgain();
  }

  /** The names that are not held yet, which from now on count as held. */
  #missing(table: Table, rules: readonly UniqueRule[]): Names | undefined {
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

async function areIndexed({ adapter }: Table, rules: readonly UniqueRule[]): Promise<boolean> {
  const fingerprints = new Fingerprints();
  const shapes = new Map(rules.map(({ key }) => [key && shapeText(key.shape, fingerprints), key?.shape]));
  for (const shape of shapes.values())
    if (!shape || !(await adapter.autonomy?.isIndexed(shape))) return false;
  return true;
}
