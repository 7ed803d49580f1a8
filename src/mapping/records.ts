import type { Violation } from '../evaluation/violations.js';
import type { Path } from '../expression/expression.js';
import { className, type Fields, isObject, isPlainObject, kindOf, setField } from '../expression/objects.js';
import { isAbsent, readPath } from '../expression/paths.js';
import { copyValue, misfit } from './column-values.js';
import { copyFields, deepCopy } from './copy.js';
import { MappingError } from './errors.js';
import type { Mapping, Relation } from './mapping.js';
import { recordBuilder } from './record-layout.js';
import { type Column, isHidden } from './source.js';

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

type Growing<T> = { -readonly [Key in keyof T]: T[Key] extends readonly (infer Item)[] ? Item[] : T[Key] };

/** Converts between entities and records: an entity's own fields, with foreign keys in place of relations. */
export class Records {
  readonly #mapping: Mapping;
  readonly #columns: readonly Column[];
  readonly #build: (values: readonly unknown[]) => Fields;
  readonly #mayHide: boolean;

  constructor(mapping: Mapping) {
    this.#mapping = mapping;
    this.#columns = [...mapping.columns.values()];
    this.#build = recordBuilder(this.#columns, (_, key) => ({ key, decode: (value) => value }));
    this.#mayHide = !mapping.typed || this.#columns.some(({ field }) => isHidden(field));
  }

  /** Whether `toEntity` has nothing to do. */
  get areEntities(): boolean {
    return !this.#mayHide && !this.#mapping.definition.create;
  }

  read(entity: Fields): Reading {
    const reading: Growing<Reading> = {
      record: {},
      violations: [],
      misfits: [],
      omitted: [],
      references: [],
    };
    const { typed, relations, key } = this.#mapping;
    reading.record = typed ? this.#readColumns(entity, reading) : this.#copyWhole(entity);
    for (const relation of relations.values()) {
      if (relation.kind === 'one') readReference(entity, relation, relation.link === key, reading);
    }
    return reading;
  }

  /** As much of an entity as its columns can hold. Nothing is refused. */
  fittingValues(entity: Fields): Fields {
    const valueOf = (column: Column, value = readPath(entity, column.path)): unknown =>
      copyValue(column.type, misfit(column, value) === undefined ? value : null);
    const record = this.#build(this.#columns.map((column) => valueOf(column)));
    for (const { kind, field, link, target } of this.#mapping.relations.values())
      if (kind === 'one') record[link] ??= readPath(entity, [field, target.key]) ?? null;
    return record;
  }

  /** A field of a record, by its dotted name. */
  valueIn(record: Fields, field: string): unknown {
    return readPath(record, this.#mapping.columns.get(field)?.path ?? [field]) ?? null;
  }

  /** A copy of a record with other values, by dotted name. */
  withValues(record: Fields, values: ReadonlyMap<string, unknown>): Fields {
    if (!this.#mapping.typed) return withFields(this.#mapping, record, Object.fromEntries(values));
    const valueOf = ({ field, path }: Column): unknown =>
      values.has(field) ? values.get(field) : readPath(record, path);
    return this.#build(this.#columns.map((column) => valueOf(column) ?? null));
  }

  /** Takes over a record whose relations are in place. */
  toEntity(record: Fields): Fields {
    const { create } = this.#mapping.definition;
    if (this.#mayHide)
      for (const name of Object.keys(record).filter(isHidden)) Reflect.deleteProperty(record, name);
    if (!create) return record;
    const entity: unknown = create(
      this.#mapping.typed || isPlainObject(record) ? record : { ...(record as Fields) },
    );
    if (isObject(entity)) return entity;
    throw new MappingError(
      `create() of ${this.#mapping.name} returned ${kindOf(entity)}. Return the entity.`,
    );
  }

  #readColumns(entity: Fields, { violations, misfits, omitted }: Growing<Reading>): Fields {
    if (!this.#mapping.definition.create) this.#requirePlain(entity);
    const values = this.#columns.map((column) => {
      const { field, path } = column;
      const value = readPath(entity, path);
      if (value === undefined && !hasNullHolder(entity, path)) omitted.push(field);
      const wanted = isAbsent(value) ? undefined : misfit(column, value);
      if (wanted === undefined) return copyValue(column.type, value);
      const violation = columnViolation(field, `must be ${wanted}`);
      violations.push(violation);
      if (field !== this.#mapping.key) misfits.push({ violation, field, value });
      return null;
    });
    return this.#build(values);
  }

  #copyWhole(entity: Fields): Fields {
    const { relations, definition } = this.#mapping;
    const rebuilt = (name: string): boolean =>
      definition.create !== undefined && typeof entity[name] === 'function';
    const own = Object.keys(entity).filter((name) => !relations.has(name) && !rebuilt(name));
    return copyFields(entity, own);
  }

  /** Without `create`, columns load as plain objects, which would silently drop a class and its rules. */
  #requirePlain(entity: Fields): void {
    const refuse = (what: string): never => {
      throw new MappingError(
        `Saving ${what} to ${this.#mapping.name} would lose it on loading. ` +
          'Give the definition a create function, such as create: (fields) => Object.assign(new Order(), fields).',
      );
    };
    if (!isPlainObject(entity)) refuse(`an object of the class ${className(entity)}`);
    for (const method of ['uniqueness', 'invariants']) {
      if (typeof entity[method] === 'function') refuse(`an object with the method ${method}()`);
    }
    for (const { path } of this.#columns) {
      for (let depth = 1; depth < path.length; depth++) {
        const inner = readPath(entity, path.slice(0, depth));
        if (isObject(inner) && !isPlainObject(inner)) refuse(`a field of the class ${className(inner)}`);
      }
    }
  }
}

/** A changed copy of a record. With no columns, an inner object may refer back to it, and must follow. */
export function withFields({ typed }: Mapping, record: Fields, fields: Fields): Fields {
  if (typed) return { ...record, ...fields };
  const copy = deepCopy(record);
  for (const [name, value] of Object.entries(fields)) setField(copy, name, value);
  return copy;
}

function hasNullHolder(entity: Fields, path: Path): boolean {
  return path.some((_, depth) => depth > 0 && readPath(entity, path.slice(0, depth)) === null);
}

/** Which of a reference and its mapped foreign key counts depends on the stored row, so both are kept. */
function readReference(
  entity: Fields,
  relation: Relation,
  isOwnKey: boolean,
  reading: Growing<Reading>,
): void {
  const { field, link, target } = relation;
  const { record, violations } = reading;
  const key = isAbsent(entity[field]) ? entity[field] : readPath(entity, [field, target.key]);
  const column = target.columns.get(target.key);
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
    if (!isOwnKey) reading.references.push({ relation, key, foreignKey: entity[link] });
  }
}

export function disagreement({ field, link }: Relation): Violation {
  return columnViolation(link, `must be the key of ${field}: set both, or leave one absent`);
}

export function columnViolation(field: string, problem: string): Violation {
  return { rule: 'column', fields: [field], message: `${field} ${problem}` };
}
