import { isDate } from './instants.js';
import { isObject, isPromise } from './objects.js';

const LINEAGE = Symbol.for('specwise.error');

/**
 * The base of every error that the library throws. `code` never changes between releases.
 *
 * @example
 * if (error instanceof SpecwiseError) console.log(error.code);
 */
export abstract class SpecwiseError extends Error {
  protected static readonly lineage: readonly string[] = ['SpecwiseError'];
  abstract readonly code: string;

  constructor(message: string, options?: { cause?: unknown }) {
    super(message, options);
    const { lineage } = new.target;
    Object.defineProperty(this, 'name', { value: lineage.at(-1), writable: true, configurable: true });
    Object.defineProperty(this, LINEAGE, { value: lineage });
  }

  /** The ESM and CommonJS builds can both be loaded, and each accepts the other's errors. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (Function.prototype[Symbol.hasInstance].call(this, value)) return true;
    const lineage = isObject(value) && LINEAGE in value && value[LINEAGE];
    return Object.hasOwn(this, 'lineage') && Array.isArray(lineage) && lineage.includes(this.lineage.at(-1));
  }
}

/**
 * A rule was built wrongly, such as with `undefined` as an operand or `&&` in place of `.and`.
 *
 * @example
 * expect(() => where<Order>((order) => order.total.gt(NaN))).toThrow(InvalidSpecificationError);
 */
export class InvalidSpecificationError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'InvalidSpecificationError'];
  readonly code = 'INVALID_SPECIFICATION';
}

/**
 * A function was given something that it cannot use, such as a negative `limit`.
 *
 * @example
 * const isOurMistake = error instanceof InvalidArgumentError;
 */
export class InvalidArgumentError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'InvalidArgumentError'];
  readonly code = 'INVALID_ARGUMENT';
}

/**
 * A rule cannot leave JavaScript: it holds code, or reads a field that is not mapped.
 *
 * @example
 * if (error instanceof UntranslatableError) rule.filter(await orders.find());
 */
export class UntranslatableError extends SpecwiseError {
  protected static override readonly lineage = ['SpecwiseError', 'UntranslatableError'];
  readonly code = 'UNTRANSLATABLE';
}

/** Call it in a `switch`'s default: an unhandled kind then fails to compile, and a kind from a newer release throws. */
export function unknownKind(node: never): never {
  const { kind }: { kind: string } = node;
  throw new UntranslatableError(
    `This release of specwise does not know the expression kind "${kind}". Use one release throughout the program.`,
  );
}

/** Names the kind of a value for an error message, without showing the value. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined || Number.isNaN(value)) return String(value);
  if (isDate(value)) return Number.isNaN(value.getTime()) ? 'an invalid Date' : 'a Date';
  if (Array.isArray(value)) return 'a list';
  if (isObject(value)) return isPromise(value) ? 'a promise' : 'an object';
  return typeof value === 'string' ? 'text' : `a ${typeof value}`;
}
