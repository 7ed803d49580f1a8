// An entity takes three forms on its way through a repository. Nothing tells them apart at run time. The marker exists
// only for the compiler, which then refuses one form where another is expected.

import type { Fields } from '../../rules/expression/objects.js';

declare const FORM: unique symbol;

/** The object that a caller passes or gets back, with its class and its related entities. */
export type Entity = Fields & { readonly [FORM]?: 'entity' };

/** What a save wants to store: a copy of an entity's own fields, in canonical form, with foreign keys for relations. */
export type EntityRecord = Fields & { readonly [FORM]?: 'record' };

/** What a store holds and returns. It has the fields of a record, with the key and defaults filled in. */
export type Row = Fields & { readonly [FORM]?: 'row' };

/** Takes a stored row as the record of its entity, in order to check the entity as it is stored. */
export function asRecord(row: Row): EntityRecord {
  const fields: Fields = row;
  return fields;
}

/** Takes a record as the row that a store now holds, where the store keeps or reports exactly what it was given. */
export function asRow(record: EntityRecord): Row {
  const fields: Fields = record;
  return fields;
}
