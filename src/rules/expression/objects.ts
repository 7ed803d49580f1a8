/** Any object, read by field name. */
export type Fields = Record<string, unknown>;

export function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null;
}

/** True for an object that `for…of` can read. Text does not count. */
export function isIterable(value: unknown): value is Iterable<unknown> {
  return isObject(value) && Symbol.iterator in value;
}

export function isFunction(value: unknown): value is (...args: unknown[]) => unknown {
  return typeof value === 'function';
}

/** True for an object literal, even one from another realm such as Jest's sandbox. */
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

/** Tells whether a value is a promise, or anything else that `await` would wait for. */
export function isPromise(value: unknown): boolean {
  return isObject(value) && !Array.isArray(value) && typeof value.then === 'function';
}

// The language offers no way to ask whether a class has `#private` members, so these patterns read its source. They match
// `this.#field`, the helper calls that compilers put in its place, and the same calls after a minifier has renamed them.
const PRIVATE_FIELD =
  /\.#[\p{ID_Continue}$]+(?![\p{ID_Continue}$(])|_(?:class_?)?private_?(?:field|[gs]et|wrapper|add\w*\(this,(?!\s*\w+_instances))|[{;,][\w$]{1,3}\(this,[\w$]{1,3}[,)]/iu;
const PRIVATE_METHOD = /\.#[\p{ID_Continue}$]+\(|_(?:class_?)?private_?method|_assertClassBrand/iu;
const privateParts = new WeakMap<object, { readonly fields: boolean; readonly methods: boolean }>();

/** Tells which kinds of `#private` member an object's class has. A false yes is safe, since callers only become more careful. */
export function privatePartsOf(value: object): { readonly fields: boolean; readonly methods: boolean } {
  const prototype = Reflect.getPrototypeOf(value);
  if (prototype === null) return { fields: false, methods: false };
  let parts = privateParts.get(prototype);
  if (!parts) {
    const type: unknown = prototype.constructor;
    const source = typeof type === 'function' ? Function.prototype.toString.call(type) : '';
    const { fields, methods } = privatePartsOf(prototype);
    parts = { fields: fields || PRIVATE_FIELD.test(source), methods: methods || PRIVATE_METHOD.test(source) };
    privateParts.set(prototype, parts);
  }
  return parts;
}

/** A private method holds no state, and so does not count. */
export function hasPrivateFields(value: object): boolean {
  return privatePartsOf(value).fields;
}
