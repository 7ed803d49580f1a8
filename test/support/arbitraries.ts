import fc from 'fast-check';
import { allOf, anyOf, type Specification, where } from 'specwise';

/** PROPERTY_RUNS makes every property long, and PROPERTY_SEED tries other inputs. */
export function runs(quick: number) {
  return {
    numRuns: Number(process.env.PROPERTY_RUNS ?? quick),
    seed: Number(process.env.PROPERTY_SEED ?? 20_261_221),
  };
}

export const LONG = process.env.PROPERTY_RUNS ? 3_600_000 : 120_000;

export type Kind = 'text' | 'uuid' | 'enum' | 'integer' | 'bigint' | 'number' | 'boolean' | 'datetime';

/** An entity type: a field is a kind of value, an inner object, or a list of one. */
export interface Shape {
  [field: string]: Kind | Shape | [Shape | Kind];
}

export const LABELS = ['sent', 'Draft', 'paid'];
const LETTERS = [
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

/** Values that every store can hold. */
export const STORED: Record<Kind, fc.Arbitrary<unknown>> = {
  text,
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
  datetime: fc
    .constantFrom(NOON, NOON + 1, NOON - 1, NOON + 1000, 0, -1, -62_135_596_800_000, 253_402_300_799_999)
    .map((time) => new Date(time)),
};

/** Operands of the right type that no column of the kind can hold. */
const UNSTORABLE: Record<Kind, unknown[]> = {
  text: ['\0', 'a\0b'],
  uuid: ['', 'a', '0', UUIDS[2]!.toUpperCase(), 'ffffffff-ffff-ffff-1fff-ffffffffffff'],
  enum: ['', 'draft', 'SENT', 'sent ', 'p', '1'],
  integer: [0.5, 2.5, -0.5, 2 ** 53, 1e300, Infinity, -Infinity],
  bigint: [2n ** 63n, -(2n ** 63n) - 1n, 10n ** 30n],
  number: [Infinity, -Infinity],
  boolean: [true],
  datetime: [new Date(8.64e15), new Date(-8.64e15), new Date(253_402_300_800_000)],
};

export const nullable = <T>(value: fc.Arbitrary<T>) => fc.option(value, { freq: 4 });

type Build = (fields: any) => Specification<any>;
const at = (fields: any, path: string[]) => path.reduce((field, name) => field[name], fields);
const isText = (kind: Kind) => kind === 'text' || kind === 'uuid' || kind === 'enum';

function fieldsIn(shape: Shape | Kind, path: string[] = []): { path: string[]; type: Shape[string] }[] {
  if (typeof shape === 'string') return [{ path, type: shape }];
  return Object.entries(shape).flatMap(([name, type]) => [
    { path: [...path, name], type },
    ...(typeof type === 'string' || Array.isArray(type) ? [] : fieldsIn(type, [...path, name])),
  ]);
}

export interface Choices {
  stored?: Partial<typeof STORED>;
  /** Whether operands may have another type than their field. */
  mistyped?: boolean;
}

function operandOf(kind: Kind, { stored, mistyped = true }: Choices) {
  return fc.oneof(
    { weight: 12, arbitrary: stored?.[kind] ?? STORED[kind] },
    { weight: 3, arbitrary: fc.constantFrom(...UNSTORABLE[kind]) },
    { weight: mistyped ? 1 : 0, arbitrary: fc.constantFrom<unknown>('1', 1, 1n, new Date(1)) },
  );
}

function comparisons(
  field: (fields: any) => any,
  operand: fc.Arbitrary<unknown>,
  ordered: boolean,
): fc.Arbitrary<Build>[] {
  const list = fc.oneof(
    { weight: 4, arbitrary: fc.array(nullable(operand), { maxLength: 3 }) },
    { weight: 1, arbitrary: fc.array(operand, { minLength: 24, maxLength: 30 }) },
  );
  const call = (names: string[], args: fc.Arbitrary<unknown[]>) =>
    fc.tuple(fc.constantFrom(...names), args).map(
      ([name, values]): Build =>
        (fields) =>
          field(fields)[name](...values),
    );
  return [
    call(['eq', 'ne'], fc.tuple(fc.option(operand, { freq: 10 }))),
    call(['in', 'notIn'], fc.tuple(list)),
    ...(ordered
      ? [call(['gt', 'gte', 'lt', 'lte'], fc.tuple(operand)), call(['between'], fc.tuple(operand, operand))]
      : []),
  ];
}

function conditions(shape: Shape | Kind, choices: Choices): fc.Arbitrary<Build> {
  const all = fieldsIn(shape);
  const lengths = fc.constantFrom(0, 1, 2, 3, 1.5, 36);
  return fc.oneof(
    ...all.map(({ path, type }) => {
      const field = (fields: any) => at(fields, path);
      const options: fc.Arbitrary<Build>[] = [
        fc.constantFrom('isNull', 'isNotNull').map((name) => (fields) => field(fields)[name]()),
      ];
      if (Array.isArray(type)) {
        const quantified = fc.tuple(fc.constantFrom('some', 'every', 'none'), builds(type[0], choices, 1));
        const quantifier = quantified.map(
          ([name, item]): Build =>
            (fields) =>
              field(fields)[name](item),
        );
        options.push(
          quantifier,
          quantifier,
          quantifier,
          fc.constant((fields: any) => field(fields).isEmpty()),
          fc.oneof(...comparisons((fields) => field(fields).length(), lengths, true)),
        );
        if (typeof type[0] === 'string')
          options.push(operandOf(type[0], choices).map((item) => (fields) => field(fields).includes(item)));
      } else if (typeof type !== 'string') {
        options.push(
          builds(type, choices, 1).map((inner) => (fields) => field(fields).matches(where(inner))),
        );
      } else {
        options.push(...comparisons(field, operandOf(type, choices), type !== 'boolean'));
        const values = all.filter((other) => typeof other.type === 'string');
        const alike = values.filter(
          (other) => other.type === type || (isText(type) && isText(other.type as Kind)),
        );
        const other = fc.oneof(
          { weight: 5, arbitrary: fc.constantFrom(...alike) },
          { weight: choices.mistyped === false ? 0 : 1, arbitrary: fc.constantFrom(...values) },
        );
        options.push(
          fc.tuple(fc.constantFrom('eq', 'ne', 'gt', 'gte', 'lt', 'lte'), other).map(
            ([name, to]) =>
              (fields) =>
                field(fields)[name](at(fields, to.path)),
          ),
        );
        if (isText(type)) {
          const operand = fc.oneof(
            operandOf(type, { ...choices, mistyped: false }),
            fc.constantFrom(...LETTERS),
          );
          const folded = (fields: any) => field(fields).ignoringCase();
          const search = fc.tuple(
            fc.constantFrom(field, folded),
            fc.constantFrom('contains', 'startsWith', 'endsWith'),
            operand,
          );
          options.push(
            ...comparisons(folded, operand, false),
            search.map(
              ([subject, name, value]) =>
                (fields) =>
                  subject(fields)[name](value),
            ),
            search.map(
              ([subject, name, value]) =>
                (fields) =>
                  subject(fields)[name](Array.from(value as string)[0] ?? ''),
            ),
            fc.oneof(...comparisons((fields) => field(fields).length(), lengths, true)),
            fc.tuple(other, fc.boolean()).map(
              ([to, fold]) =>
                (fields) =>
                  fold
                    ? folded(fields).eq(at(fields, to.path))
                    : field(fields).length().lt(at(fields, to.path).length()),
            ),
          );
        }
      }
      return { weight: Array.isArray(type) ? 3 : 1, arbitrary: fc.oneof(...options) };
    }),
  );
}

function builds(shape: Shape | Kind, choices: Choices, depth: number): fc.Arbitrary<Build> {
  const leaf = conditions(shape, choices);
  let level = leaf;
  for (let n = 0; n < depth; n++) {
    const joined = fc.tuple(fc.constantFrom(allOf, anyOf), fc.array(level, { minLength: 1, maxLength: 3 }));
    level = fc.oneof(
      leaf,
      level.map(
        (inner): Build =>
          (fields) =>
            inner(fields).not(),
      ),
      joined.map(
        ([join, parts]): Build =>
          (fields) =>
            join(...parts.map((part) => part(fields))),
      ),
    );
  }
  return level;
}

/** Random rules over every operator that a shape allows. */
export function rules(shape: Shape, choices: Choices = {}, depth = 3) {
  return builds(shape, choices, depth).map((build) => where<any>(build));
}

/** Random values of a shape, full of nulls. */
export function valuesOf(type: Shape[string], stored: Choices['stored'] = {}): fc.Arbitrary<any> {
  if (typeof type === 'string') return stored[type] ?? STORED[type];
  if (Array.isArray(type)) return fc.array(valuesOf(type[0], stored), { maxLength: 3 });
  const fields = Object.entries(type).map(([name, inner]) => [name, nullable(valuesOf(inner, stored))]);
  return fc.record(Object.fromEntries(fields), { noNullPrototype: true });
}
