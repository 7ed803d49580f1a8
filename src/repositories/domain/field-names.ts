import { InvalidArgumentError, kindOf } from '../../rules/expression/errors.js';
import type { Path } from '../../rules/expression/expression.js';
import { isPlainObject } from '../../rules/expression/objects.js';
import { isGetterStep, startsWith, toPath } from '../../rules/expression/paths.js';
import { MappingError } from '../errors.js';
import type { Mapping } from '../mapping/mapping.js';
import { knownFields, locateThroughLists, relationAt } from '../mapping/table-shape.js';

/** One entry of `fields`. `from` is in the domain class, with each getter under its name, and `to` is in the row. */
export interface Renaming {
  readonly written: Path;
  readonly from: Path;
  readonly to: Path;
}

/** Returns the name of the field that a step reads, which is `email` for `getEmail()`. */
export function nameOfStep(step: string): string {
  const name = isGetterStep(step) ? step.slice('get'.length, -2) : '';
  return name ? name.charAt(0).toLowerCase() + name.slice(1) : step;
}

/** Turns the paths of a domain class into those of its row. */
export class FieldNames {
  /** The longest come first, since the most specific entry counts. */
  readonly entries: readonly Renaming[];

  constructor(
    fields: unknown,
    readonly mapping: Mapping,
  ) {
    if (!isPlainObject(fields))
      throw new InvalidArgumentError(
        `mapRepository() got ${kindOf(fields)} as fields. Pass an object such as { 'email.value': 'email' }.`,
      );
    const entries = Object.entries(fields).map(([name, target]): Renaming => {
      if (typeof target !== 'string' || name === '')
        throw new InvalidArgumentError(
          `fields maps ${name || 'an empty path'} to ${kindOf(target)}. Map a path of the class to a field of the row, or to '' for the row itself.`,
        );
      const [written, to] = [toPath(name), target === '' ? [] : toPath(target)];
      if (!this.isInRow(to))
        throw new MappingError(
          `fields maps ${name} to ${target}, which the rows of ${mapping.name} lack. Use one of: ${this.fieldsNear(to)}.`,
        );
      return { written, from: written.map(nameOfStep), to };
    });
    this.entries = entries.sort((a, b) => b.from.length - a.from.length);
  }

  toRow(path: Path): Path {
    const named = path.map(nameOfStep);
    const entry = this.entries.find(({ from }) => startsWith(named, from));
    return entry ? [...entry.to, ...named.slice(entry.from.length)] : named;
  }

  /**
   * If the fields of an inner object are spread over the row, this returns their paths in the domain class. That list is
   * empty if `fields` does not name them. For anything that the row has a field for, it returns `undefined`.
   */
  spreadFieldsOf(path: Path): Path[] | undefined {
    const [named, own] = [path.map(nameOfStep), this.toRow(path)];
    const beneath = this.entries.filter(({ from }) => from.length > named.length && startsWith(from, named));
    // An object may have the name of the column that holds one of its fields, as with 'text.value': 'text'.
    const lendsName = beneath.some(({ to }) => String(to) === String(own)) && !this.#isRelation(own);
    const isElsewhere = this.mapping.hasColumns
      ? !this.isInRow(own)
      : beneath.some(({ to }) => !startsWith(to, own));
    const isSpread = own.length === 0 || lendsName || isElsewhere;
    if (!isSpread || (own.length > 0 && beneath.length === 0)) return undefined;
    return beneath.map(({ written }) => [...path, ...written.slice(path.length)]);
  }

  #isRelation(path: Path): boolean {
    let [source, rest] = [this.mapping, path];
    for (
      let [relation, steps] = relationAt(source, rest);
      relation;
      [relation, steps] = relationAt(source, rest)
    )
      [source, rest] = [relation.target, rest.slice(steps)];
    return rest.length === 0;
  }

  /** A store with no columns does not know the fields of its rows, so any path may be among them. */
  isInRow(path: Path): boolean {
    if (!this.mapping.hasColumns) return true;
    const { source, rest, column, children } = locateThroughLists(this.mapping, path);
    if (column ?? children ?? rest.length === 0) return true;
    return [...source.columns.values()].some((inner) => startsWith(inner.path, rest));
  }

  /** Lists the fields of the table in which a path ends. */
  fieldsNear(path: Path): string {
    return knownFields(locateThroughLists(this.mapping, path).source);
  }
}
