import { bytesAsText } from '../../entities/bytes.js';
import type { KeyValues } from '../../entities/key-nodes.js';
import type { Expression, Path, Scalar } from '../../rules/expression/expression.js';
import { isDate, withInstantAsDate } from '../../rules/expression/instants.js';
import { chunksOf, groupBy } from '../../rules/expression/lists.js';
import { comparison, EMPTY_PATH, junction, membership, valueAt } from '../../rules/expression/nodes.js';
import { type Fields, isObject } from '../../rules/expression/objects.js';
import { isAbsent, readPath, toPath } from '../../rules/expression/paths.js';
import { fromScalarKey, isScalar, operandFor, scalarKey } from '../../rules/expression/scalars.js';
import { toOperand } from '../../rules/specification/operands.js';

/** A key as one value that a Map can hold: the value of its single field, or text made from its several fields. */
export type Id = Scalar;

export type Ids = readonly unknown[];

/** How many values a statement may hold for a list of composite keys. */
const MOST_VALUES = 1000;

/** The fields of a record that identify a row: a table's primary key, or a foreign key. */
export class Key {
  readonly paths: readonly Path[];
  /** The name of the field, unless the key is composite. */
  readonly singleField: string | undefined;

  constructor(readonly fields: readonly string[]) {
    this.paths = fields.map(pathOf);
    this.singleField = fields.length === 1 ? fields[0] : undefined;
  }

  toString(): string {
    return this.fields.join(', ');
  }

  has(field: string): boolean {
    return this.fields.includes(field);
  }

  valuesIn(record: unknown): unknown[] {
    return this.paths.map((path) => readPath(record, path));
  }

  /** Returns the fields of this key that have no value in the record. */
  absentIn(record: Fields): string[] {
    const values = this.valuesIn(record);
    return this.fields.filter((_, at) => isAbsent(values[at]));
  }

  /** Returns the id that a record holds in these fields, or null if one of them is absent. */
  idIn(record: unknown): Id | null {
    const path = this.singleField !== undefined && this.paths[0];
    return path ? ((readPath(record, path) ?? null) as Id | null) : this.idFrom(this.valuesIn(record));
  }

  /** Makes an id from one value for each field. A value that is no scalar is returned as it is, to be refused later. */
  idFrom(values: readonly unknown[]): Id | null {
    return this.idFromStored(values);
  }

  /** @internal As `idFrom`, for values as SQL reads them. Only in an ORM can those differ from the loaded ones. */
  idFromStored(values: readonly unknown[]): Id | null {
    if (values.some(isAbsent)) return null;
    if (this.singleField === undefined && values.every(isScalar))
      return JSON.stringify(values.map(scalarKey));
    return (values.find((value) => !isScalar(value)) ?? values[0]) as Id;
  }

  /** Splits an id into one value for each field. */
  valuesOf(id: unknown): (Scalar | null)[] {
    return this.storedValuesOf(id);
  }

  /** @internal Splits an id into the operands that find its row. */
  storedValuesOf(id: unknown): (Scalar | null)[] {
    if (this.singleField !== undefined || typeof id !== 'string')
      return this.fields.map(() => (id ?? null) as Id | null);
    return (JSON.parse(id) as string[]).map(fromScalarKey);
  }

  /** Splits an id into an object with one value for each field name. */
  fieldsOf(id: unknown): Fields {
    const values = this.valuesOf(id);
    return Object.fromEntries(this.fields.map((field, at) => [field, values[at]]));
  }

  /** @internal Returns an id in the form that users pass to `findByKey` and see in violations. */
  toPublic(id: unknown): unknown {
    return this.singleField !== undefined || isAbsent(id) ? id : this.fieldsOf(id);
  }

  /** @internal Splits a key that a user gave: a value, the value object that holds it, or an object of several fields. */
  fromPublic(given: unknown): unknown[] {
    if (!isObject(given) || isDate(given))
      return this.fields.map(() => (this.singleField === undefined ? undefined : given));
    if (this.singleField !== undefined) return this.paths.map((path) => readPath(given, path.slice(1)));
    return this.fields.map((field) => readPath(given, pathOf(field)) ?? given[field]);
  }

  /** Returns the rule that matches the rows which have this id. */
  matching(id: unknown): Expression {
    return junction('and', equalities(this.paths, this.storedValuesOf(id)));
  }

  /** Returns the rule that matches any of these ids. Ids that differ only in their last field share one `in` list. */
  matchingAny(ids: Ids): Expression {
    if (ids.length === 1) return this.matching(ids[0]);
    const last = valueAt(this.paths.at(-1) ?? EMPTY_PATH);
    if (this.singleField !== undefined) return membership(last, this.operandsFor(ids));
    const tuples = ids.map((id) => this.storedValuesOf(id));
    const groups = groupBy(tuples, (values) => values.slice(0, -1).map(scalarKey).join());
    const branches = Array.from(groups.values(), (group) => {
      const lastValues = group.map((values) => values.at(-1) ?? null);
      const sameStart = equalities(this.paths.slice(0, -1), group[0]);
      return junction('and', [...sameStart, membership(last, lastValues)]);
    });
    return junction('or', branches);
  }

  /** @internal Returns the operand for each id of a single field. */
  protected operandsFor(ids: Ids): (Scalar | null)[] {
    return [...ids] as Id[];
  }

  /** @internal Checks one value of a key that a user gave. `receiver` names the call, for the error. */
  requirePart(value: unknown, receiver: string): unknown {
    return toOperand(value, receiver);
  }

  /** @internal Splits ids into lists that each fit one statement. The ids of a single field travel as one parameter. */
  batches<Item>(ids: readonly Item[]): (readonly Item[])[] {
    if (this.singleField !== undefined) return ids.length > 0 ? [ids] : [];
    return chunksOf(ids, Math.floor(MOST_VALUES / this.fields.length));
  }
}

function equalities(paths: readonly Path[], values: KeyValues): Expression[] {
  return paths.map((path, at) => comparison(valueAt(path), 'eq', values[at] ?? null));
}

/**
 * A foreign key that no field of the entity maps is kept in records under its column's name, after a `#`.
 *
 * @example
 * expect(isHiddenField('#customer_id')).toBe(true);
 */
export function isHiddenField(field: string): boolean {
  return field.startsWith('#');
}

export function pathOf(field: string): Path {
  return isHiddenField(field) ? [field] : toPath(field);
}

/**
 * Returns text that is the same for two lists of values exactly when they clash under a unique key.
 *
 * @example
 * expect(keyText(['Ann', 1], true)).toBe(keyText(['ANN', 1], true));
 */
export function keyText(values: readonly unknown[], ignoringCase: boolean): string {
  const view = ignoringCase ? 'folded' : 'value';
  return values
    .map(withInstantAsDate)
    .map((value) => scalarKey(operandFor(view, isScalar(value) ? value : (bytesAsText(value) ?? null))))
    .join();
}
