// One service on an aggregate with private state, tested against a mock, a store in memory and SQLite.
import Database from 'better-sqlite3';
import { mock } from 'jest-mock-extended';
import { Kysely, SqliteDialect } from 'kysely';
import { mapRepository, type Repository, type RepositoryDefinition } from 'specwise';
import 'specwise/jest';
import { MemoryStore } from 'specwise/memory';
import { SqlStore } from 'specwise/sql';
import { recordQueries, specEqualTo, specIncluding } from 'specwise/testing';
import { shopBehaviour } from './baskets/behaviour.js';
import { Basket, BasketId, Email, IsOpen, Money, OwnedBy } from './baskets/domain.js';
import { BASKET_MAPPING, type BasketRow, type ItemRow } from './baskets/mapper.js';
import { Shop } from './baskets/service.js';

const ITEMS: RepositoryDefinition<ItemRow> = {
  name: 'items',
  key: 'id',
  columns: { id: 'text', sku: 'text', cents: 'integer', currency: 'text', quantity: 'integer' },
};
const BASKETS: RepositoryDefinition<BasketRow> = {
  name: 'baskets',
  key: 'id',
  columns: { id: 'text', email: 'text', status: 'text' },
  relations: { items: { many: ITEMS, foreignKey: 'basket_id' } },
};

const ada = new Email('ada@example.com');
const inMemory = () => mapRepository(new MemoryStore().repository(BASKETS), BASKET_MAPPING);

test("a mock is matched by the domain's own rules", async () => {
  const baskets = mock<Repository<Basket, string>>();
  const open = Basket.open(new BasketId('known'), ada);
  baskets.findOne.calledWith(specEqualTo(new IsOpen().and(new OwnedBy(ada)))).mockResolvedValue(open);

  await new Shop(baskets).add(new Email('Ada@example.com'), 'tea', new Money(250, 'EUR'), 1);

  expect(baskets.save.mock.calls).toEqual([[open]]);
  expect(open.getState().items).toHaveLength(1);
});

test('recordQueries lists the rules as the domain wrote them', async () => {
  const baskets = recordQueries(inMemory());

  await new Shop(baskets).search({ owner: ada });

  expect(baskets).toHaveBeenQueriedWith(specIncluding(new OwnedBy(ada)));
});

describe('in memory', () => shopBehaviour(() => Promise.resolve(inMemory())));

describe('on SQLite, with the index that the class declares', () =>
  shopBehaviour(() => {
    const database = new Database(':memory:').exec(`
      create table baskets (id text primary key, email text, status text);
      create table items (id text primary key, basket_id text, sku text, cents integer, currency text, quantity integer)`);
    const store = new SqlStore(new Kysely({ dialect: new SqliteDialect({ database }) }), 'sqlite');
    const baskets = mapRepository(store.repository(BASKETS), BASKET_MAPPING);
    for (const statement of baskets.uniqueIndexes(Basket.open(new BasketId('sample'), ada)))
      database.exec(statement);
    return Promise.resolve(baskets);
  }));
