// The server's own ways to ignore case miss letters that rules fold. So patterns list each form of a letter.

import { foldCase } from '../../index.js';
import { type Expr, ifPresent, literal, when } from './expressions.js';

type Search = 'contains' | 'startsWith' | 'endsWith';

/** The server limits the size of a pattern. Longer text is compared by an expression. */
export const LONGEST_PATTERN = 500;
/** How many spellings of its first letters a pattern is split into, each of which an index can look up. */
const MOST_PREFIXES = 64;

let cases: { formsOf: Map<string, string[]>; capitals: string; small: string } | undefined;

function caseTable(): NonNullable<typeof cases> {
  if (cases) return cases;
  const table = { formsOf: new Map<string, string[]>(), capitals: '', small: '' };
  for (let point = 0; point < 0x20000; point++) {
    const letter = String.fromCodePoint(point);
    const folded = foldCase(letter);
    if (folded === letter) continue;
    table.formsOf.set(folded, [...(table.formsOf.get(folded) ?? [folded]), letter]);
    if (point > 0x7f) [table.capitals, table.small] = [table.capitals + letter, table.small + folded];
  }
  return (cases = table);
}

/** Control characters are written by number, since a pattern holds no NUL and JavaScript would rewrite a line break. */
function escaped(text: string): string {
  return text
    .replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&')
    .replace(/[^ -\u2027\u202a-\uffff]/g, (unit) => `\\x{${unit.charCodeAt(0).toString(16)}}`);
}

const formsIn = (text: string, isFolded: boolean): string[][] =>
  Array.from(
    isFolded ? foldCase(text) : text,
    (letter) => (isFolded && caseTable().formsOf.get(letter)) || [letter],
  );

const anyOf = (forms: readonly string[]): string =>
  forms.length > 1 ? `[${forms.join('')}]` : escaped(forms.join());

/** Returns patterns, of which text matches one if it equals or has this text. `isAlone` says that no other is looked for. */
export function patternsFor(
  text: string,
  operator: Search | 'eq',
  isFolded: boolean,
  isAlone: boolean,
): RegExp[] {
  const letters = formsIn(text, isFolded);
  const isAnchored = operator === 'eq' || operator === 'startsWith';
  let prefixes = [isAnchored ? '^' : ''];
  while (isAnchored && letters[0] && prefixes.length * letters[0].length <= (isAlone ? MOST_PREFIXES : 8)) {
    const forms = letters.shift() ?? [];
    prefixes = prefixes.flatMap((prefix) => forms.map((form) => prefix + escaped(form)));
  }
  const rest = letters.map(anyOf).join('') + (operator === 'eq' || operator === 'endsWith' ? '\\z' : '');
  return prefixes.map((prefix) => new RegExp(prefix + rest));
}

/** `$toLower` knows only ASCII, so other text is folded letter by letter. */
export function folded(text: Expr): Expr {
  const { capitals, small } = caseTable();
  return ifPresent(text, (own) => {
    const letter = { $substrCP: [own, '$$this', 1] };
    const at = { $indexOfCP: [capitals, letter] };
    const inSmall = when({ $lt: ['$$at', 0] }, letter, { $substrCP: [small, '$$at', 1] });
    const next = { $concat: ['$$value', { $let: { vars: { at }, in: inSmall } }] };
    const letters = { $reduce: { input: { $range: [0, { $strLenCP: own }] }, initialValue: '', in: next } };
    return { $toLower: when({ $eq: [{ $strLenBytes: own }, { $strLenCP: own }] }, own, letters) };
  });
}

export function searched(text: Expr, operator: Search, part: string): Expr {
  const size = Buffer.byteLength(part);
  const test = (own: string): Expr => {
    if (part === '') return true;
    if (operator === 'contains') return { $gte: [{ $indexOfBytes: [own, literal(part)] }, 0] };
    if (operator === 'startsWith') return { $eq: [{ $indexOfBytes: [own, literal(part), 0, size] }, 0] };
    const start = { $max: [0, { $subtract: [{ $strLenBytes: own }, size] }] };
    return { $gte: [{ $indexOfBytes: [own, literal(part), start] }, 0] };
  };
  return ifPresent(text, test, false);
}

/** Each stretch between two `%` is matched at its first place and never again, so no pattern takes long. */
export function like(text: Expr, pattern: string): Expr {
  const stretches = [''];
  for (const part of pattern.match(/\\?./gsu) ?? [])
    if (part === '%') stretches.push('');
    else
      stretches.push(String(stretches.pop()) + (part === '_' ? '.' : escaped(part.replace(/^\\(?=.)/s, ''))));
  const [first = '', ...rest] = stretches;
  const last = rest.pop();
  const regex = `^${first}${rest.map((part) => `(?>.*?${part})`).join('')}${last === undefined ? '' : `.*${last}`}\\z`;
  return { $regexMatch: { input: text, regex: literal(regex), options: 's' } };
}
