import { InvalidArgumentError } from '../expression/errors.js';
import type { Path, Viewed } from '../expression/expression.js';
import { isMap } from '../expression/lists.js';
import { isObject } from '../expression/objects.js';
import { isAbsent, isGetterStep, readPath, readStep } from '../expression/paths.js';
import { applyView } from '../expression/scalars.js';

export type Reader = (candidate: unknown) => unknown;

type Holder = Readonly<Record<string | symbol, unknown>> | null | undefined;

const PROMISE = 'a promise. Await it first';

/** Reads a value for a `satisfies` callback. Unlike `pathReader`, it allows a promise, which the callback may expect. */
export function rawReader(path: Path): Reader {
  return (candidate) => readPath(candidate, path) ?? readMissing(candidate, path);
}

export function pathReader(path: Path): Reader {
  const { 0: first, 1: second } = path;
  if (path.some(isGetterStep)) return (candidate) => checked(readPath(candidate, path), candidate, path);
  if (path.length === 1 && first !== undefined)
    return (candidate) => checked((candidate as Holder)?.[first], candidate, path);
  if (path.length === 2 && first !== undefined && second !== undefined)
    return (candidate) => checked(((candidate as Holder)?.[first] as Holder)?.[second], candidate, path);
  return (candidate) => checked(readPath(candidate, path), candidate, path);
}

export function subjectReader(subject: Viewed): Reader {
  const read = pathReader(subject.path);
  return subject.view === 'value' ? read : (candidate) => applyView(subject, read(candidate));
}

function checked(value: unknown, candidate: unknown, path: Path): unknown {
  if (value === undefined) return readMissing(candidate, path);
  if (isObject(value) && typeof value.then === 'function' && hasPromiseTag(value))
    throw unreadable(path, path.length, PROMISE);
  return value;
}

/** Reads a field that seems absent, and throws if it only seems so because a promise, a list or a Map is in the way. */
function readMissing(candidate: unknown, path: Path): unknown {
  let holder = candidate;
  for (const [depth, name] of path.entries()) {
    const fields = holder as Holder;
    const value = isAbsent(fields) ? undefined : readStep(fields, name);
    if (value === undefined && (fields?.then !== undefined || fields?.[Symbol.iterator] !== undefined)) {
      if (typeof fields.then === 'function' && hasPromiseTag(holder)) throw unreadable(path, depth, PROMISE);
      if (isMap(holder) && holder.has(name))
        throw unreadable(path, depth, 'a Map. Make it an object, or use satisfies()');
      if (Array.isArray(holder) && readPath(holder[0], [name]) !== undefined)
        throw unreadable(path, depth, 'a list. Reach its items with some() or every(), or with filter()');
    }
    if (isAbsent(value)) return depth === path.length - 1 ? value : undefined;
    holder = value;
  }
  return holder;
}

/** A `then` method alone does not prove a promise, since a mock of an entity may have every method. */
function hasPromiseTag(value: unknown): boolean {
  return Object.prototype.toString.call(value).endsWith('Promise]');
}

function unreadable(path: Path, depth: number, problem: string): InvalidArgumentError {
  const field = path.join('.') || 'the candidate';
  const holder = path.slice(0, depth).join('.') || 'the candidate';
  return new InvalidArgumentError(`The rule reads ${field}, but ${holder} is ${problem}.`);
}
