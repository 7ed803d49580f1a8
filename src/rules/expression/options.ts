import { InvalidArgumentError, kindOf } from './errors.js';
import { isPlainObject } from './objects.js';
import { printValue } from './print.js';

/** Refuses an unknown option, since a misspelt `limit` would otherwise load a whole table. */
export function requireOptions(options: unknown, method: string, known: readonly string[]): void {
  if (!isPlainObject(options)) {
    throw new InvalidArgumentError(
      `${method}() got ${kindOf(options)} as its options. Pass { ${known.join(', ')} }.`,
    );
  }
  for (const name in options) {
    if (!known.includes(name)) {
      throw new InvalidArgumentError(
        `${method}() has no option ${name}. Its options are: ${known.join(', ')}.`,
      );
    }
  }
}

export function requireCount(value: unknown, name: string, least: number): void {
  if (typeof value === 'number' && Number.isSafeInteger(value) && value >= least) return;
  throw new InvalidArgumentError(`${name} is ${printValue(value)}. Pass a whole number, ${least} or more.`);
}
