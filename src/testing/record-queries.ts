import type { ReadRepository } from '../repositories/repository.js';
import { InvalidArgumentError, kindOf } from '../rules/expression/errors.js';
import { getOrMake } from '../rules/expression/lists.js';
import { type Fields, isObject, setField } from '../rules/expression/objects.js';
import { everything } from '../rules/specification/combinators.js';
import type { Specification } from '../rules/specification/specification.js';
import { isSpecification } from './argument-matcher.js';

/** What `recordQueries` adds to a repository. */
export interface RecordedQueries<T> {
  /** The specifications passed to the repository, in order. `find()` and `count()` without one list `everything()`. */
  readonly queries: readonly Specification<T>[];
}

type EntityOf<R> = R extends Pick<ReadRepository<infer T>, 'find'> ? T : never;

/**
 * Wraps a real repository, and lists the specifications that are passed to any of its methods, or to a repository that
 * its `within` or `including` gives. The queries that a save runs internally are not listed.
 *
 * @example
 * const recorded = recordQueries(orders);
 * await recorded.count(rule);
 * expect(recorded.queries).toEqual([rule]);
 */
export function recordQueries<R extends object>(repository: R): R & RecordedQueries<EntityOf<R>> {
  if (!isObject(repository))
    throw new InvalidArgumentError(`recordQueries() got ${kindOf(repository)}. Pass a repository.`);
  return recordingIn([], repository) as R & RecordedQueries<EntityOf<R>>;
}

function recordingIn(queries: Specification<never>[], repository: Fields): object {
  const methods = new Map<PropertyKey, unknown>();
  const recording =
    (name: string) =>
    (...args: unknown[]): unknown => {
      queries.push(...queriesInCall(name, args));
      const result = (repository[name] as (...args: unknown[]) => unknown)(...args);
      const isRepository = (name === 'within' || name === 'including') && isObject(result);
      return isRepository ? recordingIn(queries, result) : result;
    };
  // The proxy wraps a stand-in, because a proxy may not replace the methods of a target that is frozen.
  const standIn = Object.create(repository) as object;
  for (const [name, member] of Object.entries(repository)) {
    if (typeof member === 'function') setField(standIn, name, recording(name));
  }
  return new Proxy(standIn, {
    get(_, name) {
      if (name === 'queries') return queries;
      if (Object.hasOwn(standIn, name)) return Reflect.get(standIn, name) as unknown;
      const member: unknown = Reflect.get(repository, name);
      if (typeof member !== 'function' || typeof name !== 'string' || name === 'constructor') return member;
      return getOrMake(methods, name, () => recording(name));
    },
  });
}

function queriesInCall(method: string, args: readonly unknown[]): Specification<never>[] {
  if (args[0] === undefined && (method === 'find' || method === 'count')) return [everything()];
  return args.filter(isSpecification);
}

/** The specifications passed to a recorded repository, a mock repository or one mock function. Otherwise `undefined`. */
export function queriesOf(subject: unknown): readonly Specification<never>[] | undefined {
  if (!isObject(subject) && typeof subject !== 'function') return undefined;
  const queries: unknown = Reflect.get(subject, 'queries');
  if (Array.isArray(queries)) return queries as Specification<never>[];
  const ownCalls = callsOf(subject);
  if (ownCalls) return ownCalls.flatMap((args) => queriesInCall('', args));
  const mocks = [...new Set([...methodNamesOf(subject), ...QUERY_METHODS])].flatMap((name) => {
    const calls = callsOf(Reflect.get(subject, name));
    return calls ? [calls.flatMap((args) => queriesInCall(name, args))] : [];
  });
  return mocks.length > 0 ? mocks.flat() : undefined;
}

/** These are always looked up by name, because a mock that creates its methods on demand may not list them. */
const QUERY_METHODS = [
  'find',
  'findFirst',
  'findOne',
  'findOneOr',
  'getOne',
  'exists',
  'count',
  'page',
  'stream',
  'pick',
  'removeWhere',
];

/** The names of an object's methods, including inherited ones, since a spy on a class's method is on the prototype. */
function methodNamesOf(object: object | null): string[] {
  if (!object || !Object.getPrototypeOf(object)) return [];
  const members = Object.entries(Object.getOwnPropertyDescriptors(object));
  const own = members.filter(([, { value }]) => typeof value === 'function').map(([name]) => name);
  return [...own, ...methodNamesOf(Reflect.getPrototypeOf(object))];
}

/** Jest and Vitest keep calls in `mock.calls`, and Sinon in `args`. */
function callsOf(member: unknown): unknown[][] | undefined {
  if (typeof member !== 'function') return undefined;
  const { mock, args } = member as { mock?: { calls?: unknown }; args?: unknown };
  return [mock?.calls, args].find(Array.isArray);
}
