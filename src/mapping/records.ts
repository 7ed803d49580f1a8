import { className, type Fields, isObject, isPlainObject, kindOf } from '../expression/objects.js';
import { isAbsent, readPath } from '../expression/paths.js';
import { canonicalValue, copyValue, misfit } from './column-values.js';
import { copyFields, deepCopy, putField } from './copy.js';
import { MappingError } from './errors.js';
import type { Mapping } from './mapping.js';
import { columnViolation, type Growing, hasNullHolder, type Reading, readReference } from './reading.js';
import { recordBuilder } from './record-layout.js';
import { type Column, isHidden } from './source.js';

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
      respelt: [],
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
    const valueOf = (
      column: Column,
      value = canonicalValue(column, readPath(entity, column.path)),
    ): unknown => copyValue(column.type, misfit(column, value) === undefined ? value : null);
    const record = this.#build(this.#columns.map((column) => valueOf(column)));
    for (const { kind, field, link, target } of this.#mapping.relations.values())
      if (kind === 'one') record[link] ??= readPath(entity, [field, target.key]) ?? null;
    return record;
  }

  canonical(field: string, value: unknown): unknown {
    const column = this.#mapping.columns.get(field);
    return column ? canonicalValue(column, value) : value;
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
    if (isObject(entity) && kindOf(entity) !== 'a promise') return entity;
    throw new MappingError(
      `create() of ${this.#mapping.name} returned ${kindOf(entity)}. Return the entity itself.`,
    );
  }

  #readColumns(entity: Fields, { violations, misfits, respelt, omitted }: Growing<Reading>): Fields {
    if (!this.#mapping.definition.create) this.#requirePlain(entity);
    const values = this.#columns.map((column) => {
      const { field, path } = column;
      const given = readPath(entity, path);
      const value = canonicalValue(column, given);
      if (!Object.is(value, given)) respelt.push({ field, value: given });
      if (value === undefined && !hasNullHolder(entity, path)) omitted.push(field);
      const wanted = isAbsent(value) ? undefined : misfit(column, value);
      if (wanted === undefined) return copyValue(column.type, value);
      const violation = columnViolation(field, `must be ${wanted}`, column.type);
      violations.push(violation);
      if (field !== this.#mapping.key) misfits.push({ violation, field, value: given });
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
  for (const [name, value] of Object.entries(fields)) putField(copy, name, value);
  return copy;
}
