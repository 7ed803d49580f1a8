// A stamp is a column that the ORM sets at each update, such as `updatedAt`. A save writes one that the caller has set.
// A copy that was loaded before the last update has an old stamp too, and writing that would turn the stamp back.

import type { Row } from '../../repositories/mapping/forms.js';
import type { Mapping } from '../../repositories/mapping/mapping.js';
import { isDate, timeOf } from '../../rules/expression/instants.js';
import { getOrMake } from '../../rules/expression/lists.js';
import type { Fields } from '../../rules/expression/objects.js';
import { isScalar, scalarKey } from '../../rules/expression/scalars.js';
import type { RowUpdate } from '../contract.js';

/** A model, of which only this much matters here. */
interface Stamped {
  readonly stamped: readonly string[];
}

/** The Dates that a store has loaded as stamps, and its copies of those, each with its row's id and its time back then. */
const loaded = new WeakMap<Date, readonly [id: unknown, time: number]>();

/**
 * For each model, the latest stamps that its saves have replaced, which shows an old copy that the ORM itself has loaded.
 * A stamp that a caller gave is kept as such, so that it can be given again.
 */
const recent = new WeakMap<object, Map<string, 'replaced' | 'given'>>();
const MOST_RECENT = 1000;

export function noteLoadedStamps(
  { key, records }: Mapping,
  stamped: readonly string[],
  rows: readonly Fields[],
): void {
  for (const field of stamped)
    for (const row of rows) {
      const stamp = records.valueIn(row, field);
      if (isDate(stamp)) loaded.set(stamp, [key.idIn(row), stamp.getTime()]);
    }
}

export function copyDate(date: Date): Date {
  const copy = new Date(date.getTime());
  const origin = loaded.get(date);
  if (origin) loaded.set(copy, origin);
  return copy;
}

export function noteWrittenStamps(
  mapping: Mapping,
  model: Stamped,
  before: Row,
  after: Row,
  written: readonly string[],
): void {
  for (const field of model.stamped) {
    const stamps = getOrMake(recent, model, () => new Map<string, 'replaced' | 'given'>());
    const replaced = stampText(mapping, field, before);
    if (!stamps.has(replaced)) stamps.set(replaced, 'replaced');
    if (written.includes(field)) stamps.set(stampText(mapping, field, after), 'given');
    while (stamps.size > MOST_RECENT) stamps.delete(String(stamps.keys().next().value));
  }
}

/** Tells whether a stamp that differs from the stored one is only that of an old copy. */
export function isOldStamp(
  mapping: Mapping,
  model: Stamped,
  field: string,
  { record, stored }: RowUpdate,
  hasOtherChanges: boolean,
): boolean {
  const stamp = mapping.records.valueIn(record, field);
  if (recent.get(model)?.get(stampText(mapping, field, record)) === 'replaced') return true;
  if (isDate(stamp)) {
    const [id, time] = loaded.get(stamp) ?? [];
    return id === mapping.key.idIn(record) && time === stamp.getTime();
  }
  // Any other value cannot be traced to a load. One that is no time or counter, such as a user's name, is always written.
  const [given, now] = [stamp, mapping.records.valueIn(stored, field)].map(orderOf) as [number, number];
  const isSameInstant = given === now && isDate(mapping.records.valueIn(stored, field));
  return isSameInstant || (hasOtherChanges && given <= now);
}

function orderOf(stamp: unknown): number {
  if (stamp === null) return -Infinity;
  return typeof stamp === 'string' ? timeOf(stamp) : Number(stamp);
}

function stampText({ key, records }: Mapping, field: string, row: Fields): string {
  const parts = [field, key.idIn(row), records.valueIn(row, field)];
  return parts.map((part) => scalarKey(isScalar(part) ? part : null)).join();
}
