import {
  everything,
  MappingError,
  PredicateSpecification,
  Specification,
  unique,
  type Uniqueness,
  UntranslatableError,
  where,
} from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { failure, onEveryStore } from '../../support/stores.js';

class Email {
  constructor(readonly value: string) {}
  get domain() {
    return this.value.split('@')[1];
  }
}

class Member {
  id?: number;
  constructor(public email: Email) {}
  uniqueness(): Uniqueness {
    return unique(this, 'email.value');
  }
}

class Sealed {
  readonly #id: number | undefined;
  readonly #name: string;
  constructor(id: number | undefined, name: string) {
    this.#id = id;
    this.#name = name;
  }
  get id() {
    return this.#id;
  }
  get name() {
    return this.#name;
  }
  uniqueness(): Uniqueness {
    return unique(this, 'name');
  }
}

class Anything extends PredicateSpecification<unknown> {
  isSatisfiedBy() {
    return true;
  }
}

const ALL_TYPES = {
  id: 'integer',
  text: 'text',
  uuid: 'uuid',
  integer: 'integer',
  bigint: 'bigint',
  number: 'number',
  boolean: 'boolean',
  datetime: 'datetime',
  json: 'json',
} as const;
const things = { name: 'things', key: 'id', columns: ALL_TYPES } as const;

onEveryStore((fixture) => {
  test('every type of value comes back as it went in', async () => {
    const repository = await fixture.repository<any>(things);
    const rows = [
      {
        id: 0,
        text: '',
        uuid: '00000000-0000-0000-0000-000000000000',
        integer: -(2 ** 53) + 1,
        bigint: -(2n ** 63n),
        number: 5e-324,
        boolean: false,
        datetime: new Date('0001-01-01T00:00:00.000Z'),
        json: 'text',
      },
      {
        id: 1,
        text: '😀\n\\',
        uuid: 'ffffffff-ffff-4fff-bfff-ffffffffffff',
        integer: 2 ** 53 - 1,
        bigint: 2n ** 63n - 1n,
        number: Number.MAX_VALUE,
        boolean: true,
        datetime: new Date('9999-12-31T23:59:59.999Z'),
        json: { a: [1, null, '"'] },
      },
      {
        id: 2,
        text: null,
        uuid: null,
        integer: null,
        bigint: null,
        number: null,
        boolean: null,
        datetime: null,
        json: null,
      },
      {
        id: 3,
        text: '007',
        uuid: null,
        integer: 0,
        bigint: 0n,
        number: 0.1 + 0.2,
        boolean: null,
        datetime: new Date(-1),
        json: 5,
      },
    ];

    for (const row of rows) expect(await repository.save(row)).toStrictEqual(row);
    const shifted = rows.map((row) => ({ ...row, id: (row.id + 1) % 4 }));
    expect(await repository.saveAll(shifted)).toStrictEqual(shifted);
    await repository.removeWhere(everything());
    expect(await repository.saveAll(rows)).toStrictEqual(rows);
    expect(await repository.find()).toStrictEqual(rows);
  });

  test.each<[string, unknown]>([
    ['text', 5],
    ['text', 'a\0'],
    ['text', '\uD800'],
    ['uuid', 'a0000000000040008000000000000000'],
    ['integer', 2.5],
    ['integer', '1'],
    ['bigint', 1],
    ['bigint', 2n ** 63n],
    ['number', NaN],
    ['number', Infinity],
    ['boolean', 1],
    ['datetime', '2024-01-01'],
    ['datetime', new Date(NaN)],
    ['datetime', new Date(8e15)],
    ['json', { at: new Date() }],
    ['json', [undefined]],
    ['json', { n: NaN }],
  ])('a %s column refuses row %#, and nothing is written', async (field, value) => {
    const repository = await fixture.repository<any>(things);
    const error = await failure(repository.saveAll([{}, { [field]: value }]));

    expect(error).toMatchObject({ code: 'VALIDATION', violations: [{ rule: 'column', fields: [field] }] });
    expect(await repository.check({ [field]: value })).toEqual(error.violations);
    expect(await repository.count()).toBe(0);
  });

  test("results pass Jest's strict comparison, whatever realm the driver is from", async () => {
    const repository = await fixture.repository<any>({
      name: 'plain',
      key: 'id',
      columns: { id: 'integer' },
    });
    await repository.save({});

    expect(await repository.find()).toStrictEqual([{ id: 1 }]);
    expect((await repository.find()) instanceof Array).toBe(true);
  });

  test('callers never share an object with the store', async () => {
    const repository = await fixture.repository<any>(things);
    const original = { json: { tags: ['a'] }, datetime: new Date(5) };
    const saving = repository.save(original);
    original.json.tags.push('while saving');
    original.datetime.setTime(0);
    const saved = await saving;
    saved.json.tags.push('on the result');
    (await repository.findByKey(saved.id)).json.tags.push('on a loaded copy');
    (await repository.findByKey(saved.id)).datetime.setTime(0);

    expect(await repository.find()).toMatchObject([{ json: { tags: ['a'] }, datetime: new Date(5) }]);
    expect(original).not.toHaveProperty('id');
  });

  test('a class with a value object keeps its class and its rules', async () => {
    const members = await fixture.repository<Member>({
      name: 'members',
      key: 'id',
      columns: { id: 'integer', 'email.value': { name: 'email', type: 'text' } },
      create: ({ id, email }) => Object.assign(new Member(new Email(email.value)), { id }),
    });
    await members.save(new Member(new Email('a@one.example')));
    const other = await members.save(new Member(new Email('b@two.example')));

    expect(other.email.domain).toBe('two.example');
    other.email = new Email('a@one.example');
    await expect(members.save(other)).rejects.toThrow('email.value must be unique');
  });

  test('a class with getters over private state is saved through its columns', async () => {
    const sealed = await fixture.repository<Sealed>({
      name: 'sealed',
      key: 'id',
      columns: { id: 'integer', name: 'text' },
      create: ({ id, name }) => new Sealed(id, name),
    });
    await sealed.save(new Sealed(undefined, 'a'));
    const found = await sealed.getOne(where((entity) => entity.name.eq('a')));

    expect([found instanceof Sealed, found.id, found.name]).toEqual([true, 1, 'a']);
    await expect(sealed.save(new Sealed(undefined, 'a'))).rejects.toThrow('name must be unique');
  });

  test('an inner object whose columns are all null loads as null', async () => {
    const people = await fixture.repository<any>({
      name: 'people',
      key: 'id',
      columns: { id: 'integer', 'home.city': 'text', 'home.at.lat': 'number' },
    });
    await people.saveAll([{}, { home: { city: null } }, { home: { city: 'Oslo' } }]);

    expect((await people.find()).map(({ home }) => home)).toEqual([null, null, { city: 'Oslo', at: null }]);
    expect(await people.count(where((person: any) => person.home.isNull()))).toBe(2);
  });

  test('what would lose its class or its rules needs create', async () => {
    const plain = await fixture.repository<any>({
      name: 'members',
      key: 'id',
      columns: { id: 'integer', 'email.value': 'text' },
    });

    await expect(plain.save(new Member(new Email('a')))).rejects.toThrow(/class Member.*create function/);
    await expect(plain.save({ email: new Email('a') })).rejects.toThrow('a field of the class Email');
    await expect(plain.save({ uniqueness: everything })).rejects.toThrow('the method uniqueness()');
  });

  test('newKey makes the key of a new entity only', async () => {
    let made = 0;
    const tags = await fixture.repository<any>({
      name: 'tags',
      key: 'slug',
      newKey: () => `k${++made}`,
      columns: { slug: 'text' },
    });

    expect(await tags.saveAll([{}, { slug: 'own' }, { slug: 'own' }, {}])).toEqual([
      { slug: 'k1' },
      { slug: 'own' },
      { slug: 'own' },
      { slug: 'k2' },
    ]);
  });

  test('a table of nothing but a counted key can be saved to', async () => {
    const tickets = await fixture.repository<any>({ name: 'tickets', key: 'id', columns: { id: 'bigint' } });

    expect(await tickets.saveAll([{}, {}, {}, {}])).toEqual([1n, 2n, 3n, 4n].map((id) => ({ id })));
    expect(await tickets.save({ id: 1n })).toEqual({ id: 1n });
  });

  describe('bad input is refused with its cause, and nothing is written', () => {
    class Heavy extends Specification<any> {
      protected rule(): Specification<any> {
        return where((thing: any) => thing.weight.gt(5));
      }
    }
    const rule = (build: (o: any) => any) => where<any>(build);

    test.each<[(repository: any) => Promise<unknown>, string, string]>([
      [
        (r) => r.find(undefined, { orderBy: { wieght: 'asc' } }),
        'INVALID_ARGUMENT',
        'orderBy names wieght, which is not a column of things',
      ],
      [(r) => r.find(undefined, { orderBy: { json: 'asc' } }), 'INVALID_ARGUMENT', 'is in a json column'],
      [
        (r) => r.find(undefined, { orderBy: { id: 'asc; drop table things' } }),
        'INVALID_ARGUMENT',
        "Use 'asc' or 'desc'",
      ],
      [(r) => r.find(undefined, { orderBy: 'id' }), 'INVALID_ARGUMENT', 'orderBy is text'],
      [
        (r) => r.find(undefined, { limit: -1 }),
        'INVALID_ARGUMENT',
        'limit is -1. Pass a whole number, 0 or more',
      ],
      [(r) => r.find(undefined, { limit: '1' }), 'INVALID_ARGUMENT', 'limit is "1"'],
      [(r) => r.find(undefined, { offset: 0.5 }), 'INVALID_ARGUMENT', 'offset is 0.5'],
      [(r) => r.find(undefined, { take: 1 }), 'INVALID_ARGUMENT', 'find() has no option take'],
      [(r) => r.find({ id: 1 }), 'INVALID_SPECIFICATION', 'find() needs a specification, but got an object'],
      [(r) => r.findOne(undefined), 'INVALID_SPECIFICATION', 'findOne() needs a specification'],
      [(r) => r.removeWhere(undefined), 'INVALID_SPECIFICATION', 'removeWhere() needs a specification'],
      [
        (r) => r.removeWhere(new Heavy().not()),
        'UNTRANSLATABLE',
        'Heavy reads weight of things, which is not mapped',
      ],
      [(r) => r.count(rule((o) => o.json.a[0].eq(1))), 'UNTRANSLATABLE', "Write that step as at('0')"],
      [(r) => r.count(rule((o) => o.text.includes('a'))), 'UNTRANSLATABLE', 'it is not a many relation'],
      [
        (r) => r.removeWhere(everything().or(new Anything())),
        'UNTRANSLATABLE',
        'Anything runs JavaScript and cannot become SQL',
      ],
      [
        (r) => r.exists(rule((o) => o.text.satisfies(Boolean))),
        'UNTRANSLATABLE',
        ') on text runs JavaScript',
      ],
      [(r) => r.findByKey(undefined), 'INVALID_ARGUMENT', 'findByKey() of things needs the key id'],
      [(r) => r.remove({}), 'INVALID_ARGUMENT', 'remove() of things needs the key id'],
      [(r) => r.save([{}]), 'INVALID_ARGUMENT', 'save() needs an entity, but got a list'],
      [(r) => r.saveAll([{}, null]), 'INVALID_ARGUMENT', 'saveAll() needs an entity, but got null'],
      [(r) => r.saveAll({}), 'INVALID_ARGUMENT', 'Pass a list of entities'],
    ])('row %#', async (call, code, text) => {
      const repository = await fixture.repository<any>(things);
      await repository.save({});

      expect(await failure(call(repository))).toMatchObject({ code, message: expect.stringContaining(text) });
      expect(await repository.count()).toBe(1);
    });

    const loop: any = { name: 'loop', key: 'id', columns: { id: 'integer' } };
    loop.relations = { next: { one: loop, foreignKey: 'next_id' } };

    test.each<[object, string]>([
      [{ key: 'id' }, 'needs a name'],
      [{ name: 't', columns: ALL_TYPES }, 'needs a key'],
      [{ ...things, key: 'code' }, 'lacks a column for its key code'],
      [{ ...things, key: 'json' }, 'has a key of type json'],
      [{ ...things, version: 'text' }, 'lacks an integer column of its own for its version'],
      [{ ...things, columns: { id: 'int' } }, 'gives id the unknown type "int"'],
      [
        { ...things, columns: { id: 'integer', a: { name: 'id', type: 'text' } } },
        'maps two fields to the column id',
      ],
      [
        { ...things, columns: { id: 'integer', a: 'json', 'a.b': 'text' } },
        'maps both a.b and the object that holds it',
      ],
      [{ ...things, relations: { a: { one: things } } }, 'malformed relation a'],
      [
        { ...things, relations: { text: { one: { ...things }, foreignKey: 'f' } } },
        'both a column and a relation',
      ],
      [
        { ...things, relations: { a: { one: { ...things }, foreignKey: 'text' } } },
        'columns of different types',
      ],
      [
        { ...things, relations: { a: { one: { name: 'b', key: 'id' }, foreignKey: 'f' } } },
        'only one lists columns',
      ],
      [loop, 'is cyclic (loop -> loop)'],
    ])('mapping %#', (definition, text) => {
      expect(() => fixture.store.repository(definition as any)).toThrow(MappingError);
      expect(() => fixture.store.repository(definition as any)).toThrow(text);
    });
  });

  test('an isSatisfiedBy override is refused, never replaced by the rule that it overrides', async () => {
    class Overridden extends Specification<any> {
      protected rule() {
        return everything();
      }
      override isSatisfiedBy() {
        return false;
      }
    }

    await expect((await fixture.repository<any>(things)).find(new Overridden())).rejects.toThrow(
      UntranslatableError,
    );
  });
});

describe('MemoryStore with no columns', () => {
  const open = (extra = {}) => new MemoryStore().repository<any>({ name: 'any', key: 'id', ...extra });

  test('keeps the classes of public objects, and can query their getters', async () => {
    const members = open();
    await members.save(new Member(new Email('a@one.example')));
    const [found] = await members.find(where((member: any) => member.email.domain.eq('one.example')));

    expect([found instanceof Member, found.email instanceof Email]).toEqual([true, true]);
    await expect(members.save(new Member(new Email('a@one.example')))).rejects.toThrow('must be unique');
  });

  test('copies lists, maps, sets, bytes and cycles', async () => {
    const repository = open();
    const build = () => {
      const value: any = {
        id: 1,
        tags: ['a'],
        map: new Map([['k', { n: 1 }]]),
        set: new Set([1]),
        bytes: Buffer.from('a'),
        pattern: /a/,
      };
      return Object.assign(value, { inner: { owner: value } });
    };
    const original = build();
    for (const value of [original, await repository.save(original), await repository.findByKey(1)]) {
      value.tags.push('b');
      value.map.get('k').n++;
      value.set.clear();
      value.bytes[0] = 0;
    }

    expect(await repository.findByKey(1)).toEqual(build());
  });

  test('runs code, which cannot change what is stored', async () => {
    const repository = open();
    await repository.save({ tags: ['a'] });

    expect(
      await repository.count(where((row: any) => row.tags.satisfies((tags: string[]) => tags.push('b') > 0))),
    ).toBe(1);
    expect(await repository.find()).toEqual([{ id: 1, tags: ['a'] }]);
  });

  test('refuses state that it cannot copy, naming the class', async () => {
    const names = new WeakMap<object, string>();
    class Mapped {
      constructor() {
        names.set(this, 'a');
      }
      get name() {
        return names.get(this);
      }
    }
    class Arrowed {
      id?: number;
      describe = () => this.id;
    }

    await expect(open().save(new Sealed(1, 'a'))).rejects.toThrow(/Sealed.*columns.*create/);
    await expect(open().save({ inner: new Mapped() })).rejects.toThrow('Mapped');
    await expect(open().save(new Arrowed())).rejects.toThrow('Arrowed');
    expect(
      (
        await open({ create: (fields: object) => Object.assign(new Arrowed(), fields) }).save(new Arrowed())
      ).describe(),
    ).toBe(1);
  });

  test('refuses keys and orderings that make no sense', async () => {
    const repository = open();
    await repository.saveAll([{ n: 1 }, { n: 'a' }]);

    await expect(repository.save({ id: {} })).rejects.toThrow('The key id of any is an object');
    await expect(repository.find(undefined, { orderBy: { n: 'asc' } })).rejects.toThrow(
      'orderBy names n, which holds',
    );
  });
});
