import {
  ensureUnique,
  everything,
  invariantsOf,
  Specification,
  unique,
  UniquenessError,
  uniquenessOf,
  ValidationError,
  where,
} from 'specwise';
import { failure } from '../support/stores.js';

interface Row {
  id?: number;
  name: string | null;
  shelf?: number | null;
  live?: boolean;
  email?: { value: string } | null;
}

const live = where<Row>((row) => row.live.eq(true));

describe('a key', () => {
  test('matches the entities with the values that it was made from', () => {
    const entity = { name: 'a', shelf: 1 };
    const key = unique<Row>(entity, 'name', 'shelf');
    entity.name = 'changed';

    expect(
      key.filter([
        { name: 'a', shelf: 1 },
        { name: 'a', shelf: 2 },
        { name: 'A', shelf: 1 },
      ]),
    ).toEqual([{ name: 'a', shelf: 1 }]);
  });

  test('ignores case in its text fields only', () => {
    const key = unique<Row>({ name: 'Ärm', shelf: 1 }, 'name', 'shelf').ignoringCase();

    expect([
      key.isSatisfiedBy({ name: 'ärm', shelf: 1 }),
      key.isSatisfiedBy({ name: 'arm', shelf: 1 }),
    ]).toEqual([true, false]);
  });

  test('with an absent field clashes with nothing, unless nulls are equal', () => {
    const entity: Row = { name: 'a' };
    const key = unique(entity, 'name', 'shelf');

    expect([key.isSatisfiedBy(entity), key.nullsEqual().isSatisfiedBy({ name: 'a', shelf: null })]).toEqual([
      false,
      true,
    ]);
    expect(key.nullsEqual().isSatisfiedBy({ name: 'a', shelf: 1 })).toBe(false);
  });

  test('holds only between entities that are both in every scope', () => {
    const rows = [
      { name: 'a', live: true, shelf: 1 },
      { name: 'a', live: false, shelf: 1 },
      { name: 'a', live: true },
    ];
    const shelved = where<Row>((row) => row.shelf.isNotNull());
    const clashes = (row: Row) =>
      unique(row, 'name').among(live).ignoringCase().nullsEqual().among(shelved).filter(rows);

    expect(rows.map(clashes)).toEqual([[rows[0]], [], []]);
  });

  test('reaches into a value object, or takes it as a whole', () => {
    const entity: Row = { name: null, email: { value: 'a@b' } };

    expect(unique(entity, 'email.value').isSatisfiedBy(entity)).toBe(true);
    expect(unique(entity, 'email').equals(unique(entity, 'email.value'))).toBe(true);
  });

  test('needs an entity, fields and a real scope', () => {
    expect(() => unique({ a: 1 })).toThrow(
      'unique() got an object. Pass the entity and then its field names',
    );
    expect(() => unique('name' as any, 'a')).toThrow('unique() got text, text.');
    expect(() => unique({ a: 1 }, 'a', undefined as any)).toThrow('unique() got an object, text, undefined.');
    expect(() => unique<any>({ a: 1 }, '')).toThrow('Pass the entity');
    expect(() => unique({ a: 1 }, 'a').among(undefined as any)).toThrow('among() needs a specification');
  });
});

test('an entity that declares nothing clashes with nothing and is always valid', () => {
  expect([uniquenessOf({}).isSatisfiedBy({}), invariantsOf({}).isSatisfiedBy({})]).toEqual([false, true]);
});

test('a declaration that returns no specification is refused by name', () => {
  class Forgetful {
    uniqueness() {
      return undefined;
    }
  }

  expect(() => uniquenessOf(new Forgetful())).toThrow(
    'Forgetful.uniqueness() needs a specification, but got undefined',
  );
});

describe('ensureUnique', () => {
  class Wrapped extends Specification<Row> {
    protected rule(): Specification<Row> {
      return unique<Row>({ name: 'secret' }, 'name').ignoringCase();
    }
  }
  class Free extends Specification<Row> {
    protected rule(): Specification<Row> {
      return where((row) => row.shelf.gt(7));
    }
  }
  class Worded extends Free {
    protected override message(row: Row) {
      return `no room for ${String(row.name)}`;
    }
  }
  const row: Row = { name: 'secret', shelf: 7, live: true };
  const rules = [
    unique(row, 'name').among(live),
    unique(row, 'name', 'shelf'),
    new Wrapped(),
    new Free(),
    new Worded(),
    where<Row>((other) => other.shelf.eq(7).and(other.name.eq('secret'))),
    everything<Row>(),
  ] as Specification<Row>[];
  const entity = { ...row, uniqueness: () => rules.reduce((all, rule) => all.or(rule)) };

  test('asks once for each rule, with the declared instance', async () => {
    const exists = jest.fn().mockResolvedValue(false);
    await ensureUnique({ exists }, entity);

    expect(exists.mock.calls.map(([asked], index) => asked === rules[index])).toEqual(rules.map(() => true));
  });

  test('gives each rule its own violation, with no value in it', async () => {
    const error = await failure(ensureUnique({ exists: () => true }, entity));

    expect([
      error instanceof UniquenessError,
      error instanceof ValidationError,
      error.code,
      error.name,
    ]).toEqual([true, true, 'UNIQUENESS', 'UniquenessError']);
    expect(error.violations).toEqual([
      { rule: 'unique', fields: ['name'], message: 'name must be unique' },
      { rule: 'unique', fields: ['name', 'shelf'], message: 'the combination of name, shelf must be unique' },
      { rule: 'Wrapped', fields: ['name'], message: 'name must be unique, ignoring case' },
      { rule: 'Free', fields: ['shelf'], message: 'a stored entity clashes with this one on shelf (Free)' },
      { rule: 'Worded', fields: ['shelf'], message: 'no room for secret' },
      {
        rule: 'where',
        fields: ['shelf', 'name'],
        message: 'a stored entity clashes with this one on shelf, name',
      },
      { rule: 'where', fields: [], message: 'a stored entity clashes with this one' },
    ]);
    expect(error.message).toMatch(/^The entity was refused: name must be unique; the combination/);
  });

  test('leaves out the row with the same key, even key 0', async () => {
    const exists = jest.fn().mockResolvedValue(false);
    const keyed = { code: 0, name: 'a', uniqueness: () => unique({ name: 'a' }, 'name') };
    await ensureUnique({ exists }, keyed, { key: 'code' });
    await ensureUnique({ exists }, { ...keyed, id: 3 });

    expect(exists.mock.calls.map(String)).toEqual([
      'unique(name = "a") and code != 0',
      'unique(name = "a") and id != 3',
    ]);
    await expect(ensureUnique({ exists }, { ...keyed, id: {} })).rejects.toThrow(
      'The key field id got an object',
    );
  });

  test('refuses the answer of an unstubbed mock', async () => {
    await expect(ensureUnique({ exists: jest.fn() }, entity)).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining('exists() answered undefined'),
    });
  });
});

test('a ValidationError is not a UniquenessError', () => {
  const error = new ValidationError([]);

  expect([error instanceof UniquenessError, error.code, error.name]).toEqual([
    false,
    'VALIDATION',
    'ValidationError',
  ]);
});
