import type { Node, Search } from '../../expression/expression.js';
import { operandFor } from '../../expression/scalars.js';
import { countCodePoints, finds } from '../../expression/text.js';
import { type Cell, valuesIn } from '../domain.js';
import type { Demands } from './demands.js';

/** The longest text or list that is built. */
const LONGEST = 100_000;

const FILLERS = ['a', 'x', '0', '-'];

/** Some lengths that the demands allow. */
export function lengthsOf(demands: Demands): number[] {
  const lengths = [...new Set(valuesIn(demands.cells('length') ?? []))] as number[];
  return lengths.filter((length) => length <= LONGEST).sort((a, b) => a - b);
}

/** Texts that are likely to meet the demands. The caller tests each. */
export function* likelyTexts(demands: Demands): Generator<string> {
  const wanted = demands.atoms('search', true).map(({ node }) => node);
  const sought = (operator: Search): string[] =>
    wanted
      .flatMap((node) => (node.operator === operator ? node.value : []))
      .sort((a, b) => b.length - a.length);
  const [prefix = ''] = sought('startsWith');
  const [suffix = ''] = sought('endsWith');
  const middles = sought('contains').filter(
    (part, index, all) => ![prefix, suffix, ...all.slice(0, index)].some((other) => other.includes(part)),
  );
  const lengths = lengthsOf(demands).slice(0, 24);

  function* drafts(): Generator<string> {
    for (const cell of demands.cells('folded') ?? []) if (cell.kind === 'point') yield cell.value as string;
    const starts = prefix ? [prefix] : ['', ...textsIn(demands.cells('value'))];
    for (const filler of FILLERS) {
      for (const start of [...starts, ...(prefix ? [] : [filler])]) {
        const head = [start, ...middles].reduce(overlap);
        const spare = countCodePoints(head + suffix);
        yield overlap(head, suffix) || filler;
        yield [start, ...middles, suffix].join(filler);
        for (const length of lengths)
          if (length >= spare) yield head + filler.repeat(length - spare) + suffix;
      }
    }
  }

  for (const text of drafts())
    yield* [text, text.toUpperCase(), text.slice(0, 1).toUpperCase() + text.slice(1)];
}

function textsIn(cells: readonly Cell[] = []): string[] {
  const gaps = cells.filter(({ kind }) => kind === 'gap').slice(0, 4);
  return [...valuesIn(gaps)].filter((value) => typeof value === 'string');
}

/** The shortest text that starts with one and ends with the other. */
function overlap(start: string, end: string): string {
  let shared = Math.min(start.length, end.length);
  while (!start.endsWith(end.slice(0, shared))) shared--;
  return start + end.slice(shared);
}

/** True only if no present value can meet the demands. */
export function textIsImpossible(demands: Demands): boolean {
  const wanted = demands.atoms('search', true).map(({ node }) => node);
  const refused = demands.atoms('search', false).map(({ node }) => node);
  const lengths = demands.cells('length');
  const onlyEmpty =
    demands.field.types.join() === 'string' && lengths?.every((cell) => upperLength(cell) < 1);
  if (onlyEmpty) return !demands.fits('', { withCode: false });
  const atOdds = (known: Node<'search'>): boolean =>
    lengths?.every((cell) => upperLength(cell) < countCodePoints(known.value)) === true ||
    refused.some((other) => follows(other, known)) ||
    wanted.some((other) => excludes(other, known));
  if (wanted.some(atOdds)) return true;

  // Folding keeps the length, and keeps every part in its place.
  const impossibleFolded = (text: string): boolean =>
    !demands.allows('length', countCodePoints(text)) ||
    wanted.some(({ operator, value }) => !finds(operator, text, operandFor('folded', value))) ||
    refused.some(({ view, operator, value }) => view === 'folded' && finds(operator, text, value));
  const folded = demands.cells('folded');
  return folded?.every((cell) => cell.kind === 'point' && impossibleFolded(cell.value as string)) ?? false;
}

/** No value of a cell of lengths is larger. */
export function upperLength(cell: Cell): number {
  if (cell.kind === 'gap') return Math.ceil(Number(cell.high ?? Infinity)) - 1;
  return cell.kind === 'point' ? Number(cell.value) : Infinity;
}

/** Whether every text that passes `known` passes `search`. */
function follows(search: Node<'search'>, known: Node<'search'>): boolean {
  if (known.view === 'folded' && search.view !== 'folded') return false;
  const placed = search.operator === 'contains' || search.operator === known.operator;
  return placed && finds(search.operator, operandFor(search.view, known.value), search.value);
}

/** Two prefixes, or two suffixes, of which neither is part of the other. */
function excludes(one: Node<'search'>, other: Node<'search'>): boolean {
  if (one.operator !== other.operator || one.operator === 'contains') return false;
  const view = one.view === other.view ? one.view : 'folded';
  const [a, b] = [operandFor(view, one.value), operandFor(view, other.value)];
  return !finds(one.operator, a, b) && !finds(one.operator, b, a);
}
