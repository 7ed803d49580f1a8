import type { Node, Search } from '../../expression/expression.js';
import { operandFor } from '../../expression/scalars.js';
import { countCodePoints, matchesSearch } from '../../expression/text.js';
import { type Cell, valuesIn } from '../domain.js';
import type { Demands } from './demands.js';

const MAX_BUILT_LENGTH = 100_000;
const FILLERS = ['a', 'x', '0', '-'];

/** Some lengths that the demands allow for a text or a list, in ascending order. */
export function lengthsOf(demands: Demands): number[] {
  const lengths = Array.from(new Set(valuesIn(demands.cells('length') ?? [])), Number);
  return lengths.filter((length) => length <= MAX_BUILT_LENGTH).sort((a, b) => a - b);
}

/** Yields texts that are likely to meet the demands. The caller must test each one. */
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
    for (const cell of demands.cells('folded') ?? []) if (cell.kind === 'point') yield String(cell.value);
    const gaps = (demands.cells('value') ?? []).filter(({ kind }) => kind === 'gap').slice(0, 4);
    const starts = prefix ? [prefix] : ['', ...valuesIn(gaps)].filter((value) => typeof value === 'string');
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

/** The shortest text that starts with `start` and ends with `end`: "ab" and "bc" give "abc". */
function overlap(start: string, end: string): string {
  let shared = Math.min(start.length, end.length);
  while (!start.endsWith(end.slice(0, shared))) shared--;
  return start + end.slice(shared);
}

/** True if it is certain that no present value meets the demands. False means only that this could not be shown. */
export function textIsImpossible(demands: Demands): boolean {
  const wanted = demands.atoms('search', true).map(({ node }) => node);
  const refused = demands.atoms('search', false).map(({ node }) => node);
  const onlyEmpty = demands.field.types.join() === 'string' && mustBeShorter(demands, 1);
  if (onlyEmpty) return !demands.fits('', { withCode: false });
  const isContradicted = (known: Node<'search'>): boolean =>
    mustBeShorter(demands, countCodePoints(known.value)) ||
    refused.some((other) => follows(other, known)) ||
    wanted.some((other) => excludes(other, known));
  if (wanted.some(isContradicted)) return true;

  // Case folding changes neither the length of a text nor the position of its parts, so the folded text can be checked.
  const impossibleFolded = (text: string): boolean =>
    !demands.allows('length', countCodePoints(text)) ||
    wanted.some(({ operator, value }) => !matchesSearch(operator, text, operandFor('folded', value))) ||
    refused.some(({ view, operator, value }) => view === 'folded' && matchesSearch(operator, text, value));
  const folded = demands.cells('folded');
  return folded?.every((cell) => cell.kind === 'point' && impossibleFolded(String(cell.value))) ?? false;
}

/** True if every length that the demands allow is below `limit`. */
export function mustBeShorter(demands: Demands, limit: number): boolean {
  const isBelow = (cell: Cell): boolean =>
    cell.kind === 'gap' ? Number(cell.high) <= limit : cell.kind === 'point' && Number(cell.value) < limit;
  return demands.cells('length')?.every(isBelow) ?? false;
}

/** True if every text that passes `known` also passes `search`, as starting with "abc" means containing "b". */
function follows(search: Node<'search'>, known: Node<'search'>): boolean {
  if (known.view === 'folded' && search.view !== 'folded') return false;
  const placed = search.operator === 'contains' || search.operator === known.operator;
  return placed && matchesSearch(search.operator, operandFor(search.view, known.value), search.value);
}

/** True if no text can pass both searches, because they ask for two prefixes, or two suffixes, that disagree. */
function excludes(one: Node<'search'>, other: Node<'search'>): boolean {
  if (one.operator !== other.operator || one.operator === 'contains') return false;
  const view = one.view === other.view ? one.view : 'folded';
  const [a, b] = [operandFor(view, one.value), operandFor(view, other.value)];
  return !matchesSearch(one.operator, a, b) && !matchesSearch(one.operator, b, a);
}
