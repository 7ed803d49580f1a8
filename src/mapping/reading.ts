import { toViolation, type Violation } from '../evaluation/violations.js';
import type { ColumnType } from '../expression/column-types.js';
import type { Path } from '../expression/expression.js';
import type { Fields } from '../expression/objects.js';
import { isAbsent, readPath } from '../expression/paths.js';
import { canonicalValue, misfit } from './column-values.js';
import type { Relation } from './mapping.js';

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
  /** The value of the field that maps the foreign key. */
  readonly foreignKey: unknown;
}

export type Growing<T> = {
  -readonly [Key in keyof T]: T[Key] extends readonly (infer Item)[] ? Item[] : T[Key];
};

export function hasNullHolder(entity: Fields, path: Path): boolean {
  return path.some((_, depth) => depth > 0 && readPath(entity, path.slice(0, depth)) === null);
}

/** Which of a reference and its mapped foreign key counts depends on the stored row, so both are kept. */
export function readReference(
  entity: Fields,
  relation: Relation,
  isOwnKey: boolean,
  reading: Growing<Reading>,
): void {
  const { field, link, target } = relation;
  const { record, violations } = reading;
  const column = target.columns.get(target.key);
  const spelt = (value: unknown): unknown => (column ? canonicalValue(column, value) : value);
  const key = isAbsent(entity[field]) ? entity[field] : spelt(readPath(entity, [field, target.key]));
  const wanted = column && !isAbsent(key) ? misfit(column, key) : undefined;
  const mapped = (record[link] ??= null);
  if (!isAbsent(entity[field]) && isAbsent(key)) {
    const problem = `has no ${target.key}: save it first, and refer to what the save returns`;
    violations.push(columnViolation(field, problem));
  } else if (wanted !== undefined) {
    violations.push(columnViolation(`${field}.${target.key}`, `must be ${wanted}`));
  } else if (isOwnKey && !isAbsent(key) && mapped !== null && mapped !== key) {
    violations.push(disagreement(relation));
  } else {
    record[link] = key ?? mapped;
    if (key !== undefined) reading.omitted = reading.omitted.filter((omitted) => omitted !== link);
    if (!isOwnKey) reading.references.push({ relation, key, foreignKey: spelt(entity[link]) });
  }
}

export function disagreement({ field, link }: Relation): Violation {
  return columnViolation(link, `must be the key of ${field}: set both, or leave one absent`);
}

export function columnViolation(field: string, problem: string, type?: ColumnType): Violation {
  const reason = { field, operator: 'column', operands: type ? [type] : [], negated: false };
  return toViolation({ rule: 'column', fields: [field], message: `${field} ${problem}` }, [reason]);
}
