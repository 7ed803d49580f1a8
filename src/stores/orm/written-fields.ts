import { RowNotChangedError } from '../../repositories/errors.js';
import type { EntityRecord } from '../../repositories/mapping/forms.js';
import type { Mapping } from '../../repositories/mapping/mapping.js';
import { DuplicateKeyError } from '../../repositories/saving/duplicate-key.js';
import type { Table } from '../../repositories/table.js';
import type { RowUpdate } from '../contract.js';
import { modelOf } from './model.js';
import { isOldStamp } from './stamps.js';

// What an ORM is asked to write, whether its rows go to a database or stay in memory.

/** Returns the fields of an insert. Those that it leaves out get the ORM's or the table's defaults. */
export function fieldsToInsert(mapping: Mapping, record: EntityRecord, omitted: readonly string[]): string[] {
  const { key, columns, version } = mapping;
  const absent = key.absentIn(record);
  const isWritten = (field: string): boolean =>
    field === version ||
    (absent.length === 0 && key.has(field)) ||
    !(omitted.includes(field) || absent.includes(field));
  return [...columns.keys()].filter(isWritten);
}

/** Leaves out the stamps of an old copy, and the foreign keys that differ from the stored ones only in their type. */
export function fieldsToUpdate(mapping: Mapping, row: RowUpdate, changed: readonly string[]): string[] {
  const { stamped } = modelOf(mapping);
  const isSameReference = (field: string): boolean =>
    [...mapping.relations.values()].some(({ isReference, foreignKey }) => {
      const id = isReference && foreignKey.has(field) ? foreignKey.idIn(row.record) : null;
      return id !== null && id === foreignKey.idIn(row.stored);
    });
  const fields = changed.filter((field) => !isSameReference(field));
  const hasOthers = fields.some((field) => !stamped.includes(field) && field !== mapping.version);
  return fields.filter(
    (field) => !stamped.includes(field) || !isOldStamp(mapping, modelOf(mapping), field, row, hasOthers),
  );
}

/** Refuses keys that a row has already, for an ORM whose insert would update that row. */
export async function requireFreeKeys({ unscoped, mapping }: Table, ids: readonly unknown[]): Promise<void> {
  const { key, name } = mapping;
  // The lock keeps such a row from appearing after this check.
  await unscoped.store.lock(ids.map((id) => `key ${String(id)}`).sort());
  for (const batch of key.batches(ids)) {
    const where = unscoped.where(key.matchingAny(batch));
    const taken = await unscoped.store.findClashes({ where, orderBy: [], limit: 1 });
    if (taken.length > 0)
      throw new DuplicateKeyError(() => key.fields, { hiddenRow: { key, error: hiddenByOrm(name) } });
  }
}

export function hiddenByOrm(table: string): RowNotChangedError {
  return new RowNotChangedError(
    `A row of ${table} has this key, but is hidden, as by soft deletion. Restore it through the ORM first.`,
  );
}
