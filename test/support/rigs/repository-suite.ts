// What the repositories of every ORM store must do, on a database and in memory.
import fc from 'fast-check';
import { everything, unique } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { repositoryContract, storeContract } from 'specwise/testing';
import { z } from 'zod';
import { expectAgreement, ORM_VALUES } from '../agreement.js';
import { LONG, rules, runs, type Shape, valuesOf } from '../arbitraries.js';
import { COMPUTABLE, computedOrders, computedRules } from '../computed-rules.js';
import { ids, pagesOf, rule } from '../pages.js';
import { failure } from '../stores.js';
import { contractStore, type OpenRig, type Rig } from './rig.js';

const OWN: Shape = { email: 'text', age: 'integer', score: 'number', active: 'boolean', seenAt: 'datetime' };
export const SHAPE: Shape = {
  ...OWN,
  team: { name: 'text' },
  boss: { age: 'integer', team: { name: 'text' } },
  posts: [{ title: 'text' }],
};
const byEmail = (user: any) => unique(user, 'email').ignoringCase();

/** Fills the tables of `SHAPE`, and returns the users with their relations. */
export async function randomUsers(of: (model: any) => any, values: object = ORM_VALUES) {
  const sample = (shape: Shape, numRuns: number) => fc.sample(valuesOf(shape, values), { seed: 7, numRuns });
  const teams = await of('team').saveAll(sample({ name: 'text' }, 4));
  await of('user').saveAll(
    sample(OWN, 20).map((user, n) => ({
      ...user,
      team: teams[n % 5],
      boss: n > 3 ? { id: (n % 4) + 1 } : null,
    })),
  );
  await of('post').saveAll(
    sample({ title: 'text' }, 25).map((post, n) => ({ ...post, user: { id: (n % 13) + 1 } })),
  );
  return of('user').including('team', 'boss.team', 'posts').find();
}

/** `current` gives a store with empty tables for each test. `fails` names the contract's cases that show a documented limit. */
export function repositorySuite(
  open: OpenRig,
  current: () => { rig: Rig; store: any; dialect?: string },
  makeTables = () => Promise.resolve(),
  fails: string[] = [],
) {
  const of = (model: any, options?: object) => current().rig.repository(current().store, model, options);

  for (const { name, run } of repositoryContract(({ uniqueness, invariants, version }) =>
    of('item', { uniqueness, invariants, version }),
  ))
    test(name, run);

  describe('the store contract', () => {
    const lacks = open.lacks ?? [];
    const openStore = async () => {
      await makeTables();
      return contractStore(current().rig, current().store);
    };
    for (const { name, run } of storeContract(openStore, { lacks }))
      (fails.includes(name) ? test.failing : test)(name, run);
  });

  test(
    'a rule that computes finds what isSatisfiedBy selects, and a computed order pages as memory sorts',
    async () => {
      const users = of('user');
      const rows = await randomUsers(of, COMPUTABLE);
      const inMemory = new MemoryStore().repository<any>({ name: 'users', key: 'id' });
      await inMemory.saveAll(
        JSON.parse(JSON.stringify(rows), (name, value) =>
          name === 'seenAt' && value ? new Date(value) : value,
        ),
      );
      let refused = 0;
      // Outside UTC, SQL cannot tell the instant in a timestamp that TypeORM's driver reads in local time.
      const orRefused = (expected: unknown) => (error: Error) => {
        // MySQL's decimals have too few places for the product of two long doubles.
        if (current().dialect === 'mysql' && error.message.includes('more digits than'))
          return (refused++, expected);
        if (new Date(0).getTimezoneOffset() === 0) throw error;
        expect(error.message).toContain('in a time zone that SQL does not know');
        return (refused++, expected);
      };
      const anyRule = computedRules(SHAPE, { stored: ORM_VALUES });
      const property = fc.asyncProperty(
        anyRule,
        fc.option(computedOrders(SHAPE), { freq: 2 }),
        fc.nat(3),
        async (any, order, lot) => {
          const orderBy = (lot === 0 && order) || undefined;
          const expected = ids(await inMemory.find(any, { orderBy }));
          const found = orderBy
            ? pagesOf(users, 8, orderBy, any).then((pages) => pages.flat())
            : users.find(any).then(ids);
          expect(await found.catch(orRefused(expected))).toEqual(expected);
        },
      );

      await fc.assert(property, runs(150));
      const mixed = (user: any) => user.age.orElse(0.5).asc();
      expect((await pagesOf(users, 3, mixed)).flat()).toEqual(
        ids(await inMemory.find(undefined, { orderBy: mixed })),
      );
      expect(refused).toBeLessThan(runs(150).numRuns / 2);
    },
    LONG,
  );

  test(
    'a rule finds, sorts and pages what isSatisfiedBy selects, through relations',
    async () => {
      const users = of('user');
      const rows = await randomUsers(of);
      await expectAgreement(rows, rules(SHAPE, { stored: ORM_VALUES, mistyped: false }), (any) =>
        users.find(any),
      );
      for (const field of ['email', 'score', 'seenAt', 'team.name']) {
        const valueOf = (row: any) => field.split('.').reduce((value, name) => value?.[name], row) ?? null;
        const found = await users.including('team').find(undefined, { orderBy: { [field]: 'desc' } });
        expect((await pagesOf(users, 3, { [field]: 'desc' })).flat()).toEqual(ids(found));
        const present = found.map(valueOf).filter((value: unknown) => value !== null);
        expect(
          present
            .slice(1)
            .filter((value: unknown, at: number) => rule((it) => it.gt(present[at])).isSatisfiedBy(value)),
        ).toEqual([]);
      }
      expect(
        await users.pick(
          rule((user) => user.id.eq(5)),
          ['id', 'boss.team.name'],
        ),
      ).toEqual([{ id: 5, boss: { team: { name: rows[0].team.name } } }]);
    },
    LONG,
  );

  test("a schema, a reference's key and a composite key work", async () => {
    const users = of('user', {
      schema: z.object({ age: z.number() }),
      uniqueness: (user: any) => unique(user, 'team.id', 'age'),
    });
    const team = await of('team').save({});
    await users.save({ team, age: 1 });
    expect([
      (await failure(users.save({ team, age: 1 }))).code,
      (await failure(users.save({ age: 'one' }))).code,
    ]).toEqual(['UNIQUENESS', 'VALIDATION']);
    const seats = of('seat');
    const [first] = await seats.saveAll([
      { hall: 'a', number: 1 },
      { hall: 'a', number: 2 },
    ]);
    await seats.save({ ...first, holder: 'x' });
    expect(await seats.findByKey({ hall: 'a', number: 1 })).toEqual({ hall: 'a', number: 1, holder: 'x' });
    await seats.remove(first);
    expect(await seats.pick(everything(), ['number'])).toEqual([{ number: 2 }]);
  });

  test('within neither shows nor changes a row outside', async () => {
    const all = of('user', { relations: ['boss'] });
    const theirs = await all.save({ tenant: 2, email: 'secret' });
    await all.save({ tenant: 1, boss: theirs });
    const [before, ours] = [await all.find(), all.within(rule((user) => user.tenant.eq(1)))];
    expect(await ours.find()).toMatchObject([{ id: 2, boss: null }]);
    expect(await ours.exists(rule((user) => user.boss.email.eq('secret')))).toBe(false);
    await ours.save(await ours.findByKey(2));
    await ours.remove(theirs);
    expect([
      (await failure(ours.save({ id: 1, tenant: 1 }))).code,
      (await failure(ours.save({ id: 2, tenant: 2 }))).code,
    ]).toEqual(['UNIQUENESS', 'VALIDATION']);
    expect(await all.find()).toEqual(before);
  });

  test('an unknown relation, field or option is named', async () => {
    expect(() => of('user', { relations: ['teem'] })).toThrow('teem is no relation');
    expect(() => of('user', { uniquness: byEmail })).toThrow('no option uniquness');
    await expect(of('user').find(rule((user) => user.emial.eq('a')))).rejects.toThrow('reads emial');
    await expect(of('user').removeWhere(rule((user) => user.id.ne('1')))).rejects.toThrow('holds a number');
  });
}
