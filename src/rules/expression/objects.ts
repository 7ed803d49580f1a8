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

// Matches `this.#field`, or the helper calls that compilers put in its place. Private methods hold no state.
const PRIVATE_FIELD =
  /\bthis\.#[\p{ID_Continue}$]+(?![\p{ID_Continue}$(])|_(?:class_?)?private_?(?:field_?)?[gs]et\b/iu;
const privateClasses = new WeakMap<object, boolean>();

/**
 * Whether an object's class has `#private` fields. The language offers no way to ask, so this reads the
 * class's source. A false positive is safe, since callers only become more careful on a yes.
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
