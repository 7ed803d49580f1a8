// What record.ts hands to a release. Add samples for a new kind, and never change one.
import { allOf, anyOf, type RepositoryDefinition, Specification, unique, where } from 'specwise';

export const FIELDS = {
  id: 'integer',
  name: 'text',
  token: 'uuid',
  count: 'integer',
  serial: 'bigint',
  price: 'number',
  active: 'boolean',
  at: 'datetime',
  'address.city': 'text',
} as const;

export const ITEMS: RepositoryDefinition<any> = {
  name: 'items',
  key: 'id',
  columns: { ...FIELDS, 'address.city': { name: 'city', type: 'text' } },
};

const day = (n: number) => new Date(Date.UTC(2024, 0, n, 12, 0, 0, n));
const token = (n: number) => `0000000${n}-0000-4000-8000-000000000000`;

export const ROWS = ['Åse', 'ann', 'Bo', null, '😀 "x"', 'ann'].map((name, n) => ({
  id: n + 1,
  name,
  token: n === 2 ? null : token(7 - n),
  count: n === 4 ? null : (n * 2) % 5,
  serial: n === 0 ? null : 2n ** 60n - BigInt(n % 4),
  price: n === 1 ? null : 0.1 * (5 - n),
  active: n === 5 ? null : n % 2 === 0,
  at: n === 3 ? null : day(1 + (n % 3)),
  address: n % 3 === 0 ? null : { city: n % 2 ? 'Oslo' : 'Bergen' },
}));

/** The rows, with the lists that only rules in memory read. */
export const CANDIDATES = ROWS.map((row, n) => ({
  ...row,
  tags: n === 0 ? null : ['a', 'b', 'c'].slice(0, n % 4),
  lines: [{ price: n }, { price: 3 }].slice(0, n % 3),
}));

class Cheap extends Specification<any> {
  protected rule() {
    return where<any>((x) => x.price.lt(0.25));
  }
}

const rules = (builders: Record<string, (x: any) => Specification<any>>) =>
  Object.entries(builders).map(([name, build]) => [name, where<any>(build)] as const);

/** One of each kind of condition that a table can answer. */
export const CONDITIONS = rules({
  isNull: (x) => x.name.isNull(),
  isNotNull: (x) => x.at.isNotNull(),
  'an absent object': (x) => x.address.isNull(),
  eq: (x) => x.name.eq('ann'),
  'eq a boolean': (x) => x.active.eq(true),
  'eq a uuid': (x) => x.token.eq(token(7)),
  'eq a Date': (x) => x.at.eq(day(2)),
  ne: (x) => x.count.ne(2),
  gt: (x) => x.count.gt(1),
  gte: (x) => x.serial.gte(2n ** 60n - 1n),
  lt: (x) => x.at.lt(day(3)),
  lte: (x) => x.name.lte('ann'),
  between: (x) => x.count.between(1, 3),
  'between Dates': (x) => x.at.between(day(2), day(3)),
  'not between': (x) => x.price.between(0.1, 0.35).not(),
  'gte and lte': (x) => x.count.gte(1).and(x.count.lte(3)),
  'between, and more': (x) => allOf(x.count.between(0, 3), x.active.eq(true)),
  in: (x) => x.count.in([3, 0]),
  'in, with null': (x) => x.count.in([3, null]),
  'in null alone': (x) => x.count.in([null]),
  'in nothing': (x) => x.count.in([]),
  'notIn, with null': (x) => x.name.notIn(['ann', null]),
  contains: (x) => x.name.contains('"'),
  startsWith: (x) => x.name.startsWith('a'),
  endsWith: (x) => x.name.endsWith('e'),
  'ignoring case': (x) => x.name.ignoringCase().in(['åSE', 'BO']),
  length: (x) => x.name.length().between(3, 4),
  'two fields': (x) => x.count.lt(x.id),
  matches: (x) => x.address.matches((address: any) => address.city.eq('Oslo')),
  or: (x) => anyOf(x.name.isNull(), x.count.eq(0)),
  'not not': (x) => x.count.eq(2).not().not(),
  named: () => new Cheap(),
});

export const RULES = [
  ...CONDITIONS,
  ...rules({
    some: (x) => x.lines.some((line: any) => line.price.gt(2)),
    every: (x) => x.lines.every((line: any) => line.price.gt(1)),
    none: (x) => x.lines.none((line: any) => line.price.eq(3)),
    includes: (x) => x.tags.includes('b'),
    isEmpty: (x) => x.tags.isEmpty(),
    'the length of a list': (x) => x.tags.length().gte(2),
    infinity: (x) => x.price.gt(-Infinity),
    unique: () => unique({ name: 'ANN' }, 'name').ignoringCase(),
  }),
];

export const ORDERINGS = Object.keys(FIELDS).flatMap((field) =>
  (['asc', 'desc'] as const).map((direction) => ({ [field]: direction })),
);

type Key = (entity: any) => Specification<any>;

export const KEYS: (readonly [string, Key])[] = [
  ...Object.keys(FIELDS).map((field) => [field, (own: any) => unique(own, field)] as const),
  ['two fields', (own) => unique(own, 'name', 'count')],
  ['ignoring case', (own) => unique(own, 'name', 'token').ignoringCase()],
  ['nulls equal', (own) => unique(own, 'price', 'at').nullsEqual()],
  ['two keys', (own) => unique(own, 'name').or(unique(own, 'serial'))],
  ['a key and more', (own) => unique(own, 'name').and(new Cheap())],
  ['no key', () => new Cheap()],
];

export const SCOPED_KEYS = CONDITIONS.map(
  ([name, scope]) => [`among: ${name}`, (own: any) => unique(own, 'name').among(scope)] as const,
);

/** Its values make the names of locks. */
export const LOCKED = { ...ROWS[4], id: undefined, name: 'Å "İ" ς', count: -3 };

/** Values that loading rounds, so that a cursor must hold more than the entity does. */
export const FINE = {
  definition: { name: 'fine', key: 'id', columns: { id: 'integer', at: 'datetime', price: 'number' } },
  types: { postgres: { price: 'numeric(30, 20)' }, mariadb: { price: 'decimal(30, 20)' } },
  insert: (dialect: string) =>
    `insert into fine (id, at, price) values ${[3, 1, 2]
      .map((n, index) => {
        const at = `2024-01-31T12:00:00.000${n}00Z`;
        return `(${index + 1}, '${dialect === 'mariadb' ? at.slice(0, -1) : at}', 0.1000000000000000000${n})`;
      })
      .join()}`,
} as const;
