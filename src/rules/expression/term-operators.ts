import { add, multiply } from './arithmetic.js';
import { InvalidArgumentError, unknownKind } from './errors.js';
import type { OperatorDefinition } from './expression.js';
import { timeIn, timeOf } from './instants.js';
import { itemsOf } from './lists.js';
import { numberText } from './numbers.js';
import { isObject } from './objects.js';
import { isAbsent } from './paths.js';
import { countCodePoints, foldCase } from './text.js';

// The operators that compute a value. CONTRIBUTING.md shows how to add one.

/**
 * What an operator takes or gives. A `number` is exact, and held as canonical text. `same` is the type of the first argument.
 * A `pattern`, a `unit` and a `step` are always constants.
 */
export type ValueKind =
  'number' | 'whole' | 'instant' | 'text' | 'pattern' | 'unit' | 'step' | 'same' | 'any' | 'boolean';

/** All that the library knows of an operator, apart from its SQL and its type in `where`. */
export interface TermOperator {
  readonly takes: readonly ValueKind[];
  readonly gives: ValueKind;
  /** Its meaning. It gets each argument in the kind that it takes. If one has no such value, it is not called. */
  readonly run: (...values: never[]) => unknown;
  /** It is set if `run` gets absent values too. */
  readonly takesAbsent?: true;
  /** Its wording, from that of its arguments. For a test, it completes "the subject must". */
  readonly words: (...args: string[]) => string;
  /** The JavaScript operator that gives nearly the same result on doubles. */
  readonly estimate?: string;
}

/**
 * The milliseconds in each unit of a duration.
 *
 * @example
 * expect(UNITS.seconds).toBe(1000);
 */
export const UNITS: Readonly<Record<string, number>> = {
  weeks: 604_800_000,
  days: 86_400_000,
  hours: 3_600_000,
  minutes: 60_000,
  seconds: 1000,
  milliseconds: 1,
};

const arithmetic = (
  estimate: string,
  symbol: string,
  run: (a: string, b: string) => string,
): TermOperator => ({
  takes: ['number', 'number'],
  gives: 'number',
  run,
  words: (a, b) => `${a} ${symbol} ${b}`,
  estimate,
});

export function dateAt(time: number): Date {
  const date = new Date(time);
  if (!Number.isNaN(date.getTime())) return date;
  throw new InvalidArgumentError('The rule computes a time that no Date can hold. Leave out such rows.');
}

const shift = (sign: number, symbol: string): TermOperator => ({
  takes: ['instant', 'whole', 'unit'],
  gives: 'instant',
  run: (time: number, amount: number, unit: string) => dateAt(time + sign * amount * Number(UNITS[unit])),
  words: (date, amount, unit) => `${date} ${symbol} ${amount} ${unit}`,
});

export const TERM_OPERATORS = {
  plus: arithmetic('+', '+', (a, b) => add(a, b)),
  minus: arithmetic('-', '−', (a, b) => add(a, b, -1n)),
  times: arithmetic('*', '×', multiply),
  later: shift(1, '+'),
  earlier: shift(-1, '−'),
  asNumber: { takes: ['number'], gives: 'number', run: String, words: String },
  ignoringCase: {
    takes: ['text'],
    gives: 'text',
    run: foldCase,
    words: (text) => `${text} in small letters`,
  },
  length: {
    takes: ['any'],
    gives: 'whole',
    run: (value: unknown) =>
      typeof value === 'string' ? countCodePoints(value) : itemsOf(value, [])?.length,
    words: (value) => `the length of ${value}`,
  },
  orElse: {
    takes: ['same', 'same'],
    gives: 'same',
    run: (value: unknown, other: unknown) => value ?? other,
    takesAbsent: true,
    words: (value, other) => `${value} or else ${other}`,
  },
  at: {
    takes: ['any', 'step'],
    gives: 'any',
    run: (holder: unknown, step: string) =>
      isObject(holder) && Object.prototype.propertyIsEnumerable.call(holder, step) ? holder[step] : undefined,
    words: (holder, step) => `${holder}.${step}`,
  },
  like: {
    takes: ['text', 'pattern'],
    gives: 'boolean',
    run: isLike,
    words: (_, pattern) => `be like ${pattern}`,
  },
} as const satisfies Record<string, TermOperator>;

/** The operators that a computed value may call. */
export type OperatorName = keyof typeof TERM_OPERATORS;

export function operatorNamed(name: string): TermOperator | undefined {
  return Object.hasOwn(TERM_OPERATORS, name) ? TERM_OPERATORS[name as OperatorName] : undefined;
}

export function operatorOf({
  operator,
  definition,
  args,
}: {
  readonly operator: string;
  readonly definition?: OperatorDefinition | undefined;
  readonly args: readonly unknown[];
}): TermOperator {
  if (!definition) return operatorNamed(operator) ?? unknownKind({ kind: operator } as never);
  return {
    takes: args.map(() => 'any'),
    gives: 'boolean',
    run: definition.inMemory,
    words: (_, ...rest) => `satisfy ${operator}(${rest.join(', ')})`,
  };
}

/** Converts a value to the kind that an operator takes. It gives `undefined` if the value is of another type. */
export function asKind(kind: ValueKind | undefined, value: unknown): unknown {
  if (kind === 'number') return numberText(value);
  if (kind === 'text') return typeof value === 'string' ? value : undefined;
  if (kind !== 'whole' && kind !== 'instant') return value;
  const time = typeof value === 'string' ? timeOf(value) : timeIn(value);
  const digits = numberText(value);
  const whole = kind === 'instant' ? time : digits?.includes('.') === false && Number(digits);
  return Number.isInteger(whole) ? whole : undefined;
}

/** Runs an operator on values of any type. A test gives false, and any other operator null, if one is absent. */
export function applyOperator(
  { takes, gives, run, takesAbsent }: TermOperator,
  given: readonly unknown[],
): unknown {
  const values = given.map((value, at) => asKind(takes[at], value));
  const result = takesAbsent || !values.some(isAbsent) ? run(...(values as never[])) : null;
  return gives === 'boolean' ? Boolean(result) : (result ?? null);
}

/** It goes back only to the latest `%`, so its time is at most the product of the two lengths. */
function isLike(text: string, pattern: string): boolean {
  const [letters, parts] = [Array.from(text), pattern.match(/\\?./gsu) ?? []];
  let [at, part, afterWildcard, resumeAt] = [0, 0, -1, 0];
  while (at < letters.length) {
    const wanted = parts[part];
    if (wanted === '%') [afterWildcard, resumeAt] = [++part, at];
    else if (wanted === '_' || wanted?.replace(/^\\/, '') === letters[at]) [at, part] = [at + 1, part + 1];
    else if (afterWildcard < 0) return false;
    else [part, at] = [afterWildcard, ++resumeAt];
  }
  return parts.slice(part).every((rest) => rest === '%');
}
