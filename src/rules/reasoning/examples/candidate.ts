import { InvalidArgumentError } from '../../expression/errors.js';
import { className, hasPrivateFields, isObject, setField } from '../../expression/objects.js';
import { isAbsent } from '../../expression/paths.js';
import { printPath } from '../../expression/print.js';
import { scalarType } from '../../expression/scalars.js';
import type { Budget } from '../budget.js';
import { type CellSet, has } from '../cell-sets.js';
import type { FieldFacts } from '../field-facts.js';
import type { Problem } from '../problem.js';
import { valuesBetween } from '../scales.js';
import type { Model } from '../search.js';
import { type Atom, type Measure, orderCell, type Pair } from '../variables.js';
import { Demands, type Obstacle } from './demands.js';
import { optionsFor } from './field-values.js';
import type { Solve } from './lists.js';

const MOST_TRIES = 2000;

interface Choice {
  readonly demands: Demands;
  readonly options: readonly unknown[];
}

/** Builds a value that has the cells of a model. Where several things stand in the way, it names a proved one. */
export function buildCandidate(
  root: FieldFacts,
  problem: Problem,
  model: Model,
  solve: Solve,
  budget: Budget,
): { readonly value: unknown } | Obstacle {
  const all = new Map<FieldFacts, Demands>();
  const demandsOn = (field: FieldFacts): Demands => {
    const demands = all.get(field) ?? new Demands(field, problem, model);
    all.set(field, demands);
    return demands;
  };
  const pairs: Pair[] = [];
  for (const variable of [...model.keys()].sort((a, b) => a.index - b.index) as (Measure | Atom | Pair)[]) {
    if ('field' in variable) demandsOn(variable.field).variables.push(variable);
    else pairs.push(variable);
  }
  const compared = new Set(pairs.flatMap(({ left, right }) => [left.field, right.field]));

  const choices: Choice[] = [];
  const obstacles: Obstacle[] = [];
  const visit = (field: FieldFacts): void => {
    const demands = demandsOn(field);
    if (field.children.size > 0 && demands.allows('value', {})) {
      field.children.forEach(visit);
      return;
    }
    if (demands.variables.length === 0 && !compared.has(field)) return;
    budget.spend(100);
    const options = optionsFor(demands, solve, compared.has(field));
    if (Array.isArray(options)) choices.push({ demands, options });
    else obstacles.push(options);
  };
  visit(root);
  const obstacle = obstacles.find(({ proved }) => proved) ?? obstacles[0];
  if (obstacle) return obstacle;

  const chosen = choose(choices, pairs, model);
  if (chosen) return assemble(root, chosen, demandsOn) ?? root.base ?? { value: {} };
  const subject = `values for ${Array.from(compared, ({ path }) => printPath(path)).join(', ')} that compare as needed`;
  const variables = [...pairs, ...[...compared].flatMap((field) => demandsOn(field).variables)];
  return { variables, proved: false, subject };
}

/** One option for each field, such that fields compare with each other as the model says. */
function choose(
  choices: readonly Choice[],
  pairs: readonly Pair[],
  model: Model,
): Map<FieldFacts, unknown> | undefined {
  const chosen = new Map<FieldFacts, unknown>();
  const holds = (pair: Pair): boolean => {
    const [a, b] = [chosen.get(pair.left.field), chosen.get(pair.right.field)];
    return isAbsent(a) || isAbsent(b) || has(model.get(pair) as CellSet, orderCell(pair, a, b));
  };
  const partnersOf = (field: FieldFacts): FieldFacts[] =>
    pairs
      .filter(({ left, right }) => left.field === field || right.field === field)
      .map(({ left, right }) => (left.field === field ? right : left).field);
  const linked = choices.filter(({ demands }) => partnersOf(demands.field).length > 0);
  let tries = MOST_TRIES;

  const place = (index: number): boolean => {
    const choice = linked[index];
    if (!choice) return true;
    const { demands, options } = choice;
    const near = partnersOf(demands.field).flatMap((partner) => valuesNear(chosen.get(partner)));
    for (const value of [...options, ...near.filter((other) => demands.fits(other))]) {
      chosen.set(demands.field, value);
      if (tries-- > 0 && pairs.every(holds) && place(index + 1)) return true;
    }
    chosen.delete(demands.field);
    return false;
  };

  if (!place(0)) return undefined;
  for (const { demands, options } of choices)
    if (!chosen.has(demands.field)) chosen.set(demands.field, options[0]);
  return chosen;
}

function valuesNear(value: unknown): unknown[] {
  const scale = scalarType(value);
  const at = value as string;
  return scale ? [value, ...valuesBetween(scale, at, undefined), ...valuesBetween(scale, undefined, at)] : [];
}

/** The field's new value, or `undefined` if it stays as it is. */
function assemble(
  field: FieldFacts,
  chosen: ReadonlyMap<FieldFacts, unknown>,
  demandsOn: (field: FieldFacts) => Demands,
): { value: unknown } | undefined {
  const before = field.base?.value;
  if (chosen.has(field))
    return field.base && chosen.get(field) === before ? undefined : { value: chosen.get(field) };
  const changes = [...field.children].flatMap(([name, child]) => {
    const change = assemble(child, chosen, demandsOn);
    return change ? [[name, change.value] as const] : [];
  });
  if (changes.length === 0 && demandsOn(field).allows('value', before)) return undefined;
  const value = isObject(before) ? copyOf(before) : {};
  for (const [name, inner] of changes) setField(value, name, inner);
  return { value };
}

/** A shallow copy of the same class. */
export function copyOf(object: object): object {
  if (Array.isArray(object)) return [...(object as unknown[])];
  if (hasPrivateFields(object)) {
    throw new InvalidArgumentError(
      `exampleOf() cannot change a copy of ${className(object)}, which has #private fields. Pass its fields as a plain object, and build the entity from the result.`,
    );
  }
  const copy = Object.create(Object.getPrototypeOf(object) as object | null) as object;
  for (const [name, value] of Object.entries(object)) setField(copy, name, value);
  return copy;
}
