import { InvalidArgumentError } from './errors.js';
import type { Path } from './expression.js';

/**
 * The items of an array or another collection, such as a Set, and `undefined` for a value that is no list. What
 * would pass for an empty list and is none, such as a promise of one, is an error.
 */
export function itemsOf(value: unknown, path: Path): readonly unknown[] | undefined {
  if (Array.isArray(value)) return value as unknown[];
  if (typeof value !== 'object' || value === null) return undefined;
  const { then, next } = value as { then?: unknown; next?: unknown };
  const refuse = (what: string, remedy: string): never => {
    throw new InvalidArgumentError(
      `The rule reads ${path.join('.') || 'the candidate'} as a list, but it is ${what}. ${remedy}.`,
    );
  };
  if (typeof then === 'function') refuse('a promise', 'Await it first');
  if (Symbol.asyncIterator in value) refuse('an asynchronous iterable', 'Collect its items first');
  if (!(Symbol.iterator in value)) return undefined;
  if (isMap(value)) refuse('a Map', 'Give the rule its keys or its values, in an array');
  if (typeof next === 'function')
    refuse('an iterator, which can be read only once', 'Spread it into an array');
  return Array.from(value as Iterable<unknown>);
}

export function isMap(value: unknown): value is ReadonlyMap<unknown, unknown> {
  return Object.prototype.toString.call(value) === '[object Map]';
}

/** Whether `itemsOf` gives its items. */
export function isCollection(value: unknown): value is Iterable<unknown> {
  return (
    typeof value === 'object' &&
    value !== null &&
    Symbol.iterator in value &&
    !isMap(value) &&
    !('next' in value)
  );
}
