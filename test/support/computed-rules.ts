// Random rules and orders that compute: arithmetic, dates, aggregates, outer fields, patterns and JSON of mixed types.
import fc from 'fast-check';
import { allOf, anyOf, where } from 'specwise';
import { builds, type Choices, fieldsIn } from './arbitraries.js';
import { JSON_KEYS, JSON_SCALARS, type Kind, type Shape, STORED } from './values.js';

/** The fields of each callback around a value, the nearest first. */
type Scopes = any[];
type Make = (scopes: Scopes) => any;
type Random = { int(count: number): number; of<T>(from: fc.Arbitrary<T>): T };
type Item = Shape | Kind;

const NOON = Date.UTC(2024, 2, 10, 12);

/** Values on which doubles fail, and that every server can still compute with. */
export const COMPUTABLE = {
  integer: fc.constantFrom(0, 1, 2, 3, -1, 7, 100_000),
  number: fc.constantFrom(0, 1, 2, -1.5, 0.1, 0.2, 0.3, 0.7, 1.1, 1e-7, 0.1 + 0.2),
  bigint: fc.constantFrom(0n, 1n, -1n, 3n, 100_000n),
  decimal: fc.constantFrom('0.00', '0.10', '0.20', '-1.50', '2.00', '9.50', '10.00'),
  text: fc.constantFrom(
    '',
    'a',
    'A',
    'a ',
    'ab',
    'É',
    'é',
    '1',
    '10',
    '.3',
    '1e1',
    '-1.50',
    'a%',
    'a_b',
    '\\',
    '😀b',
    'İ',
  ),
  datetime: fc
    .constantFrom(NOON, NOON + 1, NOON - 86_400_000, NOON + 86_400_000, NOON + 3_600_000, 86_400_000)
    .map((time) => new Date(time)),
};
const LIMITS = fc.constantFrom<unknown>(
  0,
  1,
  2,
  3,
  0.1,
  0.2,
  0.3,
  0.4,
  0.01,
  1.21,
  -1.5,
  10,
  '0.30',
  2n,
  '1e-7',
);
const PATTERNS = fc
  .array(
    fc.constantFrom('%', '%', '_', 'a', 'A', 'b', 'É', '1', '\\%', '\\_', '\\\\', '\\a', '!', ' ', '😀'),
    { maxLength: 3 },
  )
  .map((parts) => parts.join(''));
const ORDERS = ['gt', 'gte', 'lt', 'lte'];
const NUMERIC: Kind[] = ['integer', 'number', 'bigint', 'decimal'];

class Maker {
  constructor(
    private readonly random: Random,
    private readonly shapes: Item[],
    private readonly choices: Choices,
  ) {}

  pick<T>(...all: T[]): T {
    return all[this.random.int(all.length)]!;
  }

  /** Tries the ways in turn from a random one, since a shape may lack the field that one needs. */
  first<T>(...ways: (() => T | undefined | false)[]): T | undefined {
    const start = this.random.int(ways.length);
    for (let n = 0; n < ways.length; n++) {
      const made = ways[(start + n) % ways.length]!();
      if (made) return made;
    }
    return undefined;
  }

  place(fits: (type: Shape[string]) => boolean): { make: Make; type: Shape[string] } | undefined {
    const all = this.shapes.flatMap((shape, level) => {
      const own = fieldsIn(shape)
        .filter(({ type }) => fits(type))
        .map((each) => ({ ...each, level }));
      return level === 0 ? [...own, ...own, ...own] : own;
    });
    if (all.length === 0) return undefined;
    const { path, level, type } = this.pick(...all);
    return { type, make: (scopes) => path.reduce((field, name) => field[name], scopes[level]) };
  }

  field(...kinds: Kind[]): Make | undefined {
    return this.place((type) => kinds.includes(type as Kind))?.make;
  }

  json(): Make | undefined {
    const holder = this.field('json');
    const steps = Array.from({ length: this.pick(0, 1, 1, 1, 1, 2) }, () => this.pick(...JSON_KEYS));
    // A field of a list is an error in memory, so only at() goes further than one step.
    const isPlain =
      steps.length === 1 && steps[0] !== '0' && this.shapes[0] !== 'json' && this.random.int(2) === 0;
    if (!holder || steps.length === 0) return holder;
    return (scopes) => (isPlain ? holder(scopes)[steps[0]!] : holder(scopes).at(...steps));
  }

  /** A list, perhaps filtered, and the maker for its items. */
  list(
    depth: number,
  ): { list: Make; items: Maker; inside(make: Make, scopes: Scopes): (item: any) => any } | undefined {
    const json = this.random.int(4) === 0 ? this.json() : undefined;
    const found = json ? { make: json, type: ['json'] } : this.place(Array.isArray);
    if (!found || depth <= 0) return undefined;
    const items = new Maker(this.random, [(found.type as [Item])[0], ...this.shapes], this.choices);
    const inside = (make: Make, scopes: Scopes) => (item: any) => make([item, ...scopes]);
    const filter = this.random.int(4) === 0 && items.condition(depth - 1);
    return {
      list: (scopes) => (filter ? found.make(scopes).filter(inside(filter, scopes)) : found.make(scopes)),
      items,
      inside,
    };
  }

  aggregate(depth: number, names: string[], value: (items: Maker) => Make | undefined): Make | undefined {
    const found = this.list(depth);
    const [name, each] = [this.pick(...names), found && value(found.items)];
    return found && each && ((scopes) => found.list(scopes)[name](found.inside(each, scopes)));
  }

  call(subject: Make | undefined, name: string, ...args: unknown[]): Make | undefined {
    const given = (scopes: Scopes) => args.map((arg) => (typeof arg === 'function' ? arg(scopes) : arg));
    return subject && !args.includes(undefined)
      ? (scopes) => subject(scopes)[name](...given(scopes))
      : undefined;
  }

  whole(depth: number): Make | undefined {
    return this.first(
      () => this.aggregate(depth, ['count'], (items) => items.condition(depth - 1)),
      () => this.call(this.list(depth)?.list, this.pick('count', 'length')),
      () =>
        this.call(
          this.field('integer'),
          'orElse',
          this.pick<unknown>(2, 0.5, this.field('integer', 'number')),
        ),
      () => this.aggregate(depth, ['min', 'max'], (items) => items.field('integer', 'number')),
      () => this.call(this.text(depth - 1), 'length'),
    );
  }

  exact(depth: number): Make | undefined {
    const leaf = () =>
      this.call(
        this.random.int(4) === 0 ? (this.json() ?? this.field('text')) : this.field(...NUMERIC, 'text'),
        'asNumber',
      );
    if (depth <= 0) return leaf();
    const operand = () =>
      this.pick<unknown>(this.random.of(LIMITS), this.field(...NUMERIC), this.exact(depth - 2));
    return (
      this.first(
        () =>
          this.call(
            this.pick(this.field(...NUMERIC), this.exact(depth - 1)),
            this.pick('plus', 'minus', 'times'),
            operand(),
          ),
        () => this.call(this.field(...NUMERIC), this.pick('plus', 'minus', 'times'), operand()),
        () =>
          this.aggregate(depth, ['sum'], (items) =>
            items.pick(items.field(...NUMERIC), items.exact(depth - 1)),
          ),
        () => this.aggregate(depth, ['sum', 'min', 'max'], (items) => items.exact(depth - 1)),
        () => this.call(this.exact(depth - 1), 'orElse', operand()),
        () => this.call(this.whole(depth - 1), this.pick('plus', 'times'), operand()),
      ) ?? leaf()
    );
  }

  text(depth: number): Make | undefined {
    const leaf = () => this.field('text');
    if (depth <= 0) return leaf();
    return this.first(
      leaf,
      () =>
        this.call(
          this.pick(this.text(depth - 1), this.field('uuid', 'enum', 'text')),
          'orElse',
          this.pick<unknown>(this.random.of(COMPUTABLE.text), leaf()),
        ),
      () => this.aggregate(depth, ['min', 'max'], (items) => items.text(depth - 1)),
    );
  }

  instant(depth: number): Make | undefined {
    if (depth <= 0) return this.field('datetime');
    const amount = () =>
      this.pick<any>(
        1,
        1,
        -1,
        24,
        0,
        this.field('integer') ?? 2,
        this.field('number', 'decimal') ?? 1,
        this.json() ?? 1,
      );
    const shifted = (date: Make | undefined): Make | undefined => {
      const [name, parts] = [
        this.pick('plus', 'minus'),
        [0, 1].map(() => [this.pick('days', 'hours', 'milliseconds', 'weeks'), amount()]),
      ];
      const some = parts.slice(this.random.int(2));
      return (
        date &&
        ((scopes) =>
          date(scopes)[name](
            Object.fromEntries(
              [...new Map(some as [string, any][])].map(([unit, own]) => [
                unit,
                typeof own === 'function' ? own(scopes) : own,
              ]),
            ),
          ))
      );
    };
    return this.first(
      () => shifted(this.field('datetime', 'datetime', 'day')),
      () => shifted(this.instant(depth - 1)),
      () =>
        this.call(
          this.instant(depth - 1),
          'orElse',
          this.pick<unknown>(this.random.of(COMPUTABLE.datetime), this.field('datetime')),
        ),
      () => this.aggregate(depth, ['min', 'max'], (items) => items.instant(depth - 1)),
    );
  }

  test(
    subject: Make | undefined,
    operands: fc.Arbitrary<unknown>,
    other: () => Make | undefined,
    orders = ORDERS,
  ) {
    const operand = () => this.random.of(operands);
    return this.first(
      () => this.call(subject, this.pick('eq', 'ne', ...orders), operand()),
      () => this.call(subject, this.pick('eq', ...orders), operand()),
      () => this.call(subject, this.pick('eq', 'ne', ...orders), other()),
      () => this.call(subject, this.pick('in', 'notIn'), [operand(), this.pick(operand(), null)]),
      () => orders.length > 0 && this.call(subject, 'between', operand(), operand()),
      () => this.call(subject, this.pick('isNull', 'isNotNull')),
    );
  }

  onText(subject: Make | undefined): Make | undefined {
    const own = this.pick(subject, this.call(subject, 'ignoringCase'));
    return this.first(
      () => this.call(own, 'like', this.random.of(PATTERNS)),
      () =>
        this.call(
          own,
          this.pick('eq', 'contains', 'startsWith', 'endsWith'),
          this.random.of(COMPUTABLE.text),
        ),
    );
  }

  onJson(): Make | undefined {
    const subject = this.pick(
      this.json(),
      this.json(),
      this.call(this.json(), 'orElse', this.pick<unknown>(this.random.of(JSON_SCALARS), this.json())),
    );
    const ordered = JSON_SCALARS.filter((value) => typeof value !== 'boolean');
    return this.first(
      () => this.test(subject, JSON_SCALARS, () => this.json(), []),
      () =>
        this.test(subject, ordered, () =>
          this.pick(this.json(), this.field('integer', 'number', 'text', 'boolean')),
        ),
      () => this.onText(this.json()),
      () => this.call(this.call(this.json(), 'length'), this.pick('eq', 'gt'), this.random.int(3)),
      () => this.call(this.json(), 'includes', this.random.of(JSON_SCALARS)),
    );
  }

  condition(depth: number): Make {
    const [own] = this.shapes;
    const plain = () => {
      if (own === 'json' || own === 'decimal') return this.onJson();
      const build = this.random.of(plainRules(own!, this.choices));
      return (scopes: Scopes) => build(scopes[0]);
    };
    const joined = (): Make => {
      const [join, parts] = [this.pick(allOf, anyOf), [this.condition(depth - 1), this.condition(depth - 1)]];
      return (scopes) => join(...parts.map((part) => part(scopes)));
    };
    const made = this.first(
      () =>
        this.test(this.exact(depth), LIMITS, () => this.pick(this.exact(depth - 1), this.field(...NUMERIC))),
      () => this.test(this.exact(depth), LIMITS, () => this.exact(depth - 1)),
      () =>
        this.test(this.whole(depth), fc.constantFrom(0, 1, 2, 1.5), () => this.field('integer', 'number')),
      () => this.test(this.instant(depth), COMPUTABLE.datetime, () => this.instant(depth - 1)),
      () => this.test(this.text(depth), COMPUTABLE.text, () => this.text(depth - 1)),
      () =>
        this.test(
          this.call(this.field('boolean'), 'orElse', this.pick(true, false)),
          STORED.boolean,
          () => this.field('boolean'),
          [],
        ),
      () =>
        this.test(
          this.aggregate(depth, ['min', 'max'], (items) => items.field('day')),
          STORED.day,
          () => this.field('day'),
        ),
      () => this.onText(this.text(depth)),
      () => this.onJson(),
      () => this.onJson(),
      () => this.aggregate(depth, ['some', 'every', 'none'], (items) => items.condition(depth - 1)),
      () => this.shapes.length > 1 && plain(),
      () => depth > 0 && joined(),
      () => depth > 0 && this.call(this.condition(depth - 1), 'not'),
    );
    return made ?? ((scopes) => scopes[0].isNotNull());
  }

  order(): Make {
    const parts = Array.from({ length: this.pick(0, 1, 1, 2) }, () => {
      const value = this.first(
        () => this.exact(2),
        () => this.whole(1),
        () => this.instant(1),
        () => this.text(1),
        () => this.call(this.pick(this.field('text'), this.json()), 'ignoringCase'),
      );
      return this.call(
        value,
        this.pick('asc', 'desc'),
        this.pick<object>({}, { nulls: 'first' }, { nulls: 'last' }),
      )!;
    });
    return (scopes) => parts.map((part) => part(scopes));
  }
}

const known = new Map<Item, fc.Arbitrary<(fields: any) => any>>();

function plainRules(shape: Item, choices: Choices) {
  if (!known.has(shape)) known.set(shape, builds(shape, { ...choices, mistyped: false }, 0));
  return known.get(shape)!;
}

function made<T>(shape: Shape, choices: Choices, make: (maker: Maker) => T) {
  return fc.noShrink(fc.noBias(fc.integer())).map((seed) => {
    let state = seed;
    const next = () => (state = (Math.imul(state ^ (state >>> 15), 2_246_822_507) + 0x9e3779b9) | 0) >>> 8;
    const random: Random = {
      int: (count) => next() % count,
      of: (from) => fc.sample(fc.noBias(from), { seed: next(), numRuns: 1 })[0]!,
    };
    return make(new Maker(random, [shape], choices));
  });
}

export function computedRules(shape: Shape, choices: Choices = {}) {
  return made(shape, choices, (maker) => {
    const make = maker.condition(2);
    return where<any>((fields) => make([fields]));
  });
}

export function computedOrders(shape: Shape) {
  return made(shape, {}, (maker) => {
    const make = maker.order();
    return Object.assign((fields: any) => make([fields]), {
      [fc.toStringMethod]: () => JSON.stringify(describeOrder(make)),
    });
  });
}

function describeOrder(make: Make): unknown {
  let parts: unknown;
  where<any>((fields) => ((parts = make([fields])), allOf()));
  return JSON.parse(JSON.stringify(parts, (_, value) => (typeof value === 'bigint' ? `${value}n` : value)));
}
