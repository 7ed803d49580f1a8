import type { Violation } from '../../../rules/evaluation/violations.js';
import { kindOf } from '../../../rules/expression/errors.js';
import { isScalar } from '../../../rules/expression/scalars.js';
import { MappingError } from '../../errors.js';
import { unmetRequirement } from '../../mapping/column-values.js';
import type { EntityRecord } from '../../mapping/forms.js';
import type { Mapping } from '../../mapping/mapping.js';
import { newObjectId } from '../../mapping/object-ids.js';
import { columnViolation } from '../../mapping/records/reading.js';

/** Throws unless each value can be its part of the key. `from` says where the values came from. */
export function requireKey(values: readonly unknown[], { key, columns, name }: Mapping, from: string): void {
  key.fields.forEach((field, at) => {
    const [column, value] = [columns.get(field), values[at]];
    const isPlain = typeof value === 'string' || typeof value === 'bigint' || Number.isFinite(value);
    const withNoColumn =
      isPlain || (values.length > 1 && isScalar(value)) ? undefined : 'text, a number or a bigint';
    const wanted = column ? unmetRequirement(column, value) : withNoColumn;
    if (wanted !== undefined)
      throw new MappingError(`${from} of ${name} is ${kindOf(value)}. It must be ${wanted}.`);
  });
}

/** A store makes a missing single key by itself. A part of a composite key needs a value, `generated` or `newKey`. */
export function missingKeyParts({ key, definition, columns }: Mapping, record: EntityRecord): Violation[] {
  const missing = definition.newKey
    ? []
    : key
        .absentIn(record)
        .filter((field) => !columns.get(field)?.generated && !columns.get(field)?.isObjectId);
  return missing.map((field) => columnViolation(field, 'must be present, since it is part of the key'));
}

/** Fills in the absent parts of a key from the definition's `newKey`. With none, it makes those that are ObjectIds. */
export function withNewKey(mapping: Mapping, record: EntityRecord): EntityRecord {
  const { key, definition, records } = mapping;
  if (key.idIn(record) !== null) return record;
  if (!definition.newKey) {
    const ids = key.absentIn(record).filter((field) => mapping.columns.get(field)?.isObjectId);
    return ids.reduce((keyed, field) => records.withFields(keyed, { [field]: newObjectId() }), record);
  }
  const made = key.fromPublic(definition.newKey());
  const given = key.valuesIn(record).map((value, at) => value ?? made[at]);
  const values = records.canonicalValues(key, given);
  requireKey(values, mapping, 'The result of newKey()');
  return records.withFields(record, key.fieldsOf(key.idFrom(values)));
}
