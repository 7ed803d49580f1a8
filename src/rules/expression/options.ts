import { InvalidArgumentError, kindOf } from './errors.js';
import { type Fields, isPlainObject } from './objects.js';
import { printValue } from './print.js';

/** Refuses an unknown option, since a misspelt `limit` would otherwise load a whole table. */
export function requireOptions(options: unknown, method: string, known: readonly string[]): void {
  if (!isPlainObject(options))
    throw new InvalidArgumentError(
      `${method}() got ${kindOf(options)} as its options. Pass { ${known.join(', ')} }.`,
    );
  for (const name in options) {
    if (!known.includes(name))
      throw new InvalidArgumentError(
        `${method}() has no option ${name}. Its options are: ${known.join(', ')}.`,
      );
  }
}

export function requireCount(value: unknown, name: string, least: number): void {
  if (typeof value === 'number' && Number.isSafeInteger(value) && value >= least) return;
  throw new InvalidArgumentError(`${name} is ${printValue(value)}. Pass a whole number, ${least} or more.`);
}

/** Each known option, with the `typeof` of what it takes. */
export type Options = Readonly<Record<string, string>>;

/**
 * Finds a property that looks like a misspelt option, and returns both names. It is not a misspelling if the real option
 * is also set, or if its value has a type that the option does not take. Other extra properties belong to the user.
 */
export function misspeltOptionIn(given: Fields, known: Options): [given: string, meant: string] | undefined {
  for (const name of Object.keys(given)) {
    if (Object.hasOwn(known, name)) continue;
    const value = given[name];
    for (const [option, type] of Object.entries(known)) {
      const isPlausible = type.includes(typeof value) && (!Array.isArray(value) || type.includes('list'));
      if (isPlausible && given[option] === undefined && resembles(name, option)) return [name, option];
    }
  }
  return undefined;
}

function resembles(name: string, option: string): boolean {
  const [a, b] = [name.toLowerCase().replace(/[-_ ]/g, ''), option.toLowerCase()];
  return isWithinEdits(a, b, b.length < 7 ? 1 : 2) || (b === 'uniqueness' && /^uniques?$/.test(a));
}

/** True if at most `edits` letters added, dropped, changed or swapped turn one word into the other. */
function isWithinEdits(a: string, b: string, edits: number): boolean {
  if (a === b) return true;
  if (a[0] === b[0]) return isWithinEdits(a.slice(1), b.slice(1), edits);
  if (edits === 0) return false;
  const rests = [[1, 0], [0, 1], [1, 1], ...(a[0] === b[1] && a[1] === b[0] ? [[2, 2]] : [])];
  return rests.some(([fromA, fromB]) => isWithinEdits(a.slice(fromA), b.slice(fromB), edits - 1));
}
