import { InvalidArgumentError } from './errors.js';
import type { Path } from './expression.js';
import { isIterable, isObject } from './objects.js';

/**
 * Returns the items of an array or another collection, such as a Set, and `undefined` for any other value. It throws
 * for a value that would wrongly count as an empty list, such as a promise of a list.
 */
export function itemsOf(value: unknown, path: Path): readonly unknown[] | undefined {
  if (Array.isArray(value)) return value as unknown[];
  if (!isObject(value)) return undefined;
  const { then, next } = value;
  const refuse = (what: string, remedy: string): never => {
    throw new InvalidArgumentError(
      `The rule reads ${path.join('.') || 'the candidate'} as a list, but it is ${what}. ${remedy}.`,
    );
  };
  if (typeof then === 'function') refuse('a promise', 'Await it first');
  if (Symbol.asyncIterator in value) refuse('an asynchronous iterable', 'Collect its items first');
  if (!isIterable(value)) return undefined;
  if (isMap(value)) refuse('a Map', 'Give the rule its keys or its values, in an array');
  if (typeof next === 'function')
    refuse('an iterator, which can be read only once', 'Spread it into an array');
  return Array.from(value);
}

export function isMap(value: unknown): value is ReadonlyMap<unknown, unknown> {
  return Object.prototype.toString.call(value) === '[object Map]';
}

/** True for an iterable that rules read as a list, which excludes a Map and an iterator. */
export function isCollection(value: unknown): value is Iterable<unknown> {
  return isIterable(value) && !isMap(value) && !('next' in value);
}

export type NonEmpty<Item> = [Item, ...Item[]];

/** Does what `Map.groupBy` does, which Node 20 lacks. */
export function groupBy<Item, Key>(
  items: Iterable<Item>,
  keyOf: (item: Item, index: number) => Key,
): Map<Key, NonEmpty<Item>> {
  const groups = new Map<Key, NonEmpty<Item>>();
  let index = 0;
  for (const item of items) {
    const key = keyOf(item, index++);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/** Groups neighbouring items that have the same key, and keeps their order. */
export function runsOf<Item>(items: readonly Item[], keyOf: (item: Item) => unknown): NonEmpty<Item>[] {
  const keys = items.map(keyOf);
  let run = 0;
  return [...groupBy(items, (_, at) => (keys[at] === keys[at - 1] ? run : ++run)).values()];
}

export function chunksOf<Item>(items: readonly Item[], size: number): Item[][] {
  const length = Math.ceil(items.length / size);
  return Array.from({ length }, (_, at) => items.slice(at * size, (at + 1) * size));
}

/** Returns the value that a Map or WeakMap has for a key, after making and storing one if it has none. */
export function getOrMake<Key, Value>(
  map: { get(key: Key): Value | undefined; set(key: Key, value: Value): unknown },
  key: Key,
  make: () => NoInfer<Value>,
): Value {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = make()));
  return value;
}

/** Returns a function that calls `make` only once for each argument. */
export function memoize<Key, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const known = new Map<Key, Value>();
  return (key) => known.get(key) ?? getOrMake(known, key, () => make(key));
}
