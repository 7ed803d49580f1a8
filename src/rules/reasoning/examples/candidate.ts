import { InvalidArgumentError } from '../../expression/errors.js';
import { getOrMake } from '../../expression/lists.js';
import { className, hasPrivateFields, isObject, setField } from '../../expression/objects.js';
import { isAbsent, isGetterStep } from '../../expression/paths.js';
import { printPath } from '../../expression/print.js';
import { isScalar, scalarType } from '../../expression/scalars.js';
import { has } from '../cell-sets.js';
import type { FieldFacts } from '../field-facts.js';
import type { Problem } from '../problem.js';
import { valuesBetween } from '../scales.js';
import { allowedCells, type Assignment, type Budget } from '../search.js';
import { orderCell, type Pair } from '../variables.js';
import { Demands, type Obstacle } from './demands.js';
import { optionsFor, type Solve } from './field-values.js';

const MAX_TRIES = 2000;

/** Builds a value whose fields are in the assigned cells. Of several obstacles, it returns a proved one if it can. */
export function buildCandidate(
  root: FieldFacts,
  problem: Problem,
  assignment: Assignment,
  solve: Solve,
  budget: Budget,
): { readonly value: unknown } | Obstacle {
  const all = new Map<FieldFacts, Demands>();
  const demandsOn = (field: FieldFacts): Demands =>
    getOrMake(all, field, () => new Demands(field, problem, assignment));
  const pairs: Pair[] = [];
  for (const variable of [...assignment.keys()].sort((a, b) => a.index - b.index)) {
    if ('field' in variable) demandsOn(variable.field).variables.push(variable);
    else pairs.push(variable);
  }
  const compared = new Set(pairs.flatMap(({ left, right }) => [left.field, right.field]));

  const choices = new Map<Demands, readonly unknown[]>();
  const obstacles: Obstacle[] = [];
  const visit = (field: FieldFacts): void => {
    const demands = demandsOn(field);
    if (field.children.size > 0 && demands.allows('value', {})) field.children.forEach(visit);
    else if (demands.variables.length > 0 || compared.has(field)) {
      budget.spend(100);
      const options = optionsFor(demands, solve, compared.has(field));
      if (Array.isArray(options)) choices.set(demands, options);
      else obstacles.push(options);
    }
  };
  visit(root);
  const obstacle = obstacles.find(({ proved }) => proved) ?? obstacles[0];
  if (obstacle) return obstacle;

  const chosen = choose(choices, pairs, assignment);
  if (chosen) return assemble(root, chosen, demandsOn) ?? root.base ?? { value: {} };
  const subject = `values for ${Array.from(compared, ({ path }) => printPath(path)).join(', ')} that compare as needed`;
  const variables = [...pairs, ...[...compared].flatMap((field) => demandsOn(field).variables)];
  return { variables, proved: false, subject };
}

/** Picks one option for each field, by backtracking, so that fields compare with each other as the assignment says. */
function choose(
  choices: ReadonlyMap<Demands, readonly unknown[]>,
  pairs: readonly Pair[],
  assignment: Assignment,
): Map<FieldFacts, unknown> | undefined {
  const chosen = new Map<FieldFacts, unknown>();
  const holds = (pair: Pair): boolean => {
    const [a, b] = [chosen.get(pair.left.field), chosen.get(pair.right.field)];
    if (isAbsent(a) || isAbsent(b)) return true;
    return has(allowedCells(assignment, pair), orderCell(pair.left, pair.right, a, b));
  };
  const partnersOf = (field: FieldFacts): FieldFacts[] =>
    pairs
      .filter(({ left, right }) => left.field === field || right.field === field)
      .map(({ left, right }) => (left.field === field ? right : left).field);
  const linked = [...choices].filter(([demands]) => partnersOf(demands.field).length > 0);
  let tries = MAX_TRIES;

  const place = (index: number): boolean => {
    const choice = linked[index];
    if (!choice) return true;
    const [demands, options] = choice;
    const near = partnersOf(demands.field).flatMap((partner) => valuesNear(chosen.get(partner)));
    for (const value of [...options, ...near.filter((other) => demands.fits(other))]) {
      chosen.set(demands.field, value);
      if (tries-- > 0 && pairs.every(holds) && place(index + 1)) return true;
    }
    chosen.delete(demands.field);
    return false;
  };

  if (!place(0)) return undefined;
  for (const [{ field }, [best]] of choices) if (!chosen.has(field)) chosen.set(field, best);
  return chosen;
}

function valuesNear(value: unknown): unknown[] {
  if (!isScalar(value)) return [];
  const scale = scalarType(value);
  return [value, ...valuesBetween(scale, value, undefined), ...valuesBetween(scale, undefined, value)];
}

/** Builds a field's new value from the chosen values inside it. Returns `undefined` if its base value can stay. */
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
  for (const [name, inner] of changes)
    if (isGetterStep(name)) setField(value, name.slice(0, -2), () => inner);
    else setField(value, name, inner);
  return { value };
}

/** Makes a shallow copy that has the same class. */
export function copyOf(object: object): object {
  if (Array.isArray(object)) return Array.from<unknown>(object);
  if (hasPrivateFields(object))
    throw new InvalidArgumentError(
      `exampleOf() cannot change a copy of ${className(object)}, which has #private fields. Pass its fields as a plain object, and build the entity from the result.`,
    );
  const copy = Object.create(Reflect.getPrototypeOf(object)) as object;
  for (const [name, value] of Object.entries(object)) setField(copy, name, value);
  return copy;
}
