import { Decimal } from 'decimal.js';
import fc from 'fast-check';

export type Kind =
  | 'text'
  | 'day'
  | 'composed'
  | 'decimal'
  | 'uuid'
  | 'enum'
  | 'integer'
  | 'bigint'
  | 'number'
  | 'boolean'
  | 'datetime'
  | 'json';

/** An entity type: a field is a kind of value, an inner object, or a list of one. */
export interface Shape {
  [field: string]: Kind | Shape | [Shape | Kind];
}

export const LABELS = ['sent', 'Draft', 'paid'];
export const LETTERS = [
  'a',
  'A',
  'b',
  'k',
  'K',
  'K',
  ' ',
  'é',
  'É',
  'e',
  'e\u0301',
  'ß',
  'ẞ',
  'Σ',
  'σ',
  'ς',
  'İ',
  'i',
  'ı',
  'I',
  '%',
  '_',
  '!',
  '\\',
  "'",
  '"',
  '?',
  '0',
  '1',
  '\t',
  '\uFFFD',
  '😀',
  '😁',
  '𐐀',
  '𐐨',
];
const text = fc.oneof(
  fc.constantFrom('', 'a', 'A', 'a ', 'ab', 'é', 'É', '1'),
  fc.constantFrom('a', '2', '10', '-1.50', '.3', '1e1', '+02.', '9007199254740993', '1 ', '1\n'),
  fc.array(fc.constantFrom(...LETTERS), { maxLength: 3 }).map((letters) => letters.join('')),
);
const NOON = Date.UTC(2024, 2, 10, 12);
const UUIDS = [
  '00000002-0000-1000-8000-000000000001',
  '00000001-0001-1000-8000-000000000002',
  'a0000000-0000-4000-8000-00000000000a',
  '0190a000-0000-7000-b000-000000000000',
  'ffffffff-ffff-4fff-bfff-ffffffffffff',
];

export const JSON_KEYS = ['a', 'b', '0', 'é "q".x', 'search'];
export const JSON_SCALARS = fc.constantFrom<unknown>(
  ...['a', 'A', '', 'é', '1', '10', '2.50', 'true', 'null', '😀"\\'],
  ...[0, 1, 2, 10, 2.5, -1, 0.1, 0.30000000000000004, 1e-7, true, false],
);
/** The same key holds values of different types from row to row. */
const json = fc.letrec((tie) => {
  const objectOf = (value: fc.Arbitrary<unknown>) =>
    fc.dictionary(fc.constantFrom(...JSON_KEYS), value, { minKeys: 2, maxKeys: 5, noNullPrototype: true });
  const leaf = fc.option(JSON_SCALARS, { freq: 8 });
  return {
    inner: fc.oneof(
      leaf,
      leaf,
      leaf,
      fc.array(leaf, { maxLength: 3 }),
      objectOf(leaf),
      fc.array(objectOf(leaf), { maxLength: 2 }),
    ),
    whole: fc.oneof({ weight: 6, arbitrary: objectOf(tie('inner')) }, tie('inner')),
  };
}).whole;

/** Values that every store can hold. */
export const STORED: Record<Kind, fc.Arbitrary<unknown>> = {
  text,
  day: fc.constantFrom('2024-03-10', '2024-03-11', '2024-02-29', '1970-01-01', '0001-01-01', '9999-12-31'),
  composed: text.map((value) => value.normalize()),
  decimal: fc.constantFrom('0.00', '0.10', '-1.50', '2.00', '9.50', '10.00', '9007199254740993.00'),
  uuid: fc.constantFrom(...UUIDS),
  enum: fc.constantFrom(...LABELS),
  integer: fc.constantFrom(0, 1, 2, 3, -1, 2 ** 31 - 1, 2 ** 31, 2 ** 53 - 1, 1 - 2 ** 53),
  bigint: fc.constantFrom(0n, 1n, -1n, 2n ** 53n, 2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)),
  number: fc.constantFrom(
    0,
    1,
    2,
    -1.5,
    0.1,
    0.3,
    0.1 + 0.2,
    1e21,
    2 ** 53,
    2 ** 60,
    1e-7,
    5e-324,
    Number.MAX_VALUE,
    -Number.MAX_VALUE,
  ),
  boolean: fc.boolean(),
  json,
  datetime: fc
    .constantFrom(NOON, NOON + 1, NOON - 1, NOON + 1000, 0, -1, -62_135_596_800_000, 253_402_300_799_999)
    .map((time) => new Date(time)),
};

/** Operands of the right type that no column of the kind can hold. */
export const UNSTORABLE: Record<Kind, unknown[]> = {
  text: ['\0', 'a\0b'],
  day: ['2000-01-01'],
  composed: ['\0'],
  decimal: ['0.105', '1000000000000000000000000000000.00'],
  uuid: ['', 'a', '0', 'ffffffff-ffff-ffff-1fff-ffffffffffff'],
  enum: ['', 'draft', 'SENT', 'sent ', 'p', '1'],
  integer: [0.5, 2.5, -0.5, 2 ** 53, 1e300, Infinity, -Infinity],
  bigint: [2n ** 63n, -(2n ** 63n) - 1n, 10n ** 30n],
  number: [Infinity, -Infinity],
  boolean: [true],
  json: [null],
  datetime: [new Date(8.64e15), new Date(-8.64e15), new Date(253_402_300_800_000)],
};

/** Numbers in every form that `asNumber()` takes. */
export const NUMBERS = fc.oneof(
  STORED.integer,
  STORED.bigint,
  STORED.number,
  STORED.decimal,
  fc.constantFrom<unknown>(
    Infinity,
    '0.3',
    '1e1',
    '1e-50',
    '-1e80',
    '0.10000000000000000001',
    new Decimal('9.5'),
  ),
);

export const nullable = <T>(value: fc.Arbitrary<T>) => fc.option(value, { freq: 4 });

/** Random values of a shape, full of nulls. */
export function valuesOf(type: Shape[string], stored: Partial<typeof STORED> = {}): fc.Arbitrary<any> {
  if (typeof type === 'string') return stored[type] ?? STORED[type];
  if (Array.isArray(type)) return fc.array(valuesOf(type[0], stored), { maxLength: 3 });
  const fields = Object.entries(type).map(([name, inner]) => [name, nullable(valuesOf(inner, stored))]);
  return fc.record(Object.fromEntries(fields), { noNullPrototype: true });
}
