import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import {
  deserialize,
  InvalidDocumentError,
  PredicateSpecification,
  serialize,
  Specification,
  unique,
  UntranslatableError,
  where,
} from 'specwise';
import { LONG, rules, runs, type Shape, valuesOf } from '../../support/arbitraries.js';
import { order, OrdersOver, Unprocessed } from '../../support/orders.js';

const fields = {
  name: 'text',
  total: 'number',
  serial: 'bigint',
  paid: 'boolean',
  at: 'datetime',
  'customer.country': 'text',
  'lines.price': 'number',
  tags: 'text',
  extra: 'json',
  status: 'text',
  processed: 'boolean',
} as const;
const SHAPE: Shape = {
  name: 'text',
  total: 'number',
  serial: 'bigint',
  paid: 'boolean',
  at: 'datetime',
  customer: { country: 'text' },
  lines: [{ price: 'number' }],
  tags: ['text'],
};

const read = (rule: unknown) => deserialize<any>({ version: 1, rule }, { fields });
const roundTrip = (rule: Specification<any>) => deserialize<any>(JSON.stringify(serialize(rule)), { fields });

function refusal(attempt: () => unknown): InvalidDocumentError {
  try {
    attempt();
  } catch (error) {
    expect(error).toBeInstanceOf(InvalidDocumentError);
    return error as InvalidDocumentError;
  }
  throw new Error('The document was accepted.');
}

// Users have stored such documents. Add to the file, and never change what is in it.
test.each<any>(JSON.parse(readFileSync(join(__dirname, 'version-1.json'), 'utf8')))(
  'version 1 reads as $prints',
  ({ prints, rule, shorthand }) => {
    expect(String(read(rule))).toBe(prints);
    if (!shorthand) expect(serialize(read(rule))).toEqual({ version: 1, rule });
  },
);

test(
  'any rule comes back equal',
  () => {
    fc.assert(
      fc.property(rules(SHAPE, { mistyped: false }), (rule) => roundTrip(rule).equals(rule)),
      runs(1500),
    );
  },
  LONG,
);

test('a rule about the entity itself, and an order that ignores case, come back equal', () => {
  const rule = where<any>((x) => x.isNotNull().and(x.name.lt(x.status.ignoringCase())));

  expect(roundTrip(rule).equals(rule)).toBe(true);
});

test('rule names survive in violations', () => {
  const rule = new OrdersOver(500).and(new Unprocessed()).and(unique(order(), 'total'));
  const candidate = order({ processed: true, total: 7 });

  expect(roundTrip(rule).violations(candidate)).toEqual(rule.violations(candidate));
  expect(rule.violations(candidate).map((violation) => violation.rule)).toEqual([
    'OrdersOver',
    'Unprocessed',
    'unique',
  ]);
});

test('code is refused by name', () => {
  class Lucky extends PredicateSpecification<any> {
    isSatisfiedBy = () => true;
  }
  class Whole extends Specification<any> {
    protected rule() {
      return where<any>((x) => x.total.satisfies(Number.isInteger));
    }
  }

  expect(() => serialize(new Lucky().not())).toThrow(/^Lucky runs JavaScript and cannot be serialized/);
  expect(() => serialize(new Whole())).toThrow(/^satisfies\(isInteger\) on total in Whole runs JavaScript/);
  expect(() => serialize(where<any>((x) => x[''].eq(1)))).toThrow(
    'The field "" cannot be written as a dotted path',
  );
  expect(() => serialize(where<any>((x) => x['a.b'].eq(1)))).toThrow(UntranslatableError);
});

test.each<[object | null, string, string]>([
  [{ op: 'eq', field: 'password', value: 'a' }, '.field', '"password" is not allowed'],
  [{ op: 'isNull', field: '__proto__' }, '.field', 'not allowed'],
  [{ op: 'isNull', field: 'constructor' }, '.field', 'not allowed'],
  [{ op: 'eq', field: 'name.length', value: 1 }, '.field', 'not allowed'],
  [
    { op: 'some', field: 'lines', rule: { op: 'gt', field: 'total', value: 1 } },
    '.rule.field',
    '"lines.total" is not allowed',
  ],
  [{ op: 'eq', field: 'name', other: { field: 'password' } }, '.other.field', 'not allowed'],
  [{ op: 'eq', field: 'name', other: { field: 'total' } }, '.other', 'not values of one type'],
  [{ op: 'eq', field: 'extra', value: 1 }, '.field', 'no path into it is allowed'],
  [{ op: 'satisfies', field: 'name' }, '.op', '"satisfies" is not an operator'],
  [{ op: 'constructor', field: 'name' }, '.op', 'not an operator'],
  [
    {
      op: 'or',
      rules: [
        { op: 'isNull', field: 'at' },
        { op: 'gt', field: 'total', value: '5' },
      ],
    },
    '.rules[1].value',
    'total cannot be compared with text. Write a number',
  ],
  [{ op: 'in', field: 'serial', values: [null, 1] }, '.values[1]', 'Write {"bigint"'],
  [{ op: 'in', field: 'name', values: 'a' }, '.values', 'found text. Write a list'],
  [{ op: 'eq', field: 'customer', value: 'a' }, '.value', 'Name one of its fields'],
  [{ op: 'eq', field: 'name' }, '.value', 'found nothing'],
  [{ op: 'eq', field: 'name', value: '\uD800' }, '.value', 'lone surrogate'],
  [{ op: 'eq', field: 'at', value: { date: '2024-02-30T00:00:00.000Z' } }, '.value', 'Write a value'],
  [{ op: 'eq', field: 'at', value: { date: '2024-02-01T00:00:00' } }, '.value', 'Write a value'],
  [{ op: 'eq', field: 'serial', value: { bigint: '0x10' } }, '.value', 'Write a value'],
  [{ op: 'eq', field: 'total', value: { number: 'NaN' } }, '.value', 'Write a value'],
  [{ op: 'contains', field: 'total', value: 1 }, '.op', 'does not fit the type of total'],
  [{ op: 'gt', field: 'paid', value: true }, '.op', 'does not fit the type of paid'],
  [{ op: 'gt', field: 'name', view: 'ignoringCase', value: 'a' }, '.view', 'does not take this view'],
  [{ op: 'eq', field: 'total', view: 'length', value: 1 }, '.view', 'total is not text'],
  [{ op: 'eq', field: 'name', view: 'upper', value: 'a' }, '.view', 'no view'],
  [{ op: 'eq', field: 'name', value: 'a', ignoreCase: true }, '', '"ignoreCase" does not belong here'],
  [{ op: 'named', name: 1, rule: {} }, '.name', 'Write text'],
  [{ op: 'eq', field: 'total', value: { number: '1Infinity' } }, '.value', 'Write a value'],
  [{ op: 'eq', field: 'total', value: { number: 'Infinity1' } }, '.value', 'Write a value'],
  [{ op: 'eq', field: 'serial', value: { number: '1' } }, '.value', 'Write a value'],
  [{ op: 'eq', field: 'serial', value: { bigint: 1 } }, '.value', 'Write a value'],
  [{ op: 'eq', field: 'total', value: { date: 'Infinity' } }, '.value', 'Write a value'],
  [{ op: 'eq', field: 'at', value: { bigint: '2024-01-31T12:00:00.000Z' } }, '.value', 'Write a value'],
  [{ op: 'eq', field: 'serial', value: { bigint: '1', unit: 'kg' } }, '.value', 'Write a value'],
  [
    { op: 'eq', field: 'name', view: 'length', value: 'a' },
    '.value',
    'the length of name cannot be compared',
  ],
  [{ op: 'endsWith', field: 'total', value: 1 }, '.op', 'does not fit the type of total'],
  [{ op: 'isNull', field: 'name', view: 'length' }, '', '"view" does not belong here. Use only: op, field'],
  [{ op: 'xor', rules: [] }, '.op', 'Use one of: and, or, not, named, isNull'],
  [
    { op: 'isNull', field: 'x'.repeat(61) },
    '.field',
    `"${'x'.repeat(60)}…" is not allowed. Use one of: name, total`,
  ],
  [null, '', 'Write an object'],
])('%j is refused at its place', (rule, place, problem) => {
  expect(refusal(() => read(rule))).toMatchObject({
    code: 'INVALID_DOCUMENT',
    place: `$.rule${place}`,
    message: expect.stringContaining(problem),
  });
});

test('another version, broken JSON and a missing allow-list are refused', () => {
  expect(refusal(() => deserialize({ version: 2, query: {} }, { fields })).place).toBe('$.version');
  expect(refusal(() => deserialize('{', { fields })).message).toContain('not JSON');
  expect(() => deserialize('{}', undefined as any)).toThrow('Pass { fields, operators }');
  expect(() => deserialize('{}', { fields, limit: 1 } as any)).toThrow('deserialize() has no option limit');
  expect(() => deserialize('{}', {} as any)).toThrow('List what the rule may read');
  expect(() => deserialize('{}', { fields: { name: 'string' as any } })).toThrow('Use one of: text');
});

describe('limits', () => {
  const leaf = { op: 'isNull', field: 'name' };
  const nested = (depth: number) =>
    Array.from({ length: depth - 1 }).reduce((rule) => ({ op: 'not', rule }), leaf);
  const wide = (nodes: number) => ({ op: 'or', rules: Array(nodes - 1).fill(leaf) });
  const lists = (...lengths: number[]) => ({
    op: 'or',
    rules: lengths.map((length) => ({ op: 'in', field: 'total', values: Array(length).fill(1) })),
  });

  test('a document may reach each, and not pass it', () => {
    expect(
      [nested(64), wide(10_000), lists(50_000, 50_000)].map((rule) => read(rule).isSatisfiedBy({ total: 1 })),
    ).toEqual([false, true, true]);
    expect(refusal(() => read(nested(65))).message).toContain('more than 64 deep');
    const alternating = Array.from({ length: 64 }).reduce((rule) => ({ op: 'or', rules: [rule] }), leaf);
    expect(refusal(() => read(alternating)).message).toContain('more than 64 deep');
    expect(refusal(() => read(wide(10_001))).message).toContain('more than 10000 nodes');
    expect(refusal(() => read(lists(50_000, 50_001))).place).toBe('$.rule.rules[1].values');
  });

  test('what is far past one is refused without being read', () => {
    const cycle: any = { op: 'not' };
    cycle.rule = cycle;
    const doubling = Array.from({ length: 60 }).reduce((rule) => ({ op: 'and', rules: [rule, rule] }), leaf);
    const deepText = `{"version":1,"rule":${'{"op":"not","rule":'.repeat(200_000)}1${'}'.repeat(200_001)}`;

    expect(refusal(() => read(cycle)).message).toContain('deep');
    expect(refusal(() => read(doubling)).message).toContain('nodes');
    expect(refusal(() => read({ op: 'in', field: 'total', values: Array(2 ** 32 - 1) })).message).toContain(
      'list values',
    );
    expect(refusal(() => deserialize(deepText, { fields })).message).toContain('deep');
  });
});

test(
  'a damaged document is refused, or gives a rule that reads only allowed fields',
  () => {
    const words = fc.constantFrom(
      '__proto__',
      'constructor',
      'secret',
      'op',
      'rule',
      'rules',
      'field',
      'value',
      'view',
      'other',
      'length',
      'some',
      'matches',
      'eq',
      'in',
      '',
      '.',
      'name.',
      ...Object.keys(fields),
    );
    const junk = fc.oneof(
      words,
      fc.jsonValue({ maxDepth: 1 }),
      fc.dictionary(words, words, { maxKeys: 3 }),
      fc.constant(undefined),
    );
    const objectsIn = (value: any): any[] =>
      value && typeof value === 'object' ? [value, ...Object.values(value).flatMap(objectsIn)] : [];
    const names = new Set<string>();
    const watched = (value: any): any => {
      if (value?.constructor !== Object) return Array.isArray(value) ? value.map(watched) : value;
      return new Proxy(value, {
        get: (target, name) => (typeof name === 'string' && names.add(name), watched(target[name])),
      });
    };
    const rows = fc.sample(valuesOf(SHAPE), { seed: 1, numRuns: 5 }).map(watched);
    let accepted = 0;

    const property = fc.property(
      rules(SHAPE, {}, 2),
      fc.nat(),
      fc.nat(),
      fc.option(words, { freq: 2 }),
      junk,
      (rule, at, which, newKey, value) => {
        const document = JSON.parse(JSON.stringify(serialize(rule)));
        const objects = objectsIn(document);
        const target = objects[at % objects.length];
        const keys = Object.keys(target);
        Reflect.defineProperty(
          target,
          (Array.isArray(target) ? null : newKey) ?? keys[which % keys.length] ?? '0',
          { value, enumerable: true },
        );
        let result;
        try {
          result = deserialize<any>(JSON.stringify(document), { fields });
        } catch (error) {
          expect(error).toBeInstanceOf(InvalidDocumentError);
          return;
        }
        accepted++;
        try {
          for (const row of rows) expect(result.violations(row).length === 0).toBe(result.isSatisfiedBy(row));
        } catch (error: any) {
          // The allow-list does not say which holders are lists.
          expect(error.message).toContain('lines is a list');
        }
        expect(roundTrip(result).equals(result)).toBe(true);
      },
    );
    fc.assert(property, runs(4000));

    expect(accepted).toBeGreaterThan(0);
    expect(
      [...names].filter(
        (name) =>
          !['then', 'next'].includes(name) &&
          !Object.keys(fields).some((field) => field.split('.').includes(name)),
      ),
    ).toEqual([]);
  },
  LONG,
);
