import { unique, ValidationError, where } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import * as v from 'valibot';
import { z } from 'zod';
import { failure, onEveryStore } from '../../support/stores.js';

const isFree = (name: string) => Promise.resolve(name !== 'root');
const SCHEMAS = {
  Zod: {
    user: z.object({
      name: z.string('no name').min(2, 'too short'),
      home: z.object({ city: z.string('no city') }),
    }),
    phone: z.object({ number: z.string().startsWith('+', 'no prefix') }),
    slow: z.object({ name: z.string().refine(isFree, 'reserved') }),
  },
  Valibot: {
    user: v.object({
      name: v.pipe(v.string('no name'), v.minLength(2, 'too short')),
      home: v.object({ city: v.string('no city') }),
    }),
    phone: v.object({ number: v.pipe(v.string(), v.startsWith('+', 'no prefix')) }),
    slow: v.objectAsync({ name: v.pipeAsync(v.string(), v.checkAsync(isFree, 'reserved')) }),
  },
};
const ada = { name: 'Ada', home: { city: 'London' }, age: 36 };

onEveryStore((fixture) => {
  describe.each(Object.entries(SCHEMAS))('with %s', (_, schemas) => {
    const open = (schema: (typeof schemas)['user' | 'slow'] = schemas.user) =>
      fixture.repository<any>({
        name: 'users',
        key: 'id',
        schema,
        columns: { id: 'integer', name: 'text', age: 'integer', 'home.city': { name: 'city', type: 'text' } },
        relations: {
          phones: {
            many: {
              name: 'phones',
              key: 'id',
              columns: { id: 'integer', number: 'text' },
              schema: schemas.phone,
            },
            foreignKey: 'user_id',
          },
        },
        invariants: (user) => where((own) => own.age.gte(user.name.length)),
        uniqueness: (user) => unique(user, 'name'),
      });

    test('issues become violations, those of children too, and nothing is written', async () => {
      const users = await open();

      const error = await failure(
        users.saveAll([
          ada,
          { name: 'A', home: { city: null }, age: 1, phones: [{ number: '+1' }, { number: '2' }] },
        ]),
      );

      expect(error).toBeInstanceOf(ValidationError);
      expect(error.violations).toEqual([
        { rule: 'schema', fields: ['name'], message: 'too short' },
        { rule: 'schema', fields: ['home.city'], message: 'no city' },
        { rule: 'schema', fields: ['phones.1.number'], message: 'phones.1: no prefix' },
      ]);
      expect(error.message).toContain('no city (home.city)');
      expect(await users.count()).toBe(0);
    });

    test('the schema comes before the invariants, and check lists both', async () => {
      const users = await open();
      const rulesOf = (violations: any[]) => violations.map(({ rule }) => rule);
      const twiceWrong = { ...ada, name: 'A', age: 0 };

      expect(rulesOf((await failure(users.save(twiceWrong))).violations)).toEqual(['schema']);
      expect(rulesOf(await users.check(twiceWrong))).toEqual(['schema', 'where']);
      expect(rulesOf((await failure(users.add({ ...ada, age: 0 }))).violations)).toEqual(['where']);
    });

    test('invariants that would throw on bad data give way to the schema', async () => {
      expect(await (await open()).check({ ...ada, name: null })).toMatchObject([{ message: 'no name' }]);
    });

    test('an asynchronous schema is awaited, and what it passed is what is saved', async () => {
      const users = await open(schemas.slow);
      const user = { ...ada };

      const saving = users.save(user);
      user.name = 'root';

      expect(await saving).toMatchObject(ada);
      expect(await failure(users.save(user))).toMatchObject({ violations: [{ message: 'reserved' }] });
    });
  });
});

test('what is no Standard Schema is refused', () => {
  expect(() =>
    new MemoryStore().repository<any>({ name: 'users', key: 'id', schema: 'sales' as any }),
  ).toThrow("as in 'sales.orders'");
});
