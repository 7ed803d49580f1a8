// A transformer or custom type is code, which SQL cannot run. What it does is found out by trying it on sample values.

import { bytesAsText, hexIn } from '../../../entities/bytes.js';
import { type ColumnType, LOADS_AS } from '../../../rules/expression/column-types.js';
import type { Scalar } from '../../../rules/expression/expression.js';
import { numberText } from '../../../rules/expression/numbers.js';
import { isAbsent } from '../../../rules/expression/paths.js';
import {
  areNumbers,
  compareScalars,
  isScalar,
  scalarKey,
  scalarType,
  snapshot,
} from '../../../rules/expression/scalars.js';
import { foldCase } from '../../../rules/expression/text.js';
import { type Storage, storedValue, type Transformer } from './storage.js';

const WHOLE = [0, 1, -1, 7, 100, -12_345, 2_000_000_001];
const SAMPLES: Partial<Record<ColumnType, readonly Scalar[]>> = {
  text: ['', 'a', 'A', ' b ', 'Zoë@Example.COM', 'e\u0301', '12', 'a,b'],
  uuid: ['a0000000-0000-4000-8000-00000000000a'],
  integer: WHOLE,
  bigint: WHOLE,
  number: [...WHOLE, 0.25, -9.75],
  decimal: [...WHOLE, 0.25, -9.75],
  boolean: [true, false],
  datetime: [new Date(0), new Date(1_706_702_400_001), new Date(1_720_000_000_000)],
};
const BYTE_SAMPLES = ['', '00', 'ff'.repeat(16), 'a0000000000040008000000000000a0b'].map((hex) =>
  Buffer.from(hex, 'hex'),
);

const NO_ORDER =
  'Its transformer or custom type changes values, so only eq(), ne(), in() and notIn() can read it. Query without this condition, and call filter on the result.';
const NO_EQUALITY =
  'Its transformer or custom type may change values. Store a hash of the value beside it and use that, or call filter on loaded rows.';
const ONLY_LETTERS =
  'Since it changes only the case of letters, a condition or a unique key with ignoringCase() works too.';

/** Returns `undefined` in place of an error, since a sample may well be a value that the transformer never expects. */
function tried(convert: (value: unknown) => unknown, value: unknown): unknown {
  try {
    return convert(snapshot(value));
  } catch {
    return undefined;
  }
}

function isNumeric({ type }: Storage): boolean {
  return type === 'decimal' || areNumbers(LOADS_AS[type]);
}

/** The trials of one transformer on one kind of column. */
class Trials {
  readonly samples: readonly unknown[];

  constructor(
    private readonly base: Storage,
    private readonly transformer: Transformer,
  ) {
    const usual = base.list || base.isOpaque ? undefined : (base.values ?? SAMPLES[base.type]);
    this.samples = base.isBytes ? BYTE_SAMPLES : (usual ?? []);
  }

  holdsForAll(test: (sample: unknown) => boolean): boolean {
    return this.samples.length > 0 && this.samples.every(test);
  }

  /** A number may change its type, as from text to a Decimal, and is still the same value. */
  areSame(left: unknown, right: unknown): boolean {
    const digits = isNumeric(this.base) ? numberText(right) : undefined;
    if (digits !== undefined) return numberText(left) === digits;
    return compareScalars(bytesAsText(left) ?? left, bytesAsText(right) ?? right) === 0;
  }

  /** Drivers load decimals and bigints as text, so that is what the transformer must be given. */
  load(stored: unknown): unknown {
    const { type, operands } = this.base;
    const isText = isNumeric(this.base) && type !== 'integer' && (operands ?? type === 'decimal');
    return tried(this.transformer.load, isText ? String(stored) : stored);
  }

  encode(loaded: unknown): unknown {
    return tried(this.transformer.encode, loaded);
  }

  readonly keeps = (value: unknown): boolean => this.areSame(this.load(value), value);

  /** Loading may keep every sample, and still change what is written, as by taking a prefix off. */
  readonly keepsWritten = (value: unknown): boolean => {
    const written = this.encode(value);
    return !isScalar(written) || this.keeps(written);
  };

  readonly encodesAlike = (value: unknown): boolean => {
    const encoded = this.encode(value);
    return !isScalar(encoded) || this.areSame(this.encode(value), encoded);
  };

  readonly keepsLetters = (value: unknown): boolean =>
    [this.load(value), this.encode(value)].every(
      (result) =>
        typeof result === 'string' && typeof value === 'string' && foldCase(result) === foldCase(value),
    );

  /** Tells whether two stored values seem never to load as one, so that encoding an operand finds all of its rows. */
  isReversible(): boolean {
    return (
      this.holdsForAll((sample) => this.areSame(this.load(this.encode(sample)), sample)) ||
      this.holdsForAll((sample) => this.areSame(this.encode(this.load(sample)), sample))
    );
  }

  /** Returns each stored value that loads as the operand. It gives `undefined` if encoding it twice gives two results. */
  storedFormsOf(operand: Scalar): Scalar[] | undefined {
    const hex = hexIn(operand);
    const value = hex === undefined ? operand : Buffer.from(hex, 'hex');
    const encoded = this.encode(value);
    if (isAbsent(encoded) || !this.areSame(this.encode(value), encoded)) return undefined;
    // A row may be older than the transformer, and arithmetic may land just beside the whole number that is stored.
    const candidates = [encoded, value, typeof encoded === 'number' ? Math.round(encoded) : encoded];
    const stored = candidates
      .filter((candidate) => this.areSame(this.load(candidate), value))
      .map((candidate) => storedValue(this.base, candidate))
      .filter(isScalar);
    return [...new Map(stored.map((form) => [scalarKey(form), form])).values()];
  }
}

/**
 * Describes a column with a transformer or custom type. If loading changes no value, apart from a number's type, every
 * condition works. If it can be undone, equality works through the encoder. Any such column can be a key.
 */
export function transformed(base: Storage, transformer: Transformer): Storage {
  const trials = new Trials(base, transformer);
  const loadedNull = transformer.loadsNull ? tried(transformer.load, null) : null;
  const common: Storage = {
    ...base,
    // `parseFloat` makes NaN of a null, which stands for no value too.
    ...(!isAbsent(loadedNull) && !Number.isNaN(loadedNull) && { isNeverAbsent: true, loadedNull }),
    isTransformed: true,
    conversion: { transformer, base },
    store: (loaded) => storedValue(base, transformer.encode(loaded)),
    load: (stored) => transformer.load(base.load?.(stored) ?? stored),
  };
  const keepsSamples = trials.holdsForAll(trials.keeps);
  const keepsValues = keepsSamples && trials.holdsForAll(trials.keepsWritten);
  if (keepsValues && !isNumeric(base) && !base.operands) return common;

  const plain = { ...common, list: false, alternative: undefined };
  if (!keepsValues) {
    const hasEquality = (keepsSamples || trials.isReversible()) && trials.holdsForAll(trials.encodesAlike);
    const convert = (operand: Scalar, isEquality: boolean): Scalar[] | undefined =>
      hasEquality && isEquality ? trials.storedFormsOf(operand) : undefined;
    const keepsLetters = !base.operands && trials.holdsForAll(trials.keepsLetters);
    const usual = hasEquality ? NO_ORDER : NO_EQUALITY;
    const operands = {
      convert,
      incomparable: true,
      remedy: keepsLetters ? `${usual} ${ONLY_LETTERS}` : usual,
    } as const;
    return {
      ...plain,
      operands,
      keepsLetters,
      ...(base.list && { isOpaque: true, form: () => undefined }),
    };
  }
  const convert: NonNullable<Storage['operands']>['convert'] = (operand, isEquality) => {
    const type = scalarType(operand);
    const isOfType = isNumeric(base) ? areNumbers(type) : type === LOADS_AS[base.type];
    const isBetween = base.type === 'integer' && !Number.isInteger(Number(operand));
    if (!(isOfType || base.operands) || !(isBetween || base.isBytes || trials.keeps(operand)))
      return undefined;
    // A decimal object in a unique key arrives as its digits.
    const isDigits =
      isEquality && base.type === 'number' && numberText(Number(operand)) === numberText(operand);
    return base.operands ? base.operands.convert(isDigits ? Number(operand) : operand, isEquality) : operand;
  };
  return { ...plain, operands: { convert, remedy: NO_EQUALITY } };
}
