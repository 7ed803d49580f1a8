// The aggregate of specs/ through one ORM, on each database and in memory.
import { mapRepository } from 'specwise';
import { shopBehaviour } from '../../../specs/baskets/behaviour.js';
import { Basket, BasketId, Email, Money } from '../../../specs/baskets/domain.js';
import { BASKET_MAPPING } from '../../../specs/baskets/mapper.js';
import { Shop } from '../../../specs/baskets/service.js';
import { failure, onEveryDatabase } from '../stores.js';
import type { OpenRig, Rig } from './rig.js';

export function domainSuite(open: OpenRig) {
  onEveryDatabase((fixture) => {
    let rig: Rig;
    const ada = new Email('ada@example.com');
    const basketsOn = (store: any, options = rig.owning('items')): any =>
      mapRepository(
        rig.repository(store, 'basket', { relations: ['items'], ...options }),
        BASKET_MAPPING as any,
      );

    beforeAll(async () => void (rig = await open(fixture)));
    beforeEach(async () => {
      for (const table of ['basket_items', 'baskets']) await fixture.sql(`drop table if exists ${table}`);
      await fixture.sql(
        'create table baskets (id varchar(20) primary key, email varchar(40) not null, status varchar(9) not null)',
      );
      await fixture.sql(`create table basket_items (id varchar(20) primary key, basket_id varchar(20) not null, sku varchar(9) not null,
        cents integer not null, currency varchar(3) not null, quantity integer not null, foreign key (basket_id) references baskets (id) on delete cascade)`);
    });
    afterAll(() => rig.close());

    describe('a domain class', () => shopBehaviour(() => Promise.resolve(basketsOn(rig.store()))));
    describe('a domain class in memory', () => shopBehaviour(async () => basketsOn(await rig.inMemory())));

    test.each([false, true])(
      'a race through the mapper has one winner, with an index: %s',
      async (hasIndex) => {
        const baskets = basketsOn(rig.store());
        const rivals = Array.from({ length: 8 }, (_, n) => Basket.open(new BasketId(`b${n}`), ada));
        const statements = baskets.uniqueIndexes(rivals[0]);
        for (const statement of hasIndex ? statements : []) await fixture.sql(statement);

        const outcomes = await Promise.allSettled(rivals.map((basket) => baskets.save(basket)));

        expect(statements.join()).toContain('unique index');
        expect(outcomes.map((outcome: any) => outcome.reason?.code ?? 'saved').sort()).toEqual([
          ...Array(7).fill('UNIQUENESS'),
          'saved',
        ]);
      },
    );

    test('a list that the repository would not save is refused, and never dropped', async () => {
      const baskets = basketsOn(rig.store(), {});
      const adding = new Shop(baskets).add(ada, 'tea', new Money(1, 'EUR'), 1);

      // TypeORM's entity declares a cascade.
      if (Object.keys(rig.owning('items')).length === 0)
        expect((await adding).getState().items).toHaveLength(1);
      else
        expect([(await failure(adding)).message, await baskets.count()]).toEqual([
          expect.stringContaining("owned: ['items']"),
          0,
        ]);
    });
  });
}
