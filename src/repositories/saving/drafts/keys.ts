import type { Violation } from '../../../rules/evaluation/violations.js';
import { kindOf } from '../../../rules/expression/errors.js';
import type { Path, Scalar } from '../../../rules/expression/expression.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { isAbsent, readPath } from '../../../rules/expression/paths.js';
import { scalarType } from '../../../rules/expression/scalars.js';
import {
  BIGINT_RANGE,
  canonicalValue,
  decimalText,
  loadsAlike,
  misfit,
  TIME_RANGE,
} from '../../mapping/column-values.js';
import { withFields } from '../../mapping/copy.js';
import { MappingError } from '../../mapping/errors.js';
import type { Id } from '../../mapping/key.js';
import { type Mapping, type Relation, TARGET } from '../../mapping/mapping.js';
import { columnViolation } from '../../mapping/records/reading.js';
import type { Column } from '../../mapping/source.js';

export function requireKey(values: readonly unknown[], mapping: Mapping, subject: string): void {
  mapping.key.fields.forEach((field, at) => {
    const [column, key] = [mapping.columns.get(field), values[at]];
    const scalar = typeof key === 'string' || typeof key === 'bigint' || Number.isFinite(key);
    const anyScalar =
      scalar || (values.length > 1 && scalarType(key)) ? undefined : 'text, a number or a bigint';
    const wanted = column ? misfit(column, key) : anyScalar;
    if (wanted !== undefined)
      throw new MappingError(`${subject} of ${mapping.name} is ${kindOf(key)}. It must be ${wanted}.`);
  });
}

export function absentKeyParts({ key }: Mapping, record: Fields): string[] {
  return key.fields.filter((_, at) => isAbsent(readPath(record, key.paths[at] as Path)));
}

/** A store counts a single key by itself, but must be told which part of a composite one is its own. */
export function keyViolations(mapping: Mapping, record: Fields): Violation[] {
  if (mapping.key.only !== undefined || mapping.definition.newKey) return [];
  return absentKeyParts(mapping, record)
    .filter((field) => !mapping.columns.get(field)?.generated)
    .map((field) => columnViolation(field, 'must be present, since it is part of the key'));
}

/** Fills in the absent parts of a key from the definition's `newKey`. */
export function withNewKey(mapping: Mapping, record: Fields): Fields {
  const { key, definition, columns } = mapping;
  if (!definition.newKey || key.of(record) !== null) return record;
  const made = key.partsIn(definition.newKey());
  const values = key.fields.map((field, at) => {
    const [column, value] = [columns.get(field), readPath(record, key.paths[at] as Path) ?? made[at]];
    return column ? canonicalValue(column, value) : value;
  });
  requireKey(values, mapping, 'The result of newKey()');
  return withFields(mapping, record, key.fieldsOf(key.idOf(values)));
}

let placeholders = 0;

/** Stands in for a part of the key that a new owner will get, so that keys of its children can include it. */
export function placeholderFor(column: Column | undefined): Scalar {
  const serial = String(++placeholders % 1e12).padStart(12, '0');
  const type = column?.type;
  if (type === 'text' || type === 'uuid') return `00000000-0000-0000-0000-${serial}`;
  if (type === 'datetime' || type === 'date') {
    const early = new Date(TIME_RANGE[0] + (placeholders % 100_000) * 86_400_000);
    return type === 'date' ? early.toISOString().slice(0, 10) : early;
  }
  if (type === 'decimal') return decimalText(`-9${serial}`, column?.scale, false) as string;
  return type === 'bigint' ? BIGINT_RANGE[0] + BigInt(serial) : Number.MIN_SAFE_INTEGER + Number(serial);
}

/** The two foreign keys of a link may share a column, such as a tenant. */
export function agreesOnSharedParts({ link, links }: Relation, owner: Id | null, target: Id): boolean {
  const [near, far] = [link.fieldsOf(owner), links?.relations.get(TARGET)?.link.fieldsOf(target) ?? {}];
  return (
    owner === null || link.fields.every((field) => !(field in far) || loadsAlike(near[field], far[field]))
  );
}
