import type { KeyValues } from '../../entities/unique.js';
import type { Entity, EntityRecord, Row } from '../../repositories/mapping/forms.js';
import type { Mapping } from '../../repositories/mapping/mapping.js';
import { ColumnRecords } from '../../repositories/mapping/records/column-records.js';
import type { Column } from '../../repositories/mapping/table-shape.js';
import { isDate } from '../../rules/expression/instants.js';
import { type Fields, isPlainObject } from '../../rules/expression/objects.js';
import { readPath } from '../../rules/expression/paths.js';
import type { Model, ModelColumn } from './model.js';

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

  override unmetRequirement(): undefined {
    return undefined;
  }

  protected override readValue({ field }: Column, given: unknown): unknown {
    return this.canonicalValue(field, copyData(given)) ?? null;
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
    return Object.hasOwn(object, field) && object[field] !== undefined;
  }
}

/** Copies arrays, plain objects and Dates. An instance of any other class, such as an ORM's Decimal, is shared. */
function copyData(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyData);
  if (!isPlainObject(value)) return isDate(value) ? new Date(value.getTime()) : value;
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, copyData(inner)]));
}
