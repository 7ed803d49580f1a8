import { InvalidArgumentError, kindOf } from '../../rules/expression/errors.js';
import { type Fields, isFunction, isObject, isPromise } from '../../rules/expression/objects.js';
import { MappingError } from '../errors.js';

type Direction = 'toDomain' | 'toRecord';

const REMEDIES: Readonly<Record<Direction, string>> = {
  toDomain:
    'It must return the entity for each row that the repository gives, whose relations are only those that it loads.',
  toRecord: 'It must return the record that the repository is to save.',
};

/** Calls the user's two functions, and checks what they give. */
export class Mapper {
  constructor(
    private readonly given: Fields,
    private readonly table: string,
  ) {
    for (const direction of ['toDomain', 'toRecord'] as const)
      if (!isFunction(given[direction]))
        throw new InvalidArgumentError(
          `mapRepository() got ${kindOf(given[direction])} as ${direction}. Pass a function.`,
        );
  }

  /** Maps all the objects at once. It returns a promise only if the function does. */
  map(direction: Direction, objects: readonly unknown[]): Fields[] | Promise<Fields[]> {
    const { given } = this;
    const convert = given[direction] as (object: unknown) => unknown;
    const results: unknown[] = [];
    let isWaiting = false;
    const fail = (cause: unknown): never => {
      throw new MappingError(`${direction}() of ${this.table} threw (see cause). ${REMEDIES[direction]}`, {
        cause,
      });
    };
    try {
      for (const object of objects) {
        const result = convert.call(given, object);
        isWaiting ||= isPromise(result);
        results.push(result);
      }
    } catch (error) {
      // The promises that it has given so far may still be rejected, and nobody else would hear of that.
      if (isWaiting) void Promise.allSettled(results);
      fail(error);
    }
    return isWaiting
      ? Promise.all(results).then((all) => this.#checked(direction, all), fail)
      : this.#checked(direction, results);
  }

  #checked(direction: Direction, results: unknown[]): Fields[] {
    for (const result of results)
      if (!isObject(result) || Array.isArray(result))
        throw new MappingError(
          `${direction}() of ${this.table} returned ${kindOf(result)}. ${REMEDIES[direction]}`,
        );
    return results as Fields[];
  }
}
