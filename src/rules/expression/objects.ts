import { isDate } from './scalars.js';

export type Fields = Record<string, unknown>;

export function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null;
}

/** An object literal, from any realm. */
export function isPlainObject(value: unknown): value is Fields {
  if (!isObject(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function className(value: object): string {
  return (value.constructor as { name?: string } | undefined)?.name || 'an anonymous class';
}

/** Sets an own field, even one named `__proto__` or one that the prototype has a getter for. */
export function setField(target: object, field: string, value: unknown): void {
  Object.defineProperty(target, field, { value, enumerable: true, writable: true, configurable: true });
}

/** Names the kind of a value for an error message, without showing the value. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined || Number.isNaN(value)) return String(value);
  if (isDate(value)) return Number.isNaN(value.getTime()) ? 'an invalid Date' : 'a Date';
  if (Array.isArray(value)) return 'a list';
  if (isObject(value)) return typeof value.then === 'function' ? 'a promise' : 'an object';
  return typeof value === 'string' ? 'text' : `a ${typeof value}`;
}

// `this.#field`, or the helper calls that compilers put in its place. Private methods hold no state.
const PRIVATE_FIELD =
  /\bthis\.#[\p{ID_Continue}$]+(?![\p{ID_Continue}$(])|_(?:class_?)?private_?(?:field_?)?[gs]et\b/iu;
const privateClasses = new WeakMap<object, boolean>();

/**
 * Whether an object's class has `#private` fields. The language offers no way to ask, so this reads the
 * class's text. Callers only ever use a yes to be more careful.
 */
export function hasPrivateFields(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null) return false;
  let answer = privateClasses.get(prototype);
  if (answer === undefined) {
    const type: unknown = prototype.constructor;
    const source = typeof type === 'function' ? Function.prototype.toString.call(type) : '';
    answer = PRIVATE_FIELD.test(source) || hasPrivateFields(prototype);
    privateClasses.set(prototype, answer);
  }
  return answer;
}

/** `Map.groupBy`, which Node 20 lacks. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/** Copies the Dates and lists in a value, so that later changes cannot reach them. */
export function snapshot(value: unknown): unknown {
  if (isDate(value)) return new Date(value.getTime());
  return Array.isArray(value) ? Object.freeze(value.map(snapshot)) : value;
}

export function chunksOf<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, at) =>
    items.slice(at * size, (at + 1) * size),
  );
}
