import { InvalidArgumentError } from '../expression/errors.js';
import type { Path, Viewed } from '../expression/expression.js';
import { isMap } from '../expression/lists.js';
import { isAbsent, readPath } from '../expression/paths.js';
import { applyView } from '../expression/scalars.js';

export type Reader = (candidate: unknown) => unknown;

type Holder = Readonly<Record<string, unknown>> | null | undefined;

/** Reads a value for code, which may well expect a promise. */
export function rawReader(path: Path): Reader {
  return (candidate) => readPath(candidate, path) ?? missing(candidate, path);
}

export function pathReader(path: Path): Reader {
  const first = path[0] as string;
  const second = path[1] as string;
  if (path.length === 1) return (candidate) => settled((candidate as Holder)?.[first], candidate, path);
  if (path.length === 2)
    return (candidate) => settled(((candidate as Holder)?.[first] as Holder)?.[second], candidate, path);
  return (candidate) => settled(readPath(candidate, path), candidate, path);
}

export function subjectReader(subject: Viewed): Reader {
  const read = pathReader(subject.path);
  return subject.view === 'value' ? read : (candidate) => applyView(subject, read(candidate));
}

function settled(value: unknown, candidate: unknown, path: Path): unknown {
  if (value === undefined) return missing(candidate, path);
  if (typeof value === 'object' && isPromise(value)) throw unawaited(path, path.length);
  return value;
}

/** Whether a field that an object lacks may be somewhere inside it. */
function mayConceal(holder: unknown): boolean {
  const { then, [Symbol.iterator]: items } = (holder ?? {}) as Partial<Iterable<unknown>> & {
    then?: unknown;
  };
  return then !== undefined || items !== undefined;
}

/** A field would count as absent where the way to it leads through a promise, a list or a Map that has it. */
function missing(candidate: unknown, path: Path): null | undefined {
  let holder = candidate;
  for (const [depth, name] of path.entries()) {
    const value = (holder as Holder)?.[name];
    if (value === undefined && mayConceal(holder)) {
      if (isPromise(holder)) throw unawaited(path, depth);
      const subject = `The rule reads ${path.join('.')}, but ${path.slice(0, depth).join('.') || 'the candidate'}`;
      if (isMap(holder) && holder.has(name))
        throw new InvalidArgumentError(`${subject} is a Map. Make it an object, or use satisfies().`);
      if (Array.isArray(holder) && (holder[0] as Holder)?.[name] !== undefined)
        throw new InvalidArgumentError(
          `${subject} is a list. Reach its items with some() or every(), or with filter().`,
        );
    }
    if (isAbsent(value)) return depth === path.length - 1 ? value : undefined;
    holder = value;
  }
  return holder as null | undefined;
}

/** By its tag too, since a mock of an entity may answer to `then`. */
function isPromise(value: unknown): boolean {
  return (
    typeof (value as Holder)?.then === 'function' &&
    Object.prototype.toString.call(value).endsWith('Promise]')
  );
}

function unawaited(path: Path, depth: number): InvalidArgumentError {
  const holder = path.slice(0, depth).join('.') || 'the candidate';
  return new InvalidArgumentError(
    `The rule reads ${path.join('.') || 'the candidate'}, but ${holder} is a promise. Await it first.`,
  );
}
