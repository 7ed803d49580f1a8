import type { Expression, Scalar } from '../../expression/expression.js';
import { isDate } from '../../expression/instants.js';
import { isCollection } from '../../expression/lists.js';
import { junction, negation } from '../../expression/nodes.js';
import { numberText } from '../../expression/numbers.js';
import { isObject } from '../../expression/objects.js';
import { printPath } from '../../expression/print.js';
import { valuesIn } from '../domain.js';
import type { Base } from '../field-facts.js';
import { tryTest, type Variable } from '../variables.js';
import type { Demands, Obstacle } from './demands.js';
import { lengthsOf, likelyTexts, mustBeShorter, textIsImpossible } from './texts.js';

export type Solution =
  | { readonly kind: 'found'; readonly value: unknown }
  | { readonly kind: 'none' }
  | { readonly kind: 'unknown'; readonly reason: string };

/** Looks for a value that satisfies `goal`. The rules in `context` need not hold: they only reveal the types of fields. */
export type Solve = (goal: Expression, context: readonly Expression[], base: Base) => Solution;

const MAX_OPTIONS = 12;

/** Returns some values that meet the demands on one field, the best first, or else the reason why it found none. */
export function optionsFor(demands: Demands, solve: Solve, isCompared: boolean): unknown[] | Obstacle {
  const { field } = demands;
  const kept = field.base && demands.fits(field.base.value) ? [field.base.value] : [];
  if (kept.length > 0 && !isCompared) return kept;

  const cells = demands.cells('value') ?? [];
  const mayBeOther = cells.some(({ kind }) => kind === 'other');
  const list = field.isList && mayBeOther ? buildList(demands, solve) : undefined;
  const untyped = mayBeOther && field.types.length === 0;
  const isText = field.operands.value.has('string') || (untyped && field.operands.length.size > 0);

  function* candidates(): Generator {
    const numbers = Array.from(valuesIn(demands.cells('number') ?? []), String);
    // If the base holds a number as text, the example should too, so text comes first.
    if (typeof field.base?.value === 'string') yield* numbers;
    for (const value of valuesIn(cells)) yield isDate(value) ? new Date(value.getTime()) : value;
    for (const text of numbers) yield* formsOf(text);
    if (isText) yield* likelyTexts(demands);
    if (Array.isArray(list)) yield isSet(field.base?.value) ? new Set(list) : list;
    // The type is unknown, so guess one. Not for the user's code, whose answer for a wrong type would prove nothing.
    if (untyped && !isText && !demands.hasCode) yield* isCompared ? [1, 2, 3, 'a'] : ['a'];
    if (untyped && field.path.length === 0 && !isObject(field.base?.value)) yield {};
  }

  const found = new Set<unknown>();
  let fitsIgnoringCode = false;
  for (const value of candidates()) {
    if (!demands.fits(value, { withCode: false })) continue;
    fitsIgnoringCode = true;
    if (demands.fits(value) && found.add(value).size === MAX_OPTIONS) break;
  }
  const absent = demands.fits(null) ? [null] : [];
  const options = [...kept, ...[...found].sort((a, b) => fixtureRank(a) - fixtureRank(b)), ...absent];
  if (options.length > 0) return options;

  const mayExist = fitsIgnoringCode || demands.allows('value', null);
  if (list && !Array.isArray(list) && field.types.length === 1 && !mayExist) return list;
  const proved = !mayExist && (cells.every(({ kind }) => kind === 'point') || textIsImpossible(demands));
  return { variables: demands.variables, proved, subject: `a value for ${printPath(field.path)}` };
}

/** Builds a list that has a matching item for each `some` that must be true, and none for each that must be false. */
function buildList(demands: Demands, solve: Solve): unknown[] | Obstacle {
  const { field } = demands;
  const wanted = demands.atoms('quantifier', true);
  const refused = demands.atoms('quantifier', false);
  const baseItems: readonly unknown[] = isCollection(field.base?.value) ? [...field.base.value] : [];
  const template = baseItems.length > 0 ? { value: baseItems[0] } : undefined;
  const avoided = refused.map(({ node }) => negation(node.rule));
  const item = (rules: readonly Expression[], base = template): Solution =>
    solve(junction('and', [...rules, ...avoided]), field.itemRules, base);
  const obstacle = (proved: boolean, atoms: readonly Variable[] = wanted): Obstacle => ({
    variables: [...demands.variables.filter((variable) => 'view' in variable), ...refused, ...atoms],
    proved,
    subject: `items for ${printPath(field.path)}`,
  });

  // The base list's items stay where they can. One that matches a refused condition is changed, or else dropped.
  const items = baseItems.flatMap((value) => {
    const kept = refused.every(({ test }) => tryTest(test, [value]) === false);
    const repaired: Solution = kept ? { kind: 'found', value } : item([], { value });
    return repaired.kind === 'found' ? [repaired.value] : [];
  });
  const needed = new Set<number>();
  let unsolved: Obstacle | undefined;
  for (const atom of wanted) {
    const at = items.findIndex((value) => tryTest(atom.test, [value]));
    const made = at < 0 ? item([atom.node.rule]) : undefined;
    if (made?.kind === 'none') return obstacle(true, [atom]);
    if (made?.kind === 'unknown') unsolved = obstacle(false, [atom]);
    else needed.add(made ? items.push(made.value) - 1 : at);
  }
  if (wanted[0] && mustBeShorter(demands, 1)) return obstacle(true, [wanted[0]]);
  if (unsolved) return unsolved;
  if (demands.allows('length', items.length)) return items;

  const [length] = lengthsOf(demands)
    .filter((allowed) => allowed >= needed.size)
    .sort((a, b) => Math.abs(a - items.length) - Math.abs(b - items.length));
  if (length === undefined) {
    const single = demands.allows('length', 1) ? item(wanted.map(({ node }) => node.rule)) : undefined;
    return single?.kind === 'found' ? [single.value] : obstacle(false);
  }
  let room = length - needed.size;
  if (length < items.length) return items.filter((_, at) => needed.has(at) || room-- > 0);
  const filler = item([]);
  if (filler.kind !== 'found') return obstacle(filler.kind === 'none' && !demands.allows('length', 0), []);
  return [...items, ...Array.from({ length: length - items.length }, () => filler.value)];
}

/** Yields a decimal as each type that holds it exactly: a number, a bigint and text. */
function* formsOf(text: string): Generator<Scalar> {
  if (numberText(Number(text)) === text) yield Number(text);
  if (/^-?\d+$/.test(text)) yield BigInt(text);
  yield text;
}

function isSet(value: unknown): boolean {
  return Object.prototype.toString.call(value) === '[object Set]';
}

/** Ranks values, lowest first. Whole numbers and printable text make the best fixtures, since any column can hold them. */
function fixtureRank(value: unknown): number {
  if (typeof value === 'number') return Number.isFinite(value) ? Number(!Number.isInteger(value)) : 2;
  return typeof value === 'string' ? Number(value.includes('\0')) : 0;
}
