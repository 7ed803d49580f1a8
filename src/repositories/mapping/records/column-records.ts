import type { Path } from '../../../rules/expression/expression.js';
import {
  className,
  type Fields,
  isObject,
  isPlainObject,
  setField,
} from '../../../rules/expression/objects.js';
import { isAbsent, readPath } from '../../../rules/expression/paths.js';
import { MappingError } from '../../errors.js';
import { canonicalValue, copyValue, unmetRequirement } from '../column-values.js';
import type { Entity, EntityRecord } from '../forms.js';
import { pathOf } from '../key.js';
import { recordBuilder } from '../record-builder.js';
import type { Column } from '../table-shape.js';
import { columnViolation, emptyReading, type Reading } from './reading.js';
import { Records } from './records.js';

/** The records of a definition that lists its columns. Each is a plain object with one value for each column. */
export class ColumnRecords extends Records {
  protected readonly rowsHaveClasses: boolean = false;
  protected readonly columns = [...this.mapping.columns.values()];
  /** Builds a record from one value for each column, in the order of `columns`. */
  protected readonly build = recordBuilder(this.columns, (_, key) => ({ key, decode: (value) => value }));

  withFields<Form extends Fields>(record: Form, fields: Fields): Form {
    const copy = { ...record };
    for (const name in fields) setPath(copy, pathOf(name), fields[name]);
    return copy;
  }

  withStoredValues(record: EntityRecord, values: ReadonlyMap<string, unknown>): EntityRecord {
    const valueOf = ({ field, path }: Column): unknown =>
      values.has(field) ? values.get(field) : readPath(record, path);
    return this.build(this.columns.map((column) => valueOf(column) ?? null));
  }

  readLeniently(entity: Entity): EntityRecord {
    let record = this.#readColumns(entity, emptyReading());
    for (const { isReference, field, foreignKey, joinKeys } of this.mapping.relations.values()) {
      const id = isReference && foreignKey.idIn(record) === null ? joinKeys[1].idIn(entity[field]) : null;
      if (id !== null) record = this.withFields(record, foreignKey.fieldsOf(id));
    }
    return record;
  }

  protected toRecord(entity: Entity, reading: Reading): EntityRecord {
    if (!this.mapping.definition.create && !this.rowsHaveClasses) this.#requirePlain(entity);
    return this.#readColumns(entity, reading);
  }

  #readColumns(entity: Entity, reading: Reading): EntityRecord {
    const values = this.columns.map((column) => {
      const given = readPath(entity, column.path);
      if (given === undefined && !isInsideNull(entity, column.path)) reading.omitted.push(column.field);
      return this.readValue(column, given, reading);
    });
    return this.build(values);
  }

  /** Returns a copy of a value in its column's canonical form, or null if the column cannot hold it. */
  protected readValue(column: Column, given: unknown, reading: Reading): unknown {
    const { field, type } = column;
    const value = canonicalValue(column, given);
    if (!Object.is(value, given)) reading.normalized.push({ field, given });
    const wanted = isAbsent(value) ? undefined : unmetRequirement(column, value);
    if (wanted === undefined) return copyValue(type, value);
    const violation = columnViolation(field, `must be ${wanted}`, type);
    reading.violations.push(violation);
    if (!this.mapping.key.has(field)) reading.invalidValues.push({ field, given, violation });
    return null;
  }

  /** Without `create`, columns load as plain objects, which would silently drop a class and its rules. */
  #requirePlain(entity: Entity): void {
    const refuse = (what: string): never => {
      throw new MappingError(
        `Saving ${what} to ${this.mapping.name} would lose it on loading. ` +
          'Give the definition a create function, such as create: (fields) => Object.assign(new Order(), fields), or for a value object a revive function.',
      );
    };
    if (!isPlainObject(entity)) refuse(`an object of the class ${className(entity)}`);
    for (const method of ['uniqueness', 'invariants'])
      if (typeof entity[method] === 'function') refuse(`an object with the method ${method}()`);
    for (const { path } of this.columns) {
      if (this.mapping.definition.revive?.[path[0] ?? '']) continue;
      for (let depth = 1; depth < path.length; depth++) {
        const inner = readPath(entity, path.slice(0, depth));
        if (isObject(inner) && !isPlainObject(inner)) refuse(`a field of the class ${className(inner)}`);
      }
    }
  }
}

/** Sets the value at a path, and copies each inner object on the way so that the original is left alone. */
function setPath(holder: Fields, [step = '', ...rest]: Path, value: unknown): void {
  if (rest.length === 0) return void (holder[step] = value);
  const inner: Fields = Object.assign({}, holder[step]);
  setPath(inner, rest, value);
  setField(holder, step, inner);
}

/** The fields of an inner object that the caller set to null are null too, and not merely left out. */
function isInsideNull(entity: Entity, path: Path): boolean {
  return path.some((_, depth) => depth > 0 && readPath(entity, path.slice(0, depth)) === null);
}
