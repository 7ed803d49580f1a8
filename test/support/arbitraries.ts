import fc from 'fast-check';
import { allOf, anyOf, type Specification, where } from 'specwise';
import { type Kind, LETTERS, nullable, NUMBERS, type Shape, STORED, UNSTORABLE } from './values.js';

export { LABELS, nullable, type Shape, STORED, valuesOf } from './values.js';

/** PROPERTY_RUNS makes every property long, and PROPERTY_SEED tries other inputs. */
export function runs(quick: number) {
  return {
    numRuns: Number(process.env.PROPERTY_RUNS ?? quick),
    seed: Number(process.env.PROPERTY_SEED ?? 20_261_221),
  };
}

export const LONG = process.env.PROPERTY_RUNS ? 3_600_000 : 600_000;

type Build = (fields: any) => Specification<any>;
const at = (fields: any, path: string[]) => path.reduce((field, name) => field[name], fields);
const CANONICAL: Partial<Record<Kind, (text: string) => string>> = {
  uuid: (text) => text.toLowerCase(),
  composed: (text) => text.normalize(),
};
const ORDERS = ['gt', 'gte', 'lt', 'lte'];
const isText = (kind: Kind) => ['text', 'composed', 'uuid', 'enum'].includes(kind);
const isNumber = (kind: unknown) => ['integer', 'bigint', 'number', 'decimal'].includes(kind as string);

export function fieldsIn(
  shape: Shape | Kind,
  path: string[] = [],
): { path: string[]; type: Shape[string] }[] {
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
    { weight: mistyped ? 1 : 0, arbitrary: fc.constantFrom<unknown>('1', 1, 1n, new Date(1), 'A') },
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
    ...(ordered ? [call(ORDERS, fc.tuple(operand)), call(['between'], fc.tuple(operand, operand))] : []),
  ];
}

/** `asNumber()`, and order across the kinds of number. */
function byValue(
  field: (fields: any) => any,
  kind: Kind,
  all: ReturnType<typeof fieldsIn>,
): fc.Arbitrary<Build>[] {
  const exact = (fields: any) => field(fields).asNumber();
  const others = fc.constantFrom(...all.filter(({ type }) => isNumber(type) || type === 'text'));
  const limits = fc.oneof(STORED.number, STORED.bigint);
  return [
    fc.oneof(...comparisons(exact, NUMBERS, true)),
    fc.tuple(fc.constantFrom('eq', 'ne', ...ORDERS), others).map(
      ([name, to]) =>
        (fields) =>
          exact(fields)[name](at(fields, to.path)),
    ),
    ...(kind === 'text'
      ? []
      : [
          fc.tuple(fc.constantFrom(...ORDERS), limits).map(
            ([name, limit]): Build =>
              (fields) =>
                field(fields)[name](limit),
          ),
        ]),
  ];
}

function conditions(shape: Shape | Kind, choices: Choices): fc.Arbitrary<Build> {
  const all = fieldsIn(shape).filter(({ type }) => type !== 'json');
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
        options.push(
          ...comparisons(field, operandOf(type, choices), type !== 'boolean' && type !== 'decimal'),
        );
        if (type === 'day')
          options.push(
            fc.tuple(fc.constantFrom(...ORDERS), operandOf('datetime', { mistyped: false })).map(
              ([name, instant]) =>
                (fields) =>
                  field(fields)[name](instant),
            ),
          );
        if (isNumber(type) || type === 'text') options.push(...byValue(field, type, all));
        const values = all.filter((other) => typeof other.type === 'string');
        const alike = values.filter(
          (other) => other.type === type || (isText(type) && isText(other.type as Kind)),
        );
        const other = fc.oneof(
          { weight: 5, arbitrary: fc.constantFrom(...alike) },
          { weight: choices.mistyped === false ? 0 : 1, arbitrary: fc.constantFrom(...values) },
        );
        options.push(
          fc.tuple(fc.constantFrom('eq', 'ne', ...(type === 'decimal' ? [] : ORDERS)), other).map(
            ([name, to]) =>
              (fields) =>
                field(fields)[name](at(fields, to.path)),
          ),
        );
        if (isText(type)) {
          const operand = fc.oneof(
            operandOf(type, { ...choices, mistyped: false }),
            // A store puts an operand in its column's canonical form.
            fc.constantFrom(...LETTERS).map((letter) => CANONICAL[type]?.(letter) ?? letter),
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

export function builds(shape: Shape | Kind, choices: Choices, depth: number): fc.Arbitrary<Build> {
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
