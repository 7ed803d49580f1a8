import type { Expression, Path, Scalar } from '../../rules/expression/expression.js';
import { isDate } from '../../rules/expression/instants.js';
import { chunksOf, groupBy } from '../../rules/expression/lists.js';
import { comparison, junction, membership, valueAt } from '../../rules/expression/nodes.js';
import { type Fields, isObject } from '../../rules/expression/objects.js';
import { isAbsent, readPath, toPath } from '../../rules/expression/paths.js';
import { fromScalarKey, scalarKey, scalarType } from '../../rules/expression/scalars.js';
import { isHidden } from './source.js';

/** What tells rows apart in a Map: the value of a single field, or text made of several. */
export type Id = Scalar;

/** The fields of a record that name a row: a table's key, or a foreign key. */
export class Key {
  readonly paths: readonly Path[];
  /** The field, unless there are several. */
  readonly only: string | undefined;

  constructor(readonly fields: readonly string[]) {
    this.paths = fields.map(pathOf);
    this.only = fields.length === 1 ? fields[0] : undefined;
  }

  toString(): string {
    return this.fields.join(', ');
  }

  has(field: string): boolean {
    return this.fields.includes(field);
  }

  /** `null` while a part is absent. */
  of(record: unknown): Id | null {
    if (this.only !== undefined) return (readPath(record, this.paths[0] as Path) ?? null) as Id | null;
    return this.idOf(this.paths.map((path) => readPath(record, path)));
  }

  idOf(values: readonly unknown[]): Id | null {
    if (values.some(isAbsent)) return null;
    const odd = values.find((value) => !scalarType(value));
    if (this.only !== undefined || odd) return (odd ?? values[0]) as Id;
    return JSON.stringify((values as Scalar[]).map(scalarKey));
  }

  valuesOf(id: unknown): (Scalar | null)[] {
    if (this.only !== undefined || typeof id !== 'string')
      return this.fields.map(() => (id ?? null) as Scalar | null);
    return (JSON.parse(id) as string[]).map(fromScalarKey);
  }

  /** The parts of an id, by field. */
  fieldsOf(id: unknown): Fields {
    const values = this.valuesOf(id);
    return Object.fromEntries(this.fields.map((field, at) => [field, values[at]]));
  }

  /** As users pass it to `findByKey`. */
  shown(id: unknown): unknown {
    return this.only !== undefined || isAbsent(id) ? id : this.fieldsOf(id);
  }

  /** The parts of a key as a user gave it: a value, the value object that holds it, or an object of several. */
  partsIn(given: unknown): unknown[] {
    if (!isObject(given) || isDate(given))
      return this.only === undefined ? this.fields.map(() => undefined) : [given];
    if (this.only !== undefined) {
      const inner = (this.paths[0] as Path).slice(1);
      return [readPath(given, inner)];
    }
    return this.fields.map((field, at) => readPath(given, this.paths[at] as Path) ?? given[field]);
  }

  is(id: unknown): Expression {
    const values = this.valuesOf(id);
    return junction(
      'and',
      this.paths.map((path, at) => comparison(valueAt(path), 'eq', values[at] ?? null)),
    );
  }

  /** Ids that differ in their last part alone share one list. */
  among(ids: readonly unknown[]): Expression {
    if (ids.length === 1) return this.is(ids[0]);
    const last = valueAt(this.paths.at(-1) as Path);
    if (this.only !== undefined) return membership(last, [...ids] as Scalar[]);
    const tuples = ids.map((id) => this.valuesOf(id));
    const groups = groupBy(tuples, (values) => values.slice(0, -1).map(scalarKey).join());
    const branches = Array.from(groups.values(), (group) =>
      junction('and', [
        ...this.paths.slice(0, -1).map((path, at) => comparison(valueAt(path), 'eq', group[0]?.[at] ?? null)),
        membership(
          last,
          group.map((values) => values.at(-1) ?? null),
        ),
      ]),
    );
    return junction('or', branches);
  }

  /** Lists that each fit one statement. The values of a single field go as one parameter. */
  batches<Item>(ids: readonly Item[]): (readonly Item[])[] {
    if (this.only !== undefined) return ids.length > 0 ? [ids] : [];
    return chunksOf(ids, Math.floor(MOST_PARTS / this.fields.length));
  }
}

const MOST_PARTS = 1000;

export function pathOf(field: string): Path {
  return isHidden(field) ? [field] : toPath(field);
}
