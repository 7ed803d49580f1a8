import { isBytes } from '../../entities/bytes.js';
import { isDate, timeIn } from '../../rules/expression/instants.js';
import { isCollection, isMap } from '../../rules/expression/lists.js';
import {
  className,
  type Fields,
  hasPrivateFields,
  isFunction,
  isObject,
  isPlainObject,
  privatePartsOf,
  setField,
} from '../../rules/expression/objects.js';
import { readPath } from '../../rules/expression/paths.js';
import { sameValue } from '../../rules/specification/fingerprint.js';
import { MappingError } from '../errors.js';

type Copies = Map<object, unknown>;
/** Makes a deep copy that keeps classes. It throws for an object with private state, which a copy would lose. */
export function deepCopy<Value>(value: Value, seen?: Copies): Value {
  if (!isObject(value)) return value;
  return (isDate(value) ? new Date(value.getTime()) : (seen?.get(value) ?? copyObject(value, seen))) as Value;
}

function copyObject(value: Fields, seen: Copies = new Map()): unknown {
  const remember = <Copy>(copy: Copy): Copy => (seen.set(value, copy), copy);
  if (Array.isArray(value)) {
    const list = remember<unknown[]>([]);
    for (const item of value) list.push(deepCopy(item, seen));
    return list;
  }
  if (isMap(value)) {
    const map = remember(new Map());
    for (const [key, item] of value) map.set(deepCopy(key, seen), deepCopy(item, seen));
    return map;
  }
  // Of the instants of date libraries, only Moment's can be changed.
  if (timeIn(value) !== undefined) return isFunction(value.clone) ? value.clone() : value;
  if (isBytes(value)) return Uint8Array.prototype.slice.call(value);
  // The tag also recognizes an object from another realm, which `instanceof` would not.
  const tag = Object.prototype.toString.call(value);
  if (tag === '[object Object]') {
    // The object that a copy starts from is a record, whose class a save has already judged.
    if (seen.size > 0) requireNoPrivateMethod(value);
    return copyFields(value, Object.keys(value), seen);
  }
  if (tag === '[object RegExp]') return new RegExp(String(value.source), String(value.flags));
  if (tag !== '[object Set]' || !isCollection(value)) throw uncopyable(value);
  const set = remember(new Set());
  for (const item of value) set.add(deepCopy(item, seen));
  return set;
}

/** Copies the named fields onto a new object of the same class. */
export function copyFields(value: Fields, names: readonly string[], seen: Copies = new Map()): Fields {
  const plain = isPlainObject(value);
  if (!plain && !hasOnlyPublicFields(value)) throw uncopyable(value);
  const copy = plain ? {} : (Object.create(Reflect.getPrototypeOf(value)) as Fields);
  seen.set(value, copy);
  for (const name of names) {
    const field = value[name];
    // An arrow function in a class field would keep the original as its `this`.
    if (!plain && typeof field === 'function') throw uncopyable(value);
    if (name in copy) setField(copy, name, deepCopy(field, seen));
    else copy[name] = deepCopy(field, seen);
  }
  for (const name of names) keepGetter(value, copy, name);
  return copy;
}

/** Gives the copy an own getter of the original, if it reads `this`. One that reads a closure stays a copied value. */
function keepGetter(original: Fields, copy: Fields, name: string): void {
  const descriptor = Object.getOwnPropertyDescriptor(original, name);
  if (!descriptor?.get) return;
  const read = new Set<unknown>();
  const watched = new Proxy(copy, {
    get: (target, key): unknown => (read.add(key), Reflect.get(target, key)),
  });
  const answer = attempted((): unknown => descriptor.get?.call(watched));
  if (read.size > 0 && !read.has(name) && sameValue(answer, copy[name]))
    Object.defineProperty(copy, name, descriptor);
}

/** Sets a field of a copy. If its class has a getter of that name, this finds and sets the field behind the getter. */
export function putField(copy: Fields, name: string, value: unknown): void {
  if (!hasGetter(copy, name)) {
    setField(copy, name, value);
    return;
  }
  const shown = (): unknown => attempted(() => copy[name]);
  const isShown = (): boolean => sameValue(shown(), value);
  if (isShown() || (attempted(() => Reflect.set(copy, name, value)) && isShown())) return;
  for (const holder of [copy, ...Object.values(copy).filter(isPlainObject)]) {
    // A backing field that was never assigned is not among the keys, so the usual names for one are tried too.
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
  return own ? own.get !== undefined : hasGetter(Reflect.getPrototypeOf(object), name);
}

/** Calls a user's getter or setter, and returns `undefined` if it throws. */
function attempted<Result>(access: () => Result): Result | undefined {
  try {
    return access();
  } catch {
    return undefined;
  }
}

const publicClasses = new WeakSet<object>();

function hasOnlyPublicFields(value: Fields): boolean {
  const prototype = Reflect.getPrototypeOf(value);
  if (!prototype || publicClasses.has(prototype)) return true;
  if (hasPrivateFields(value) || Reflect.ownKeys(value).length !== Object.keys(value).length) return false;
  // State kept in a WeakMap shows as a getter that has a value for the original, but none for a copy of its fields.
  const lookAlike: unknown = Object.create(prototype, Object.getOwnPropertyDescriptors(value));
  const hasValue = (object: unknown, name: string): boolean =>
    attempted(() => readPath(object, [name])) !== undefined;
  for (
    let level: object | null = prototype;
    level && Reflect.getPrototypeOf(level);
    level = Reflect.getPrototypeOf(level)
  )
    for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(level)))
      if ('get' in descriptor && hasValue(value, name) && !hasValue(lookAlike, name)) return false;
  publicClasses.add(prototype);
  return true;
}

/** A copy is made without the constructor, and a `#private` method throws a TypeError on such an object. */
export function requireNoPrivateMethod(value: object): void {
  if (!isPlainObject(value) && privatePartsOf(value).methods) throw uncopyable(value, 'a #private method');
}

function uncopyable(value: object, obstacle = 'state that is not in public data fields'): MappingError {
  return new MappingError(
    `An instance of ${className(value)} has ${obstacle}, so it cannot be copied. ` +
      "List the entity's columns, and give the definition a create function that rebuilds it, or store plain records through mapRepository().",
  );
}
