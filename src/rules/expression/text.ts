import type { Search } from './expression.js';

const SURROGATE_OR_ABOVE = /[\uD800-\uFFFF]/;
const LONE_SURROGATE = /\p{Surrogate}/u;
const NON_ASCII = /[\u0080-\uFFFF]/;

export function isAscii(text: string): boolean {
  return !NON_ASCII.test(text);
}

export function hasLoneSurrogate(text: string): boolean {
  return LONE_SURROGATE.test(text);
}

/** True if JavaScript's `<`, which compares UTF-16 units, gives code point order between this text and any other. */
export function ordersNatively(text: string): boolean {
  return !SURROGATE_OR_ABOVE.test(text);
}

/** Orders by code point, as UTF-8 bytes do. */
export function compareText(left: string, right: string): number {
  const shared = Math.min(left.length, right.length);
  for (let index = 0; index < shared; index++) {
    const a = left.charCodeAt(index);
    const b = right.charCodeAt(index);
    if (a !== b) return rank(a) - rank(b);
  }
  return left.length - right.length;
}

function rank(unit: number): number {
  return unit >= 0xd800 && unit <= 0xdfff ? unit + 0x10000 : unit;
}

export function matchesSearch(operator: Search, text: string, part: string): boolean {
  if (operator === 'contains') return text.includes(part);
  return operator === 'startsWith' ? text.startsWith(part) : text.endsWith(part);
}

export function countCodePoints(text: string): number {
  return ordersNatively(text) ? text.length : Array.from(text).length;
}

/**
 * Lowercases each code point on its own, as `ignoringCase()` does. `toLowerCase` expands İ and looks at the letters around Σ.
 *
 * @example
 * expect(foldCase('İΣ')).toBe('iσ');
 */
export function foldCase(text: string): string {
  const lower = text.toLowerCase();
  if (lower.length === text.length && !lower.includes('ς')) return lower;
  return text.replaceAll('İ', 'i').toLowerCase().replaceAll('ς', 'σ');
}
