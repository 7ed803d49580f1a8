// A repository's `condition` in the ORM's own query.
import fc from 'fast-check';
import { UntranslatableError } from 'specwise';
import { ORM_VALUES } from '../agreement.js';
import { LONG, rules, runs } from '../arbitraries.js';
import { ids, rule } from '../pages.js';
import { onEveryDatabase } from '../stores.js';
import { randomUsers, SHAPE } from './repository-suite.js';
import { createTables, type OpenRig, type Rig } from './rig.js';

/** `select` runs the ORM's own query on the users. `leastShare` is how many of the random rules must be translated. */
export function conditionSuite(
  open: OpenRig,
  select: (rig: Rig, condition: any) => Promise<any[]>,
  leastShare: number,
) {
  onEveryDatabase((fixture) => {
    let rig: Rig;
    let users: any;
    beforeAll(async () => {
      rig = await open(fixture);
      await createTables(fixture.db, fixture.dialect);
      const store = rig.store();
      await randomUsers((model) => rig.repository(store, model));
      users = rig.repository(store, 'user');
    });
    afterAll(() => rig.close());

    test(
      'a condition selects what find does, within a scope too, or is refused',
      async () => {
        const scopes = [users, users.within(rule((user) => user.age.ne(1).or(user.boss.age.eq(0))))];
        const { numRuns } = runs(600);
        let translated = 0;
        const anyRule = fc.oneof(
          ...[0, 1, 2].map((depth) => rules(SHAPE, { stored: ORM_VALUES, mistyped: false }, depth)),
        );
        const property = fc.asyncProperty(fc.nat(1), anyRule, fc.boolean(), async (at, given, isNegated) => {
          const [repository, own] = [scopes[at], isNegated ? given.not() : given];
          let condition;
          try {
            condition = repository.condition(own);
          } catch (error) {
            expect(error).toBeInstanceOf(UntranslatableError);
            return;
          }
          translated++;
          expect(ids(await select(rig, condition)).sort((a, b) => a - b)).toEqual(
            ids(await repository.find(own)),
          );
        });

        await fc.assert(property, runs(600));
        expect(translated / numRuns).toBeGreaterThanOrEqual(leastShare);
      },
      LONG,
    );
  });
}
