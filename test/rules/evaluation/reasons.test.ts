import { allOf, ensureUnique, unique, where } from 'specwise';
import { order, OrdersOver, Unprocessed } from '../../support/orders.js';
import { failure, onEveryStore } from '../../support/stores.js';

const reasonsOf = (build: (fields: any) => any, candidate: unknown) =>
  where<any>(build)
    .violations(candidate)
    .flatMap(({ reasons }) => reasons);

test('a violation has the field, operator, operands and negation of each failed condition', () => {
  const rule = allOf(new OrdersOver(500), new Unprocessed());
  expect(rule.violations(order({ processed: true })).map(({ reasons }) => reasons)).toEqual([
    [{ field: 'total', operator: 'gt', operands: [500], negated: false }],
    [{ field: 'processed', operator: 'eq', operands: [false], negated: false }],
  ]);
});

test('reasons are not enumerable', () => {
  const [violation] = new OrdersOver(500).violations(order());
  expect(Object.keys(violation!)).toEqual(['rule', 'fields', 'message']);
});

test.each<[string, (u: any) => any, object[]]>([
  ['ne', (u) => u.a.ne(1), [{ field: 'a', operator: 'eq', operands: [1], negated: true }]],
  [
    'or',
    (u) => u.a.in([2, 3]).or(u.b.isNotNull()),
    [
      { operator: 'in', operands: [2, 3] },
      { field: 'b', operator: 'isNull', negated: true },
    ],
  ],
  ['a negated or', (u) => u.a.eq(1).or(u.a.eq(2)).not(), [{ operands: [1], negated: true }]],
  [
    'a view',
    (u) => u.name.length().between(2, 5),
    [{ view: 'length', operator: 'between', operands: [2, 5] }],
  ],
  ['asNumber', (u) => u.a.asNumber().gt('1.50'), [{ view: 'asNumber', operands: ['1.5'] }]],
  ['another field', (u) => u.a.gt(u.a), [{ field: 'a', otherField: 'a', operands: [] }]],
  [
    'a list',
    (u) => u.lines.some((line: any) => line.n.eq(1)),
    [{ field: 'lines', operator: 'some', conditions: [{ field: 'lines.n' }] }],
  ],
])('the reasons of %s', (_, build, expected) => {
  expect(reasonsOf(build, { a: 1, name: 'x', lines: [] })).toMatchObject(expected);
});

const USERS: any = {
  name: 'users',
  key: 'id',
  columns: { id: 'integer', email: 'text' },
  uniqueness: (user: any) => unique(user, 'email').withMessage('That address is taken').ignoringCase(),
};

onEveryStore((fixture) => {
  test("a clash has its key's own message, and the key of the stored row", async () => {
    const users = await fixture.repository<any>(USERS);
    await users.save({ id: 7, email: 'a@x' });
    const [violation] = (await failure(users.save({ email: 'A@x' }))).violations;
    expect(violation).toEqual({ rule: 'unique', fields: ['email'], message: 'That address is taken' });
    expect(violation.reasons).toEqual([
      { field: 'email', operator: 'unique', operands: ['A@x'], negated: false, view: 'ignoringCase', key: 7 },
    ]);
  });

  if (!fixture.isSql) return;

  test('a message changes neither the index nor the locks', async () => {
    const traces = [];
    for (const uniqueness of [USERS.uniqueness, (user: any) => unique(user, 'email').ignoringCase()]) {
      const users = await fixture.repository<any>({ ...USERS, uniqueness });
      fixture.statements = [];
      await users.save({ email: 'a@x' });
      const locks = fixture.statements.flatMap(
        ({ sql }) => sql.match(/:[0-9a-f]{16}'|integer\), -?\d+/g) ?? [],
      );
      expect(locks.length > 0).toBe(fixture.name !== 'sqlite');
      traces.push([users.uniqueIndexes({ email: '' }), locks]);
    }
    expect(traces[0]).toEqual(traces[1]);
  });
});

test('ensureUnique uses the message too', async () => {
  const user = { email: 'a', uniqueness: () => USERS.uniqueness({ email: 'a' }) };
  await expect(ensureUnique({ exists: () => true }, user)).rejects.toThrow('That address is taken');
});
