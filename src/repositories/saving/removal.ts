import { notChanged } from '../errors.js';
import type { Entity, EntityRecord } from '../mapping/forms.js';
import type { Table } from '../table.js';
import { attempt } from './attempts.js';
import { isStale, sameKeyAndVersion, staleError } from './versions.js';

/** Removes one entity. If no row goes, it was gone already, or its version has moved on, or it may not be removed. */
export function removeOne(table: Table, record: EntityRecord, entity: Entity): Promise<void> {
  const { mapping, store } = table;
  return attempt(table, async () => {
    const where = table.where(sameKeyAndVersion(mapping, record));
    if ((await store.remove(where, 1, entity)) > 0) return;
    const key = table.keyOf(record);
    const mayBeRefused = mapping.version !== undefined || store.isHidden !== undefined;
    const stored = mayBeRefused && (await table.findForWriteBy(mapping.key, [key], 'none')).get(key);
    if (!stored) return requireNotHidden(table, record);
    if (isStale(mapping, record, stored)) throw staleError(mapping);
    // A row with dependants is locked before it is removed, and row security that forbids the change hides it then.
    if (table.hasDependants && (await store.findForWrite(where, 'required')).length === 0)
      throw notChanged(mapping.name);
  });
}

export async function requireNotHidden({ store, mapping }: Table, record: EntityRecord): Promise<void> {
  if (await store.isHidden?.(record)) throw notChanged(mapping.name);
}
