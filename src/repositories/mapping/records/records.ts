import type { KeyValues } from '../../../entities/key-nodes.js';
import { kindOf } from '../../../rules/expression/errors.js';
import { isCollection } from '../../../rules/expression/lists.js';
import {
  type Fields,
  isObject,
  isPlainObject,
  isPromise,
  setField,
} from '../../../rules/expression/objects.js';
import { isAbsent, readPath } from '../../../rules/expression/paths.js';
import { MappingError } from '../../errors.js';
import { canonicalValue, unmetRequirement } from '../column-values.js';
import { deepCopy, putField } from '../copy.js';
import type { Entity, EntityRecord, Row } from '../forms.js';
import { isHiddenField, type Key, pathOf } from '../key.js';
import type { Mapping } from '../mapping.js';
import { emptyReading, type Reading, readReference } from './reading.js';

/**
 * Converts between the entities, records and rows of one mapping. `ColumnRecords` serves a definition that lists its
 * columns, `ObjectRecords` one that stores whole objects, and the ORM stores have a subclass of their own.
 */
export abstract class Records {
  /** @internal It is true if rows are instances of the entity's class, where `create` expects plain fields. */
  protected abstract readonly rowsHaveClasses: boolean;
  readonly #revivers: readonly (readonly [string, ((stored: unknown) => unknown) | undefined])[];
  readonly #mayHaveHiddenFields: boolean;

  constructor(protected readonly mapping: Mapping) {
    this.#revivers = Object.entries(mapping.definition.revive ?? {});
    this.#mayHaveHiddenFields = !mapping.hasColumns || [...mapping.columns.keys()].some(isHiddenField);
  }

  /** Returns a copy of a record or row in which these fields, given by dotted name, have other values. */
  abstract withFields<Form extends Fields>(record: Form, fields: Fields): Form;

  /** @internal Copies an entity's own fields into a record, and notes in `reading` what it finds on the way. */
  protected abstract toRecord(entity: Entity, reading: Reading): EntityRecord;

  /** @internal Takes from an entity all that a save stores. The result shares no object with the entity. */
  read(entity: Entity): Reading {
    const reading = emptyReading();
    reading.record = this.toRecord(entity, reading);
    for (const relation of this.mapping.relations.values())
      if (relation.isReference) readReference(entity, relation, this.mapping, reading);
    return reading;
  }

  /** @internal Returns the values of an entity that its columns can hold, and refuses nothing. `remove` needs no more. */
  abstract readLeniently(entity: Entity): EntityRecord;

  /** @internal As `withFields`, but an inner object that ends up with only nulls becomes null, as it would in SQL. */
  abstract withStoredValues(record: EntityRecord, values: ReadonlyMap<string, unknown>): EntityRecord;

  /** Returns a copy of a record or row that shares no object with it. */
  copy<Form extends Fields>(record: Form): Form {
    return deepCopy(record);
  }

  /** Reads a field of a record or row by its dotted name. An absent value gives null. */
  valueIn(record: Fields, field: string): unknown {
    return readPath(record, this.mapping.columns.get(field)?.path ?? pathOf(field)) ?? null;
  }

  /** @internal Returns the one form in which a field stores a value, such as a UUID in small letters. */
  canonicalValue(field: string, value: unknown): unknown {
    const column = this.mapping.columns.get(field);
    return column ? canonicalValue(column, value) : value;
  }

  /** @internal */
  canonicalId(key: Key, id: unknown): unknown {
    if (key.singleField === undefined && typeof id !== 'string') return id;
    return key.idFrom(this.canonicalValues(key, key.valuesOf(id)));
  }

  /** @internal */
  canonicalValues(key: Key, values: readonly unknown[]): unknown[] {
    return key.fields.map((field, at) => this.canonicalValue(field, values[at]));
  }

  /** @internal If a field cannot store a value, this says what the value must be, as in "a whole number". */
  unmetRequirement(field: string, value: unknown): string | undefined {
    const column = this.mapping.columns.get(field);
    return column && unmetRequirement(column, value);
  }

  /** @internal Returns each form of a unique key's values under which another mapping of the table may lock them. */
  formsToLock(_fields: readonly string[], values: KeyValues): KeyValues[] {
    return [values];
  }

  /** Turns rows whose relations are in place into entities. The rows must not be used afterwards. */
  toEntities(rows: Row[]): Entity[] {
    const hasWork = this.#mayHaveHiddenFields || this.mapping.definition.create || this.#revivers.length > 0;
    return hasWork ? rows.map((row) => this.#toEntity(row)) : (rows satisfies Fields[] as Fields[]);
  }

  #toEntity(fields: Fields): Entity {
    const { create } = this.mapping.definition;
    if (this.#mayHaveHiddenFields)
      for (const name of Object.keys(fields).filter(isHiddenField)) Reflect.deleteProperty(fields, name);
    for (const [field, revive] of this.#revivers)
      if (revive && !isAbsent(fields[field])) fields[field] = revive(fields[field]);
    if (!create) return fields;
    const needsPlainCopy: boolean = this.rowsHaveClasses && !isPlainObject(fields);
    const entity: unknown = create(needsPlainCopy ? { ...fields } : fields);
    if (isObject(entity) && !isPromise(entity)) return entity;
    throw new MappingError(
      `create() of ${this.mapping.name} returned ${kindOf(entity)}. Return the entity itself.`,
    );
  }

  /** @internal Builds the entity that a load would give for this record and these relations, in the class of `like`. */
  rebuild(record: Fields, relations: Fields, like: Fields): Entity {
    const fields = this.copy(record);
    for (const field of this.mapping.relations.keys()) {
      if (!this.holdsRelation(relations, field)) continue;
      const value = relations[field];
      putField(fields, field, isCollection(value) ? [...value] : value);
    }
    return this.#toEntity(this.instantiate(fields, like));
  }

  /** @internal A spread copy of an entity has lost its class, and its rules with it. This gives them back if it can. */
  withClass(entity: Entity): Entity {
    if (!isPlainObject(entity)) return entity;
    const { create, name } = this.mapping.definition;
    const created = create ? create({ ...entity }) : this.instantiate(entity, undefined);
    if (create && isPromise(created))
      throw new MappingError(`create() of ${name} returned a promise. Return the entity itself.`);
    const hasRules =
      isObject(created) && (!isPlainObject(created) || 'uniqueness' in created || 'invariants' in created);
    return hasRules ? created : entity;
  }

  /** @internal If the stored row has a narrower class than the entity, this returns the record to rebuild it from. */
  withClassOfStored(_record: EntityRecord, _entity: Entity, _stored: Row): EntityRecord | undefined {
    return undefined;
  }

  /** @internal Returns the fields of an entity that are not in its record: its relations, and what no column holds. */
  unmappedFields(entity: Entity, record: EntityRecord): Fields {
    const unmapped: Fields = {};
    for (const name of this.mapping.hasColumns ? Object.keys(entity) : [])
      if (!Object.hasOwn(record, name)) setField(unmapped, name, entity[name]);
    for (const field of this.mapping.relations.keys())
      if (this.holdsRelation(entity, field)) setField(unmapped, field, entity[field]);
    return unmapped;
  }

  /** @internal Tells whether a relation may be read from an object. Reading an ORM's lazy relation would load it. */
  protected holdsRelation(_object: Fields, _field: string): boolean {
    return true;
  }

  /** @internal Gives fields the class that the mapping itself knows for them. Only an ORM's model knows one. */
  instantiate(fields: Fields, _like: Fields | undefined): Fields {
    return fields;
  }
}
