import { isObject } from '../../../rules/expression/objects.js';

export const JSON_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** No text that is saved holds this character. */
const NUMBER = '\0';

/**
 * JSON for a changed value. A number that is still as it loaded keeps its stored digits, which a double may not
 * hold. It is known by its place, or where the place has moved, by being the only one that loads so.
 */
export function jsonText(value: unknown, stored: unknown): string {
  if (typeof stored !== 'string') return JSON.stringify(value);
  const spellings = new Map<number, string | undefined>();
  const marked = stored.replace(JSON_TOKEN, (token) => {
    if (token.startsWith('"')) return token;
    const known = spellings.has(Number(token)) && spellings.get(Number(token)) !== token;
    spellings.set(Number(token), known ? undefined : token);
    return JSON.stringify(NUMBER + token);
  });
  if ([...spellings].every(([number, token]) => token === String(number))) return JSON.stringify(value);

  const write = (item: unknown, before: unknown): string => {
    if (typeof item === 'number') {
      const here = typeof before === 'string' && before.startsWith(NUMBER) ? before.slice(1) : undefined;
      if (here !== undefined && Number(here) === item) return here;
      const moved = spellings.get(item);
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
  return write(value, parsed(marked));
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // The save replaces text that was no JSON.
    return undefined;
  }
}
