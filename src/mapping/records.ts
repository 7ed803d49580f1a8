import type { Violation } from '../evaluation/violations.js';
import { className, type Fields, isObject, isPlainObject, kindOf, setField } from '../expression/objects.js';
import { isAbsent, readPath } from '../expression/paths.js';
import { copyValue, misfit } from './column-values.js';
import { copyFields, deepCopy } from './copy.js';
import { MappingError } from './errors.js';
import type { Mapping, Relation } from './mapping.js';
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

  /** A record that shares nothing with the entity. What its columns cannot hold goes to `violations`. */
  fromEntity(entity: Fields, violations: Violation[]): Fields {
    const record = this.#mapping.typed ? this.#readColumns(entity, violations) : this.#copyWhole(entity);
    for (const relation of this.#mapping.relations.values()) {
      if (relation.kind === 'one') linkReference(record, entity, relation, violations);
    }
    return record;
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

  #readColumns(entity: Fields, violations: Violation[]): Fields {
    if (!this.#mapping.definition.create) this.#requirePlain(entity);
    const values = this.#columns.map((column) => {
      const value = readPath(entity, column.path);
      const wanted = isAbsent(value) ? undefined : misfit(column, value);
      if (wanted === undefined) return copyValue(column.type, value);
      violations.push(columnViolation(column.field, `must be ${wanted}`));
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

function linkReference(record: Fields, entity: Fields, relation: Relation, violations: Violation[]): void {
  const { field, link, target } = relation;
  const mapped = (record[link] ??= null);
  if (isAbsent(entity[field])) return;
  const key = readPath(entity, [field, target.key]);
  const column = target.columns.get(target.key);
  const wanted = column && misfit(column, key);
  if (isAbsent(key)) {
    violations.push(
      columnViolation(field, `has no ${target.key}: save it first, and refer to what the save returns`),
    );
  } else if (wanted !== undefined) {
    violations.push(columnViolation(`${field}.${target.key}`, `must be ${wanted}`));
  } else if (mapped !== null && mapped !== key) {
    violations.push(columnViolation(link, `must be the key of ${field}: set both, or leave one absent`));
  } else {
    record[link] = key;
  }
}

export function columnViolation(field: string, problem: string): Violation {
  return { rule: 'column', fields: [field], message: `${field} ${problem}` };
}
