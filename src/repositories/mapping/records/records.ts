import { kindOf } from '../../../rules/expression/errors.js';
import { className, type Fields, isObject, isPlainObject } from '../../../rules/expression/objects.js';
import { isAbsent, readPath } from '../../../rules/expression/paths.js';
import { canonicalValue, copyValue, misfit } from '../column-values.js';
import { copyData, copyFields, deepCopy, withFields } from '../copy.js';
import { MappingError } from '../errors.js';
import { type Key, pathOf } from '../key.js';
import type { Mapping } from '../mapping.js';
import { recordBuilder } from '../record-builder.js';
import { type Column, isHidden } from '../source.js';
import {
  columnViolation,
  type Growing,
  hasNullHolder,
  type Reading,
  readReference,
  spelt,
} from './reading.js';

/** Converts between entities and records: an entity's own fields, with foreign keys in place of relations. */
export class Records {
  readonly #mapping: Mapping;
  readonly #columns: readonly Column[];
  readonly #build: (values: readonly unknown[]) => Fields;
  readonly #mayHide: boolean;
  readonly #revivers: readonly (readonly [string, ((stored: unknown) => unknown) | undefined])[];

  constructor(mapping: Mapping) {
    this.#mapping = mapping;
    this.#columns = [...mapping.columns.values()];
    this.#build = recordBuilder(this.#columns, (_, key) => ({ key, decode: (value) => value }));
    this.#revivers = Object.entries(mapping.definition.revive ?? {});
    this.#mayHide = !mapping.typed || this.#columns.some(({ field }) => isHidden(field));
  }

  /** Whether `toEntity` has nothing to do. */
  get areEntities(): boolean {
    return !this.#mayHide && !this.#mapping.definition.create && this.#revivers.length === 0;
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
    const { typed, relations } = this.#mapping;
    reading.record = typed ? this.#readColumns(entity, reading) : this.#copyWhole(entity);
    for (const relation of relations.values()) {
      if (relation.isReference) readReference(entity, relation, this.#mapping, reading);
    }
    return reading;
  }

  /** As much of an entity as its columns can hold. Nothing is refused. */
  fittingValues(entity: Fields): Fields {
    const valueOf = (
      column: Column,
      value = canonicalValue(column, readPath(entity, column.path)),
    ): unknown =>
      column.native
        ? column.native(readPath(entity, column.path))
        : copyValue(column.type, misfit(column, value) === undefined ? value : null);
    let record = this.#build(this.#columns.map((column) => valueOf(column)));
    for (const { isReference, field, link, target } of this.#mapping.relations.values()) {
      const id = isReference && link.of(record) === null ? target.key.of(entity[field]) : null;
      if (id !== null) record = withFields(this.#mapping, record, link.fieldsOf(id));
    }
    return record;
  }

  /** An id in the one spelling of its columns. */
  canonical(key: Key, id: unknown): unknown {
    if (key.only === undefined && typeof id !== 'string') return id;
    const values = key.valuesOf(id).map((value, at) => {
      const column = this.#mapping.columns.get(key.fields[at] as string);
      return spelt(column, value);
    });
    return key.idOf(values);
  }

  /** A field of a record, by its dotted name. */
  valueIn(record: Fields, field: string): unknown {
    return readPath(record, this.#mapping.columns.get(field)?.path ?? pathOf(field)) ?? null;
  }

  /** A copy of a record with other values, by dotted name. */
  withValues(record: Fields, values: ReadonlyMap<string, unknown>): Fields {
    if (!this.#mapping.typed) return withFields(this.#mapping, record, Object.fromEntries(values));
    const valueOf = ({ field, path }: Column): unknown =>
      values.has(field) ? values.get(field) : readPath(record, path);
    return this.#build(this.#columns.map((column) => valueOf(column) ?? null));
  }

  copy(record: Fields): Fields {
    if (!this.#mapping.restore) return deepCopy(record);
    return this.#build(this.#columns.map(({ path }) => copyData(readPath(record, path)) ?? null));
  }

  /** Takes over a record whose relations are in place. */
  toEntity(record: Fields): Fields {
    const { create } = this.#mapping.definition;
    if (this.#mayHide)
      for (const name of Object.keys(record).filter(isHidden)) Reflect.deleteProperty(record, name);
    for (const [field, revive] of this.#revivers)
      if (revive && !isAbsent(record[field])) record[field] = revive(record[field]);
    if (!create) return record;
    const entity: unknown = create(
      (this.#mapping.typed && !this.#mapping.restore) || isPlainObject(record)
        ? record
        : { ...(record as Fields) },
    );
    if (isObject(entity) && kindOf(entity) !== 'a promise') return entity;
    throw new MappingError(
      `create() of ${this.#mapping.name} returned ${kindOf(entity)}. Return the entity itself.`,
    );
  }

  #readColumns(entity: Fields, { violations, misfits, respelt, omitted }: Growing<Reading>): Fields {
    if (!this.#mapping.definition.create && !this.#mapping.restore) this.#requirePlain(entity);
    const values = this.#columns.map((column) => {
      const { field, path } = column;
      const given = readPath(entity, path);
      if (column.native && given === undefined && !hasNullHolder(entity, path)) omitted.push(field);
      if (column.native) return column.native(copyData(given)) ?? null;
      const value = canonicalValue(column, given);
      if (!Object.is(value, given)) respelt.push({ field, value: given });
      if (value === undefined && !hasNullHolder(entity, path)) omitted.push(field);
      const wanted = isAbsent(value) ? undefined : misfit(column, value);
      if (wanted === undefined) return copyValue(column.type, value);
      const violation = columnViolation(field, `must be ${wanted}`, column.type);
      violations.push(violation);
      if (!this.#mapping.key.has(field)) misfits.push({ violation, field, value: given });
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
          'Give the definition a create function, such as create: (fields) => Object.assign(new Order(), fields), or for a value object a revive function.',
      );
    };
    if (!isPlainObject(entity)) refuse(`an object of the class ${className(entity)}`);
    for (const method of ['uniqueness', 'invariants']) {
      if (typeof entity[method] === 'function') refuse(`an object with the method ${method}()`);
    }
    for (const { path } of this.#columns) {
      if (this.#mapping.definition.revive?.[path[0] as string]) continue;
      for (let depth = 1; depth < path.length; depth++) {
        const inner = readPath(entity, path.slice(0, depth));
        if (isObject(inner) && !isPlainObject(inner)) refuse(`a field of the class ${className(inner)}`);
      }
    }
  }
}
