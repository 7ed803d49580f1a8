import type { Scalar } from '../../expression/expression.js';
import { isDate } from '../../expression/instants.js';
import { numberText } from '../../expression/numbers.js';
import { isObject } from '../../expression/objects.js';
import { printPath } from '../../expression/print.js';
import { valuesIn } from '../domain.js';
import type { Demands, Obstacle } from './demands.js';
import { buildList, type Solve } from './lists.js';
import { likelyTexts, textIsImpossible } from './texts.js';

const MOST_OPTIONS = 12;

/** Some values that meet what a model asks of one field, the best first, or else why there are none. */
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
    // An example keeps the form that its base has.
    if (typeof field.base?.value === 'string') yield* numbers;
    for (const value of valuesIn(cells)) yield isDate(value) ? new Date(value.getTime()) : value;
    for (const text of numbers) yield* formsOf(text);
    if (isText) yield* likelyTexts(demands);
    if (Array.isArray(list)) yield isSet(field.base?.value) ? new Set(list) : list;
    // Nothing tells the type. Code must not be judged by a value of a type that it never gets.
    if (untyped && !isText && !demands.hasCode) yield* isCompared ? [1, 2, 3, 'a'] : ['a'];
    if (untyped && field.path.length === 0 && !isObject(field.base?.value)) yield {};
  }

  const found = new Set<unknown>();
  let fitsButForCode = false;
  for (const value of candidates()) {
    if (!demands.fits(value, { withCode: false })) continue;
    fitsButForCode = true;
    if (demands.fits(value) && found.add(value).size === MOST_OPTIONS) break;
  }
  const absent = demands.fits(null) ? [null] : [];
  const options = [...kept, ...[...found].sort((a, b) => oddness(a) - oddness(b)), ...absent];
  if (options.length > 0) return options;

  const open = fitsButForCode || demands.allows('value', null);
  if (list && !Array.isArray(list) && field.types.length === 1 && !open) return list;
  const proved = !open && (cells.every(({ kind }) => kind === 'point') || textIsImpossible(demands));
  return { variables: demands.variables, proved, subject: `a value for ${printPath(field.path)}` };
}

function* formsOf(text: string): Generator<Scalar> {
  if (numberText(Number(text)) === text) yield Number(text);
  if (/^-?\d+$/.test(text)) yield BigInt(text);
  yield text;
}

function isSet(value: unknown): boolean {
  return Object.prototype.toString.call(value) === '[object Set]';
}

/** Whole numbers and printable text make better fixtures, since any column can hold them. */
function oddness(value: unknown): number {
  if (typeof value === 'number') return Number.isFinite(value) ? Number(!Number.isInteger(value)) : 2;
  return typeof value === 'string' ? Number(value.includes('\0')) : 0;
}
