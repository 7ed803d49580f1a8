import { isDate } from '../../rules/expression/instants.js';
import {
  className,
  type Fields,
  hasPrivateFields,
  isObject,
  isPlainObject,
  setField,
} from '../../rules/expression/objects.js';
import { sameValue } from '../../rules/specification/fingerprint.js';
import { MappingError } from '../errors.js';

/** A deep copy that keeps classes. It refuses an object whose state it cannot reach, so nothing is lost. */
export function deepCopy<Value>(value: Value, seen?: Map<object, unknown>): Value {
  if (!isObject(value)) return value;
  if (isDate(value)) return new Date(value.getTime()) as Value;
  const copies = seen ?? new Map<object, unknown>();
  return (copies.get(value) ?? copyObject(value, copies)) as Value;
}

function copyObject(value: Fields, seen: Map<object, unknown>): unknown {
  const remember = <Copy>(copy: Copy): Copy => (seen.set(value, copy), copy);
  if (Array.isArray(value)) {
    const list = remember<unknown[]>([]);
    for (const item of value) list.push(deepCopy(item, seen));
    return list;
  }
  switch (Object.prototype.toString.call(value)) {
    case '[object Set]': {
      const set = remember(new Set());
      for (const item of value as unknown as Set<unknown>) set.add(deepCopy(item, seen));
      return set;
    }
    case '[object Map]': {
      const map = remember(new Map());
      for (const [key, item] of value as unknown as Map<unknown, unknown>)
        map.set(deepCopy(key, seen), deepCopy(item, seen));
      return map;
    }
    case '[object RegExp]':
      return new RegExp(value as unknown as RegExp);
    case '[object Uint8Array]':
      return Uint8Array.prototype.slice.call(value);
    case '[object Object]':
      return copyFields(value, Object.keys(value), seen);
    default:
      throw uncopyable(value);
  }
}

/** Copies the named fields onto a new object of the same class. */
export function copyFields(
  value: Fields,
  names: readonly string[],
  seen = new Map<object, unknown>(),
): Fields {
  const plain = isPlainObject(value);
  if (!plain && !hasOnlyPublicFields(value)) throw uncopyable(value);
  const copy = plain ? {} : (Object.create(Object.getPrototypeOf(value) as object) as Fields);
  const getters: string[] = [];
  seen.set(value, copy);
  for (const name of names) {
    const field = value[name];
    // An arrow function in a class field would go on reading the original.
    if (!plain && typeof field === 'function') throw uncopyable(value);
    if (name in copy) setField(copy, name, deepCopy(field, seen));
    else copy[name] = deepCopy(field, seen);
    if (Object.getOwnPropertyDescriptor(value, name)?.get) getters.push(name);
  }
  for (const name of getters) keepGetter(value, copy, name);
  return copy;
}

/** A getter that works from `this` stays one. One that reads a closure would share its state, so its value stands. */
function keepGetter(original: Fields, copy: Fields, name: string): void {
  const descriptor = Object.getOwnPropertyDescriptor(original, name) as PropertyDescriptor;
  const read = new Set<unknown>();
  const watched = new Proxy(copy, {
    get: (target, key) => (read.add(key), Reflect.get(target, key) as unknown),
  });
  const answer = attempted(() => descriptor.get?.call(watched) as unknown);
  if (read.size > 0 && !read.has(name) && sameValue(answer, copy[name]))
    Object.defineProperty(copy, name, descriptor);
}

/** Sets a field of a copy. Where its class has a getter of that name, the value goes where the getter looks. */
export function putField(copy: Fields, name: string, value: unknown): void {
  const isShown = (): boolean =>
    sameValue(
      attempted(() => copy[name]),
      value,
    );
  if (!hasGetter(copy, name)) {
    setField(copy, name, value);
    return;
  }
  if (isShown() || (attempted(() => Reflect.set(copy, name, value)) && isShown())) return;
  for (const holder of [copy, ...Object.values(copy).filter(isPlainObject)]) {
    // A field that was never assigned is not among the keys.
    for (const key of new Set([...Object.keys(holder), `_${name}`, ...(holder === copy ? [] : [name])])) {
      const before = Object.getOwnPropertyDescriptor(holder, key);
      if (before?.get) continue;
      setField(holder, key, value);
      if (isShown()) return;
      if (before) Object.defineProperty(holder, key, before);
      else Reflect.deleteProperty(holder, key);
    }
  }
  setField(copy, name, value);
}

function hasGetter(object: object | null, name: string): boolean {
  if (object === null || !(name in object) || name === '__proto__') return false;
  const own = Object.getOwnPropertyDescriptor(object, name);
  return own ? own.get !== undefined : hasGetter(Object.getPrototypeOf(object) as object | null, name);
}

/** An accessor that throws on a trial has given no answer. */
function attempted<Result>(access: () => Result): Result | undefined {
  try {
    return access();
  } catch {
    return undefined;
  }
}

const publicClasses = new WeakSet<object>();

function hasOnlyPublicFields(value: Fields): boolean {
  const prototype = Object.getPrototypeOf(value) as object;
  if (publicClasses.has(prototype)) return true;
  if (hasPrivateFields(value) || Reflect.ownKeys(value).length !== Object.keys(value).length) return false;
  // State in a WeakMap shows as a getter that answers for the original and not for a look-alike.
  const lookAlike = Object.create(prototype, Object.getOwnPropertyDescriptors(value)) as Fields;
  for (
    let level = prototype;
    Object.getPrototypeOf(level) !== null;
    level = Object.getPrototypeOf(level) as object
  ) {
    for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
      if ('get' in descriptor && answers(value, name) && !answers(lookAlike, name)) return false;
    }
  }
  publicClasses.add(prototype);
  return true;
}

function answers(value: Fields, getter: string): boolean {
  return attempted(() => value[getter]) !== undefined;
}

function uncopyable(value: object): MappingError {
  return new MappingError(
    `An instance of ${className(value)} has state that is not in public data fields, so it cannot be copied. ` +
      "List the entity's columns, and give the definition a create function that rebuilds it.",
  );
}
