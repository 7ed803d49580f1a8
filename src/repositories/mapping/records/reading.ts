import { toViolation, type Violation } from '../../../rules/evaluation/violations.js';
import type { ColumnType } from '../../../rules/expression/column-types.js';
import { isAbsent } from '../../../rules/expression/paths.js';
import { sameAsLoaded } from '../column-values.js';
import type { Entity, EntityRecord } from '../forms.js';
import { type Id, isHiddenField } from '../key.js';
import type { Mapping, Relation } from '../mapping.js';

/** What a save has read from an entity. */
export interface Reading {
  record: EntityRecord;
  /** The values that the entity's columns cannot hold, and the references that name no usable key. */
  violations: Violation[];
  /** The invalid values, which are null in the record. One is allowed after all if the stored row already has it. */
  readonly invalidValues: {
    readonly field: string;
    readonly given: unknown;
    readonly violation: Violation;
  }[];
  /** The values that the record holds in another form than the entity, such as a decimal that was rounded. */
  readonly normalized: { readonly field: string; readonly given: unknown }[];
  /** The fields that are `undefined` in the entity. */
  omitted: string[];
  references: Reference[];
}

/** An entity can name the target of a reference in two ways. Each is `undefined` if the entity does not use it. */
export interface Reference {
  readonly relation: Relation;
  /** The key of the object in the relation's field, as in `order.customer.id`. */
  readonly targetKey: unknown;
  /** The value of the fields that map the foreign key, as in `order.customerId`. */
  readonly foreignKey: unknown;
}

export function emptyReading(): Reading {
  return { record: {}, violations: [], invalidValues: [], normalized: [], omitted: [], references: [] };
}

/** Returns the key of a related entity, or else the violations that say why it has no usable one. */
export function keyOfTarget(relation: Relation, entity: unknown): Id | Violation[] {
  const { field, target, isReference, joinKeys } = relation;
  const { records } = target;
  const key = isReference ? joinKeys[1] : target.key;
  const values = records.canonicalValues(key, key.valuesIn(entity));
  const violations = key.fields.flatMap((name, at) => {
    if (isAbsent(values[at]))
      return columnViolation(field, `has no ${name}: save it first, and refer to what the save returns`);
    const wanted = records.unmetRequirement(name, values[at]);
    return wanted === undefined ? [] : columnViolation(`${field}.${name}`, `must be ${wanted}`);
  });
  return violations.length > 0 ? violations : (key.idFrom(values) ?? []);
}

/** Puts a reference's key into the record. Only the stored row shows which of its two forms changed, so both are kept. */
export function readReference(entity: Entity, relation: Relation, mapping: Mapping, reading: Reading): void {
  const { field, foreignKey, target, storeSaves } = relation;
  const { record, violations } = reading;
  const { records } = mapping;
  for (const name of foreignKey.fields) if (isHiddenField(name)) record[name] ??= null;
  const other = entity[field];
  // A store that saves the target too will give a new one its key.
  if (storeSaves === 'targets' && !isAbsent(other) && target.key.idIn(other) === null) return;
  const targetKey = isAbsent(other) ? other : keyOfTarget(relation, other);
  if (Array.isArray(targetKey)) return void violations.push(...targetKey);
  const parts = isAbsent(targetKey) ? {} : foreignKey.fieldsOf(targetKey);
  // A part of the entity's own key, or a mapped part such as a tenant beside a hidden one, cannot follow the target.
  const isFixed = (name: string): boolean =>
    mapping.key.has(name) || (!isHiddenField(name) && foreignKey.fields.some(isHiddenField));
  const disagrees = (name: string): boolean =>
    isFixed(name) && !sameAsLoaded(records.valueIn(record, name) ?? parts[name], parts[name]);
  if (!isAbsent(targetKey) && foreignKey.fields.some(disagrees))
    return void violations.push(disagreement(relation));
  // These come from the entity, since the record may by now hold the key of another relation on the same fields.
  const given = records.canonicalValues(foreignKey, foreignKey.valuesIn(entity));
  if (mapping.hasColumns) reading.record = records.withFields(record, parts);
  else Object.assign(record, parts);
  if (targetKey !== undefined) reading.omitted = reading.omitted.filter((name) => !foreignKey.has(name));
  if (foreignKey.fields.every((name) => mapping.key.has(name))) return;
  const mapped = given.includes(undefined) ? undefined : foreignKey.idFrom(given);
  reading.references.push({ relation, targetKey, foreignKey: mapped });
}

export function disagreement({ field, foreignKey }: Relation): Violation {
  const subject = foreignKey.fields.find((name) => !isHiddenField(name)) ?? field;
  return columnViolation(subject, `must be the key of ${field}: set both, or leave one absent`);
}

export function columnViolation(field: string, problem: string, type?: ColumnType): Violation {
  const reason = { field, operator: 'column', operands: type ? [type] : [], negated: false };
  return toViolation({ rule: 'column', fields: [field], message: `${field} ${problem}` }, [reason]);
}
