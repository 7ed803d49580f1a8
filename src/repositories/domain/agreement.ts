// A query on a row's field answers a rule on the domain class only if the two hold the same value. A mapper is code, so
// that can only be observed, on each row that passes through it.

import { Code } from '../../rules/evaluation/generated-code.js';
import type { Reader } from '../../rules/evaluation/readers.js';
import type { Path } from '../../rules/expression/expression.js';
import { timeIn } from '../../rules/expression/instants.js';
import { isCollection } from '../../rules/expression/lists.js';
import { numberText } from '../../rules/expression/numbers.js';
import { isFunction, isObject } from '../../rules/expression/objects.js';
import { isAbsent, isGetterStep, readPath, readStep } from '../../rules/expression/paths.js';
import { printPath } from '../../rules/expression/print.js';
import { compareByValue, isScalar, scalarKey } from '../../rules/expression/scalars.js';
import { bytesAsText } from '../../entities/bytes.js';
import { MappingError } from '../errors.js';
import type { Id } from '../mapping/key.js';
import type { Mapping } from '../mapping/mapping.js';
import { type Column, locateThroughLists, relationAt } from '../mapping/table-shape.js';
import { holdsNumbers } from '../querying/by-value.js';
import type { FieldPair } from './translation.js';

/** Reads a field by its name, or else through its getter, since `fields` may name `email` for `getEmail()`. */
export function readNamed(holder: unknown, step: string): unknown {
  if (isAbsent(holder)) return undefined;
  const value = readStep(holder, step);
  if (value !== undefined || isGetterStep(step) || !isObject(holder)) return value;
  const getter = `get${step.charAt(0).toUpperCase()}${step.slice(1)}`;
  return isFunction(holder[getter]) ? readStep(holder, `${getter}()`) : undefined;
}

/** Lists the values at a path, with one for each item of any list on the way. */
export function valuesAt(holder: unknown, path: Path, from = 0): unknown[] {
  let value = holder;
  for (let at = from; ; at++) {
    const step = path[at];
    const isList =
      isCollection(value) &&
      bytesAsText(value) === undefined &&
      (step === undefined || !(step in (value as object)));
    if (isList) return Array.from(value as Iterable<unknown>).flatMap((item) => valuesAt(item, path, at));
    if (step === undefined) return [value];
    value = readNamed(value, step);
  }
}

/** From this many rows in one result, generating code to read a path pays. */
const MANY_ROWS = 100;

function generatedReader(path: Path): Reader | undefined {
  const code = new Code();
  const steps = path.map((step) =>
    isGetterStep(step) ? `?.[${code.quoted(step.slice(0, -2))}]?.()` : `?.[${code.quoted(step)}]`,
  );
  return code.run(`return (holder) => holder${steps.join('')};`, 'own') as Reader | undefined;
}

/** Compares one field between entities and their rows. */
export class Agreement {
  readonly #column: Column | undefined;
  #readers: (Reader | undefined)[] | undefined;
  /** The path of each relation on the way. A row that has not loaded one says nothing about the field. */
  readonly #relations: Path[] = [];
  /** The id of the last row that differed. No rule relies on the field again until that row agrees or is gone. */
  differingRow: Id | null = null;

  constructor(
    readonly pair: FieldPair,
    private readonly mapping: Mapping,
  ) {
    this.#column = locateThroughLists(mapping, pair.row).column;
    for (let [source, at] = [mapping, 0]; ;) {
      const [relation, steps] = relationAt(source, pair.row.slice(at));
      if (!relation) break;
      [source, at] = [relation.target, at + steps];
      this.#relations.push(pair.row.slice(0, at));
    }
  }

  /** Returns false if a loaded row does not have the field, as when the ORM hides its column. */
  isShownBy(row: unknown): boolean {
    const paths = this.#column ? [...this.#relations, this.pair.row] : this.#relations;
    const lacks = (path: Path): boolean =>
      valuesAt(row, path.slice(0, -1)).some(
        (holder) => isObject(holder) && holder[path.at(-1) ?? ''] === undefined,
      );
    return !paths.some(lacks);
  }

  /** Throws unless each loaded row has the same value as the entity that was made from it. */
  requireOfLoaded(rows: readonly unknown[], entities: readonly unknown[]): void {
    const { domain, row } = this.pair;
    const [inEntity, inRow] =
      rows.length < MANY_ROWS ? [] : (this.#readers ??= [domain, row].map(generatedReader));
    for (let at = 0; at < rows.length; at++) {
      const value = inEntity ? inEntity(entities[at]) : readPath(entities[at], domain);
      if (value !== undefined && value === (inRow ? inRow(rows[at]) : readPath(rows[at], row))) continue;
      if (this.agrees(valuesAt(entities[at], domain), rows[at]) || !this.isShownBy(rows[at])) continue;
      this.differingRow = this.mapping.key.idIn(rows[at]);
      throw Object.assign(this.mismatch(), { key: this.mapping.key.toPublic(this.differingRow) });
    }
  }

  /** `values` are those of the domain class. Their order does not count, since a mapper may sort a list. */
  agrees(values: readonly unknown[], row: unknown): boolean {
    const [left, right] = [values, valuesAt(row, this.pair.row)];
    const type = this.#column?.type;
    if ((type === 'date' || type === 'datetime') && left.length === 1 && right.length === 1)
      if (compareByValue(right[0], left[0]) === 0) return true;
    const textOf = (all: readonly unknown[]): string =>
      String(
        all
          .filter((value) => !isAbsent(value))
          .map((value) => this.#textOf(value))
          .sort(),
      );
    return textOf(left) === textOf(right);
  }

  /** A query compares a numeric column by value. Of an inner object, only its presence counts. */
  #textOf(value: unknown): string {
    const isDecimal = isObject(value) && isFunction(value.toFixed);
    const digits = isDecimal || holdsNumbers(this.#column) ? numberText(value) : undefined;
    const time = timeIn(value);
    if (time !== undefined) return scalarKey(new Date(time));
    if (digits !== undefined) return digits;
    return isScalar(value) ? scalarKey(value) : (bytesAsText(value) ?? '{}');
  }

  mismatch(): MappingError {
    const { domain, row } = this.pair;
    return new MappingError(
      `The entity's ${printPath(domain)} differs from ${printPath(row)} in its row of ${this.mapping.name}, so a rule on it would get a wrong answer. ` +
        "Correct the fields of mapRepository(), or the row that the error's key names. If the mapper changes the value, as by encrypting it, use a field that is stored as it is, such as a hash beside it.",
    );
  }
}
