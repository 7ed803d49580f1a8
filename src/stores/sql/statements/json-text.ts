import { isObject } from '../../../rules/expression/objects.js';

export const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** This marks a string as a stored number's digits. No text that is saved can hold this character. */
const NUMBER = '\0';

/**
 * Prints a changed JSON value. A number that the caller left alone keeps its stored digits, which a double may not hold.
 * Such a number is recognized by its place, or else by being the only stored number that loads as this double.
 */
export function jsonText(value: unknown, stored: unknown): string {
  if (typeof stored !== 'string') return JSON.stringify(value);
  const storedDigits = new Map<number, string | undefined>();
  for (const token of stored.match(JSON_TOKEN) ?? []) {
    if (token.startsWith('"')) continue;
    const known = storedDigits.has(Number(token)) && storedDigits.get(Number(token)) !== token;
    storedDigits.set(Number(token), known ? undefined : token);
  }
  if ([...storedDigits].every(([number, token]) => token === String(number))) return JSON.stringify(value);

  const write = (item: unknown, before: unknown): string => {
    if (typeof item === 'number') {
      const here = digitsIn(before);
      if (here !== undefined && Number(here) === item) return here;
      const moved = storedDigits.get(item);
      return moved !== undefined && moved.replace(/^[-0.]*|[0.]*(e.*)?$|\./gi, '').length > 15
        ? moved
        : JSON.stringify(item);
    }
    if (!isObject(item)) return JSON.stringify(item);
    const inner = (name: string | number): string =>
      write(item[name], isObject(before) ? before[name] : undefined);
    if (Array.isArray(item)) return `[${item.map((_, index) => inner(index)).join()}]`;
    return `{${Object.keys(item)
      .map((name) => `${JSON.stringify(name)}:${inner(name)}`)
      .join()}}`;
  };
  return write(value, withMarkedNumbers(stored));
}

/** Returns the digits of a number that `withMarkedNumbers` has read, and `undefined` for any other value. */
export const digitsIn = (value: unknown): string | undefined =>
  typeof value === 'string' && value.startsWith(NUMBER) ? value.slice(1) : undefined;

/** Parses JSON, and keeps each number as it is written. */
export function withMarkedNumbers(text: string): unknown {
  try {
    return JSON.parse(
      text.replace(JSON_TOKEN, (token) => (token.startsWith('"') ? token : JSON.stringify(NUMBER + token))),
    );
  } catch {
    // The stored text was no JSON, and the save simply replaces it.
    return undefined;
  }
}
