import type { Fields } from './objects.js';

/** Each known option, with the `typeof` of what it takes. */
export type Options = Readonly<Record<string, string>>;

/**
 * A property that is nearly a known option, and that option. Any other extra property is the user's own. So is one
 * that stands beside the option, or holds something that the option would not take.
 */
export function nearMissIn(
  given: Fields,
  known: Options,
): readonly [given: string, meant: string] | undefined {
  for (const name of Object.keys(given)) {
    if (Object.hasOwn(known, name)) continue;
    const value = given[name];
    for (const [option, type] of Object.entries(known)) {
      const isPlausible = type.includes(typeof value) && (!Array.isArray(value) || type.includes('list'));
      if (isPlausible && given[option] === undefined && isNearly(name, option)) return [name, option];
    }
  }
  return undefined;
}

function isNearly(name: string, option: string): boolean {
  const [a, b] = [name.toLowerCase().replace(/[-_ ]/g, ''), option.toLowerCase()];
  return isWithin(a, b, b.length < 7 ? 1 : 2) || (b === 'uniqueness' && /^uniques?$/.test(a));
}

/** Whether so many letters added, dropped, changed or swapped turn one word into the other. */
function isWithin(a: string, b: string, edits: number): boolean {
  if (a === b) return true;
  if (a[0] === b[0]) return isWithin(a.slice(1), b.slice(1), edits);
  if (edits === 0) return false;
  const rests = [[1, 0], [0, 1], [1, 1], ...(a[0] === b[1] && a[1] === b[0] ? [[2, 2]] : [])];
  return rests.some(([fromA, fromB]) => isWithin(a.slice(fromA), b.slice(fromB), edits - 1));
}
