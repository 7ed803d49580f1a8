import type { Path } from './expression.js';

export function isAbsent(value: unknown): value is null | undefined {
  return value === null || value === undefined;
}

/** Tells whether a step of a path stands for a call of a getter method, as `getEmail()` does. */
export function isGetterStep(step: string): boolean {
  return step.endsWith('()') && step.startsWith('get');
}

/** Reads one step of a path from a value that is present. A missing getter method counts as a missing field does. */
export function readStep(holder: unknown, step: string): unknown {
  const fields = holder as Record<string, unknown>;
  const value = fields[step];
  if (value !== undefined || !isGetterStep(step)) return value;
  const method = fields[step.slice(0, -2)];
  return typeof method === 'function' ? method.call(holder) : undefined;
}

/**
 * Returns the value at a path, or `undefined` if an object on the way is absent.
 *
 * @example
 * expect(readPath({ address: { city: 'Lima' } }, ['address', 'city'])).toBe('Lima');
 */
export function readPath(candidate: unknown, path: Path): unknown {
  let value = candidate;
  for (let index = 0; index < path.length; index++) {
    if (isAbsent(value)) return undefined;
    value = readStep(value, path[index] as string);
  }
  return value;
}

const MOST_KNOWN_PATHS = 2000;
const knownPaths = new Map<Path, Map<string, Path>>();
let knownCount = 0;

/** Appends a name to a path. The results are cached, since freezing an array costs more than the rest of a condition. */
export function childPath(outer: Path, name: string): Path {
  const known = knownPaths.get(outer)?.get(name);
  if (known) return known;
  if (++knownCount % MOST_KNOWN_PATHS === 0) knownPaths.clear();
  const path = Object.freeze([...outer, name]);
  knownPaths.set(outer, (knownPaths.get(outer) ?? new Map<string, Path>()).set(name, path));
  return path;
}

export function startsWith(path: Path, start: Path): boolean {
  return start.every((step, at) => path[at] === step);
}

export function toPath(field: string): Path {
  return Object.freeze(field.includes('.') ? field.split('.') : [field]);
}
