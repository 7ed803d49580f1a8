import { toViolation, type Violation } from '../../../rules/evaluation/violations.js';
import type { ColumnType } from '../../../rules/expression/column-types.js';
import type { Path } from '../../../rules/expression/expression.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { isAbsent, readPath } from '../../../rules/expression/paths.js';
import { canonicalValue, loadsAlike, misfit } from '../column-values.js';
import { withFields } from '../copy.js';
import type { Id, Key } from '../key.js';
import type { Mapping, Relation } from '../mapping.js';
import { type Column, isHidden } from '../source.js';

/** What an entity gives a save. */
export interface Reading {
  /** It shares nothing with the entity. */
  readonly record: Fields;
  /** What its columns cannot hold. */
  readonly violations: readonly Violation[];
  /** The values behind those violations that a stored row could have given it. The record has null for them. */
  readonly misfits: readonly {
    readonly violation: Violation;
    readonly field: string;
    readonly value: unknown;
  }[];
  /** The values that the record has in another spelling, as they were given. */
  readonly respelt: readonly { readonly field: string; readonly value: unknown }[];
  /** The columns whose field is `undefined`. */
  readonly omitted: readonly string[];
  readonly references: readonly Reference[];
}

/** The two ways in which an entity can name the target of a `one` relation. `undefined` names none. */
export interface Reference {
  readonly relation: Relation;
  /** The key of the entity in the relation's field. */
  readonly key: unknown;
  /** What the fields that map the foreign key hold. */
  readonly foreignKey: unknown;
}

export type Growing<T> = {
  -readonly [Key in keyof T]: T[Key] extends readonly (infer Item)[] ? Item[] : T[Key];
};

export function hasNullHolder(entity: Fields, path: Path): boolean {
  return path.some((_, depth) => depth > 0 && readPath(entity, path.slice(0, depth)) === null);
}

export function spelt(column: Column | undefined, value: unknown): unknown {
  if (!column) return value;
  return column.native ? column.native(value) : canonicalValue(column, value);
}

/** The id of an entity as `key` reads it, or the violation that stands in the way. */
export function targetId({ field, target }: Relation, entity: unknown, link: Key): Id | Violation[] {
  const values = target.key.fields.map((name, at) => {
    const [column, value] = [target.columns.get(name), readPath(entity, target.key.paths[at] as Path)];
    return spelt(column, value);
  });
  const violations = target.key.fields.flatMap((name, at) => {
    if (isAbsent(values[at]))
      return columnViolation(field, `has no ${name}: save it first, and refer to what the save returns`);
    const column = target.columns.get(name);
    const wanted = !column || column.native ? undefined : misfit(column, values[at]);
    return wanted === undefined ? [] : columnViolation(`${field}.${name}`, `must be ${wanted}`);
  });
  return violations.length > 0 ? violations : (link.idOf(values) as Id);
}

/** Which of a reference and its mapped foreign key counts depends on the stored row, so both are kept. */
export function readReference(
  entity: Fields,
  relation: Relation,
  mapping: Mapping,
  reading: Growing<Reading>,
): void {
  const { field, link } = relation;
  const { record, violations } = reading;
  for (const name of link.fields) if (isHidden(name)) record[name] ??= null;
  // The ORM will give a new target its key.
  const isNew =
    relation.ormWrites === 'targets' &&
    !isAbsent(entity[field]) &&
    relation.target.key.of(entity[field]) === null;
  if (isNew) return;
  const key = isAbsent(entity[field]) ? entity[field] : targetId(relation, entity[field], link);
  if (Array.isArray(key)) {
    violations.push(...key);
    return;
  }
  const parts = isAbsent(key) ? {} : link.fieldsOf(key);
  const isAtOdds = (name: string, at: number): boolean => {
    const own = readPath(record, link.paths[at] as Path) ?? parts[name];
    return (
      (mapping.key.has(name) || (!isHidden(name) && link.fields.some(isHidden))) &&
      !loadsAlike(own, parts[name])
    );
  };
  if (!isAbsent(key) && link.fields.some(isAtOdds)) {
    violations.push(disagreement(relation));
    return;
  }
  // The record may hold the key of an earlier relation that shares these fields.
  const given = link.fields.map((name, at) => {
    const [column, value] = [mapping.columns.get(name), readPath(entity, link.paths[at] as Path)];
    return spelt(column, value);
  });
  const foreignKey = given.includes(undefined) ? undefined : link.idOf(given);
  if (mapping.typed) reading.record = withFields(mapping, record, parts);
  else Object.assign(record, parts);
  if (key !== undefined) reading.omitted = reading.omitted.filter((omitted) => !link.has(omitted));
  if (!link.fields.every((name) => mapping.key.has(name)))
    reading.references.push({ relation, key, foreignKey });
}

export function disagreement({ field, link }: Relation): Violation {
  return columnViolation(
    link.fields.find((name) => !isHidden(name)) ?? field,
    `must be the key of ${field}: set both, or leave one absent`,
  );
}

export function columnViolation(field: string, problem: string, type?: ColumnType): Violation {
  const reason = { field, operator: 'column', operands: type ? [type] : [], negated: false };
  return toViolation({ rule: 'column', fields: [field], message: `${field} ${problem}` }, [reason]);
}
