import { everything, mapRepository, unique } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { repositoryContract } from 'specwise/testing';
import { expectAgreement } from '../../support/agreement.js';
import { LONG, rules, valuesOf } from '../../support/arbitraries.js';
import { pagesOf, rule } from '../../support/pages.js';
import { failure, onEveryStore } from '../../support/stores.js';
import fc from 'fast-check';

class Address {
  constructor(
    readonly country: string,
    readonly street: string | null,
  ) {}
}

class User {
  readonly #props: any;
  constructor(props: any) {
    this.#props = props;
  }
  get id() {
    return this.#props.id;
  }
  getProps() {
    return this.#props;
  }
  getEmail() {
    return this.#props.email;
  }
  uniqueness(): any {
    return unique<User>(this, 'getEmail()').ignoringCase();
  }
  invariants(): any {
    return rule((user) => user.getProps().address.country.ne('XX'));
  }
}

const TEAMS = { name: 'teams', key: 'id', columns: { id: 'integer', title: 'text' } };
const ROWS: any = {
  name: 'users',
  key: 'id',
  columns: { id: 'integer', emailAddress: 'text', country: 'text', street: 'text', secret: 'text' },
  relations: { team: { one: TEAMS, foreignKey: 'team_id', load: false } },
};
const MAPPING = {
  toDomain: ({ id, emailAddress, country, street, secret, team }: any) =>
    new User({
      id,
      email: { value: emailAddress },
      address: new Address(country, street),
      secret: secret?.slice(4),
      team,
    }),
  toRecord(user: User) {
    const { id, email, address, secret, team } = user.getProps();
    return { id, emailAddress: email.value, ...address, secret: secret && `enc:${secret}`, team };
  },
  fields: { 'email.value': 'emailAddress', 'getProps()': '', 'getProps().address': '' },
};
const user = (value: string, country = 'PE', more = {}) =>
  new User({ email: { value }, address: new Address(country, null), ...more });
const livesIn = (country: string) => rule((own) => own.getProps().address.country.eq(country));
const emailsOf = (users: User[]) => users.map((own) => own.getEmail().value);

onEveryStore((fixture) => {
  let rows: any;
  let users: any;
  beforeEach(async () => {
    rows = await fixture.repository(ROWS);
    users = mapRepository(rows, MAPPING);
  });

  test('every read speaks of the domain class, and gives instances of it', async () => {
    await users.saveAll([user('b'), user('a'), user('c', 'NO')]);
    const orderBy = { 'getEmail().value': 'asc' };
    const streamed = [];
    for await (const own of users.stream(livesIn('PE'), { orderBy })) streamed.push(own);

    expect(emailsOf(await users.find(livesIn('PE'), { orderBy }))).toEqual(['a', 'b']);
    expect(emailsOf(streamed)).toEqual(['a', 'b']);
    expect(await pagesOf(users, 2, orderBy)).toEqual([[2, 1], [3]]);
    expect(
      emailsOf([
        await users.findFirst(everything(), { orderBy }),
        await users.getOne(livesIn('NO')),
        await users.findByKey(1),
      ]),
    ).toEqual(['a', 'c', 'b']);
    expect(
      await users.findOne(rule((own) => own.getProps().address.eq(new Address('NO', null)))),
    ).toBeInstanceOf(User);
    expect([
      await users.count(livesIn('PE')),
      await users.exists(livesIn('SE')),
      await users.findOneOr(livesIn('SE'), 'nobody'),
    ]).toEqual([2, false, 'nobody']);
    expect(await users.removeWhere(livesIn('PE'))).toBe(2);
  });

  test('a save goes through the mapper, and is held to the rules of the class', async () => {
    await users.save(user('ada', 'PE', { secret: 'x' }));

    expect(await rows.find()).toMatchObject([{ secret: 'enc:x' }]);
    expect((await failure(users.add(user('ADA')))).violations).toMatchObject([
      { fields: ['getEmail().value'] },
    ]);
    expect(await users.check(user('Ada', 'XX'))).toMatchObject([
      { fields: ['getProps().address.country'] },
      { fields: ['getEmail().value'] },
    ]);
    expect((await failure(users.saveAll([user('bo'), user('BO')]))).code).toBe('UNIQUENESS');
    expect(await users.count()).toBe(1);
  });

  test('a race has one winner, with and without the index of the class', async () => {
    for (const email of ['a', 'b']) {
      const outcomes = await Promise.allSettled(Array.from({ length: 8 }, () => users.save(user(email))));
      expect(outcomes.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
      if (email === 'a') await fixture.index(users, user('sample'));
    }
    // Only the index can refuse a row that goes round the class.
    if (fixture.isSql) expect((await failure(rows.save({ emailAddress: 'A' }))).code).toBe('UNIQUENESS');
  });

  test('within and including work in terms of the class', async () => {
    const team = await fixture.store.repository<any>(TEAMS as any).save({ title: 'blue' });
    const [, outside] = await users.saveAll([user('a', 'PE', { team }), user('b', 'NO')]);
    const local = users.within(livesIn('PE')).including('getProps().team');

    expect((await local.find()).map((own: User) => own.getProps().team)).toEqual([team]);
    expect((await failure(local.save(user('c', 'NO')))).code).toBe('VALIDATION');
    await local.remove(outside);
    expect(await users.count()).toBe(2);
  });

  test('a field that the mapper changes is refused by both names, and nothing is removed', async () => {
    await users.save(user('a', 'PE', { secret: 'x' }));
    const bySecret = rule((own) => own.getProps().secret.ne('x'));

    for (const method of ['find', 'count', 'exists', 'removeWhere'])
      expect((await failure(users[method](bySecret))).message).toMatch(
        /getProps\(\)\.secret differs from secret/,
      );
    expect(await users.count()).toBe(1);
  });

  test('a mapper that changes one value among many is refused by the read that meets it', async () => {
    await rows.saveAll(
      Array.from({ length: 120 }, (_, n) => ({ emailAddress: `u${n}`, country: n === 110 ? 'pe' : 'PE' })),
    );
    const shouting = mapRepository(rows, {
      ...MAPPING,
      toDomain: (row: any) => MAPPING.toDomain({ ...row, country: row.country.toUpperCase() }),
    });

    expect(await shouting.find(livesIn('PE'))).toHaveLength(119);
    await expect(shouting.find(livesIn('NO').not())).rejects.toThrow(
      'getProps().address.country differs from country',
    );
  });

  test('a wrong entry in fields stores no duplicate', async () => {
    const wrong = mapRepository(rows, { ...MAPPING, fields: { ...MAPPING.fields, 'email.value': 'street' } });

    expect((await failure(wrong.save(user('a')))).code).toBe('MAPPING');
    expect(await rows.count()).toBe(0);
  });

  test.each([
    ['toDomain', () => undefined, 'toDomain() of users returned undefined'],
    ['toDomain', () => Promise.reject(new Error('no key')), 'toDomain() of users threw (see cause). It must'],
    ['toRecord', () => null, 'toRecord() of users returned null'],
    ['toRecord', () => JSON.parse('{'), 'toRecord() of users threw'],
  ])('a %s that fails is named, and nothing is stored', async (direction, convert, message) => {
    const broken = mapRepository(rows, { ...MAPPING, [direction]: convert });

    await expect(broken.save(user('a'))).rejects.toThrow(message);
    expect(await rows.count()).toBe(0);
  });

  test('a path that the row lacks is named, with the fields that it has', async () => {
    expect(() => mapRepository(rows, { ...MAPPING, fields: { email: 'emial' } })).toThrow(
      'maps email to emial, which the rows of users lack. Use one of: id, emailAddress',
    );
    await expect(users.find(rule((own) => own.getAge().gt(1)))).rejects.toThrow(
      'The rule reads getAge(), but the rows of users have no age',
    );
    await expect(users.find(rule((own) => own.getEmail().satisfies(Boolean)))).rejects.toThrow(
      'runs JavaScript on the domain class',
    );
  });

  test(
    'a random rule finds the entities that satisfy it, through renamed objects and lists',
    async () => {
      const shape: any = {
        name: { first: 'text' },
        age: 'integer',
        pets: [{ kind: 'text', born: { at: 'datetime' } }],
      };
      const animals = {
        name: 'animals',
        key: 'id',
        columns: { id: 'integer', species: 'text', bornAt: 'datetime' },
      };
      const people = mapRepository(
        await fixture.repository<any>({
          name: 'people',
          key: 'id',
          columns: { id: 'integer', given: 'text', age: 'integer' },
          relations: { animals: { many: animals as any, foreignKey: 'owner_id' } },
        }),
        {
          toDomain: ({ id, given, age, animals: list }) => ({
            id,
            age,
            name: given === null ? null : { first: given },
            pets: list.map(({ species, bornAt }: any) => ({ kind: species, born: bornAt && { at: bornAt } })),
          }),
          toRecord: ({ name, age, pets }: any) => ({
            given: name?.first,
            age,
            animals: (pets ?? []).map((pet: any) => ({ species: pet?.kind, bornAt: pet?.born?.at })),
          }),
          fields: {
            'name.first': 'given',
            pets: 'animals',
            'pets.kind': 'animals.species',
            'pets.born.at': 'animals.bornAt',
          },
        },
      );
      const saved = await people.saveAll(fc.sample(valuesOf(shape), { seed: 3, numRuns: 25 }));

      await expectAgreement(saved, rules(shape, { mistyped: false }), (any) => people.find(any));
    },
    LONG,
  );
});

describe('a mapped repository keeps the contract of any repository', () => {
  const open = (definition: any) =>
    mapRepository(new MemoryStore().repository<any>(definition), {
      toDomain: (row) => ({ ...row }),
      toRecord: (own) => ({ ...own }),
    });
  for (const { name, run } of repositoryContract(open)) test(name, run);
});

test('an object that no store has made, or a misspelt option, is refused', () => {
  const rows = new MemoryStore().repository(ROWS);

  expect(() => mapRepository({} as any, MAPPING)).toThrow('Pass the result of store.repository()');
  expect(() => mapRepository(rows, { ...MAPPING, fields: undefined, feilds: {} } as any)).toThrow(
    'Did you mean fields?',
  );
  expect(() => mapRepository(rows, { toDomain: MAPPING.toDomain } as any)).toThrow(
    'got undefined as toRecord',
  );
});
