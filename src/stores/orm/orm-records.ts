import type { KeyValues } from '../../entities/key-nodes.js';
import { isStorableText } from '../../repositories/mapping/column-values.js';
import type { Entity, EntityRecord, Row } from '../../repositories/mapping/forms.js';
import type { Key } from '../../repositories/mapping/key.js';
import type { Mapping } from '../../repositories/mapping/mapping.js';
import { ColumnRecords } from '../../repositories/mapping/records/column-records.js';
import { columnViolation, type Reading } from '../../repositories/mapping/records/reading.js';
import type { Column } from '../../repositories/mapping/table-shape.js';
import { isDate } from '../../rules/expression/instants.js';
import { type Fields, isPlainObject } from '../../rules/expression/objects.js';
import { readPath } from '../../rules/expression/paths.js';
import type { ModelColumn } from './columns/model-column.js';
import type { Model } from './model.js';
import { copyDate } from './stamps.js';

/** The records of an ORM's model. Values stay in the ORM's own types, since only the ORM knows what a column accepts. */
export class OrmRecords extends ColumnRecords {
  protected override readonly rowsHaveClasses = true;
  readonly #byField: ReadonlyMap<string, ModelColumn>;

  constructor(
    mapping: Mapping,
    private readonly model: Model,
  ) {
    super(mapping);
    this.#byField = new Map(model.columns.map((column) => [column.field, column]));
  }

  override canonicalValue(field: string, value: unknown): unknown {
    const column = this.#byField.get(field);
    return column ? column.canonical(value) : value;
  }

  /** An id is made from the stored values, which have only one form. */
  override canonicalId(_key: Key, id: unknown): unknown {
    return id;
  }

  /** The ORM judges most values. These are the ones that it would store as others, or run as an operation. */
  override unmetRequirement(field: string, value: unknown): string | undefined {
    const column = this.#byField.get(field);
    if (!column || column.isTransformed || column.isOpaque || column.type === 'json') return undefined;
    if (column.list && isPlainObject(value)) return 'a list';
    for (const item of column.list && Array.isArray(value) ? (value as unknown[]) : [value]) {
      if (typeof item === 'string' && !column.isBytes && !isStorableText(item))
        return 'text with no NUL character and no lone surrogate';
      if (isDate(item) && Number.isNaN(item.getTime())) return 'a valid Date';
      if (column.type === 'bigint' && Number.isInteger(item) && !Number.isSafeInteger(item))
        return 'a bigint or digits as text, since a number this large has been rounded';
      if (isPlainObject(item)) return 'a plain value, and not an object such as { increment: 1 }';
    }
    return undefined;
  }

  protected override readValue({ field, type }: Column, given: unknown, reading: Reading): unknown {
    const own = this.#foreignKeyIn(field, given);
    const wanted = this.unmetRequirement(field, own);
    if (wanted === undefined) return this.canonicalValue(field, copyData(own)) ?? null;
    const violation = columnViolation(field, `must be ${wanted}`, type);
    reading.violations.push(violation);
    if (!this.mapping.key.has(field)) reading.invalidValues.push({ field, given, violation });
    return null;
  }

  /** If a relation has the name of its own column, then loading it has put the target in place of the foreign key. */
  #foreignKeyIn(field: string, given: unknown): unknown {
    const relation = isPlainObject(given) ? this.mapping.relations.get(field) : undefined;
    const far = relation?.join.find(([near]) => near.field === field)?.[1];
    return far ? (readPath(given, far.path) ?? given) : given;
  }

  override unmappedFields(entity: Entity, record: EntityRecord): Fields {
    const unmapped = super.unmappedFields(entity, record);
    for (const field of this.model.heldRelation ? this.mapping.relations.keys() : []) {
      const held = this.model.heldRelation?.(entity, field);
      if (held !== undefined) unmapped[field] = held;
    }
    return unmapped;
  }

  override copy<Form extends Fields>(record: Form): Form {
    return this.build(this.columns.map(({ path }) => copyData(readPath(record, path)) ?? null)) as Form;
  }

  /** A bigint is locked both as a bigint and as a number, since a definition of the same table may map it as either. */
  override formsToLock(fields: readonly string[], values: KeyValues): KeyValues[] {
    const isBigint = (at: number): boolean =>
      this.#byField.get(fields[at] ?? '')?.type === 'bigint' && /^-?\d+$/.test(String(values[at]));
    return [BigInt, Number].map((convert) =>
      values.map((value, at) => (isBigint(at) ? convert(String(value)) : value)),
    );
  }

  override instantiate(fields: Fields, like: Fields | undefined): Fields {
    return this.model.instantiate?.(fields, like) ?? fields;
  }

  /** With single-table inheritance, the stored row may be of a subclass that has further rules. */
  override withClassOfStored(record: EntityRecord, entity: Entity, stored: Row): EntityRecord | undefined {
    return !isPlainObject(stored) && Reflect.getPrototypeOf(stored) instanceof entity.constructor
      ? record
      : undefined;
  }

  protected override holdsRelation(object: Fields, field: string): boolean {
    // TypeORM's getter for a lazy relation may be the instance's own, but is never enumerable.
    const isField = Object.prototype.propertyIsEnumerable.call(object, field);
    return isField && object[field] !== undefined && !this.#byField.has(field);
  }
}

/** Copies arrays, plain objects and Dates. An instance of any other class, such as an ORM's Decimal, is shared. */
export function copyData(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyData);
  if (!isPlainObject(value)) return isDate(value) ? copyDate(value) : value;
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, copyData(inner)]));
}
