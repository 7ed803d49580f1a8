import type { ReadRepository } from '../repositories/repository.js';
import { InvalidArgumentError, kindOf } from '../rules/expression/errors.js';
import { isObject, setField } from '../rules/expression/objects.js';
import { isBranded } from '../rules/specification/brand.js';
import { everything } from '../rules/specification/combinators.js';
import type { Specification } from '../rules/specification/specification.js';

/** What `recordQueries` adds to a repository. */
export interface RecordedQueries<T> {
  /** The specifications that it was asked, in order. `find()` and `count()` with none ask `everything()`. */
  readonly queries: readonly Specification<T>[];
}

type EntityOf<R> = R extends Pick<ReadRepository<infer T>, 'find'> ? T : never;

/**
 * Wraps a real repository, and lists the specifications that it is asked, whichever method asks. What a save asks
 * on its own account is not listed.
 *
 * @example
 * const recorded = recordQueries(orders);
 * await recorded.count(rule);
 * expect(recorded.queries).toEqual([rule]);
 */
export function recordQueries<R extends object>(repository: R): R & RecordedQueries<EntityOf<R>> {
  if (!isObject(repository)) {
    throw new InvalidArgumentError(`recordQueries() got ${kindOf(repository)}. Pass a repository.`);
  }
  const queries: Specification<never>[] = [];
  const methods = new Map<PropertyKey, unknown>();
  const recording =
    (name: string) =>
    (...args: unknown[]): unknown => {
      queries.push(...askedBy(name, args));
      return (repository[name] as (...args: unknown[]) => unknown)(...args);
    };
  // The target is a stand-in, since a proxy may not replace the methods of a frozen object.
  const standIn = Object.create(repository) as R;
  for (const [name, member] of Object.entries(repository)) {
    if (typeof member === 'function') setField(standIn, name, recording(name));
  }
  return new Proxy(standIn, {
    get(_, name) {
      if (name === 'queries') return queries;
      if (Object.hasOwn(standIn, name)) return Reflect.get(standIn, name);
      const member: unknown = Reflect.get(repository, name);
      if (typeof member !== 'function' || typeof name !== 'string' || name === 'constructor') return member;
      if (!methods.has(name)) methods.set(name, recording(name));
      return methods.get(name);
    },
  }) as R & RecordedQueries<EntityOf<R>>;
}

function askedBy(method: string, args: readonly unknown[]): Specification<never>[] {
  if (args[0] === undefined && (method === 'find' || method === 'count')) return [everything()];
  return args.filter(isBranded) as Specification<never>[];
}

/** What a recorded repository, a mock repository or one mock function was asked. `undefined` for anything else. */
export function queriesOf(subject: unknown): readonly Specification<never>[] | undefined {
  if (!isObject(subject) && typeof subject !== 'function') return undefined;
  const { queries } = subject as { queries?: unknown };
  if (Array.isArray(queries)) return queries as Specification<never>[];
  const members = callsOf(subject) ? [['', subject] as const] : membersOf(subject);
  const mocks = members.flatMap(([name, member]) => {
    const calls = callsOf(member);
    return calls ? [calls.flatMap((args) => askedBy(name, args))] : [];
  });
  return mocks.length > 0 ? mocks.flat() : undefined;
}

/** A mock that makes its methods on demand may not list them. */
const ASKING = [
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

function membersOf(subject: object): (readonly [string, unknown])[] {
  const names = new Set([...methodNamesOf(subject), ...ASKING]);
  return Array.from(names, (name) => [name, Reflect.get(subject, name)]);
}

/** Inherited ones too, where spies on a class's methods are. */
function methodNamesOf(object: object | null): string[] {
  if (!object || !Object.getPrototypeOf(object)) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(object)).flatMap(([name, { value }]) =>
    typeof value === 'function' ? name : [],
  );
  return [...own, ...methodNamesOf(Object.getPrototypeOf(object) as object | null)];
}

/** Jest and Vitest keep calls in `mock.calls`, and Sinon in `args`. */
function callsOf(member: unknown): unknown[][] | undefined {
  if (typeof member !== 'function') return undefined;
  const { mock, args } = member as { mock?: { calls?: unknown }; args?: unknown };
  return [mock?.calls, args].find(Array.isArray);
}
