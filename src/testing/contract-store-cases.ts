import { CONTRACT_DEFINITION as ITEMS, type ContractItem, ROWS } from './contract-cases.js';
import { unique } from '../entities/unique.js';
import type { RepositoryDefinition } from '../repositories/mapping/definition.js';
import type { OrderBy, UnitOfWork } from '../repositories/repository.js';
import type { StoreRepository } from '../repositories/store-repository.js';
import { everything } from '../rules/specification/combinators.js';
import type { Specification } from '../rules/specification/specification.js';
import { where } from '../rules/specification/where.js';
import { type Build, check, ids } from './contract-checks.js';

type Line = { id?: number; order?: Order; quantity: number };
type Booking = { room: number; since: number; until: number };
type Relations = { item: ContractItem | null; parent: Order | null; lines: Line[]; gifts: ContractItem[] };
type Order = { id?: number; tenant: number; name: string | null } & Partial<Relations>;

const LINES: RepositoryDefinition<Line> = {
  name: 'contract_lines',
  key: 'id',
  columns: { id: 'integer', quantity: 'integer' },
  relations: { order: { one: () => ORDERS, foreignKey: 'order_id', load: false } },
};
const LINKS = { name: 'contract_gifts', foreignKey: 'order_id', otherKey: 'item_id' };
const ORDERS: RepositoryDefinition<Order> = {
  name: 'contract_orders',
  key: 'id',
  columns: { id: 'integer', tenant: 'integer', name: 'text' },
  relations: {
    item: { one: ITEMS, foreignKey: 'item_id' },
    parent: { one: () => ORDERS, foreignKey: 'parent_id', load: false },
    lines: { many: LINES, foreignKey: 'order_id' },
    gifts: { many: ITEMS, through: LINKS, load: false },
  },
  uniqueness: (own) => unique(own, 'name').ignoringCase(),
};
const BOOKINGS: RepositoryDefinition<Booking> = {
  name: 'contract_bookings',
  key: ['room', 'since'],
  columns: { room: 'integer', since: 'integer', until: 'integer' },
  uniqueness: ({ room, since, until }) =>
    where((other) => other.room.eq(room).and(other.since.lt(until)).and(other.until.gt(since))),
};
/** The tables of `storeContract`. Each comes after those that it refers to. */
export const DEFINITIONS = [ITEMS, ORDERS, LINES, BOOKINGS] as const;

/** What `storeContract` needs of a store. */
export interface ContractStore extends UnitOfWork {
  repository<T, K>(definition: RepositoryDefinition<T, K>): StoreRepository<T, K>;
}

type Entities = { items: ContractItem; orders: Order; lines: Line; bookings: Booking };
type Tables = { store: UnitOfWork } & { [Name in keyof Entities]: StoreRepository<Entities[Name]> };
type Work = () => Promise<unknown>;
type Cases = Record<string, (tables: Tables) => Promise<void>>;

/** Stores the rows that each case starts with, out of key order. It saves no list, since not every store can. */
export async function seeded(store: ContractStore): Promise<Tables> {
  const [items, orders, lines] = [store.repository(ITEMS), store.repository(ORDERS), store.repository(LINES)];
  const [lower = null, blank = null, upper = null] = await items.saveAll(ROWS.slice(0, 3));
  const first = await orders.save({ id: 1, tenant: 1, name: 'b', item: upper });
  await orders.save({ id: 4, tenant: 1, name: 'a', item: blank, parent: first });
  const second = await orders.save({ id: 2, tenant: 2, name: 'C', item: lower, parent: first });
  await orders.save({ id: 3, tenant: 1, name: null, item: null, parent: second });
  await lines.saveAll([second, first, first].map((order, n) => ({ id: 13 - n, order, quantity: 3 - n })));
  return { store, items, orders, lines, bookings: store.repository(BOOKINGS) };
}

const RULES: readonly [Build<Order>, number[]][] = [
  [(own) => own.item.code.isNull(), [3, 4]],
  [(own) => own.parent.item.code.eq('K'), [2, 4]],
  [(own) => own.lines.some((line) => line.quantity.lt(3)), [1]],
  [(own) => own.lines.every((line) => line.quantity.gt(1)), [2, 3, 4]],
  [(own) => own.parent.lines.length().eq(1), [3]],
];

const ORDERINGS: readonly [OrderBy<Order>, number[]][] = [
  [{ name: { direction: 'asc', nulls: 'first', text: 'ignoringCase' } }, [3, 4, 1, 2]],
  [{ 'item.code': { direction: 'desc', nulls: 'last' } }, [2, 1, 3, 4]],
  [{ 'parent.name': 'asc', 'item.code': 'desc' }, [3, 4, 2, 1]],
];

const fresh = (id: number, more?: Partial<Order>): Order => ({ id, tenant: 1, name: `new ${id}`, ...more });
const tenant = (id: number): Specification<Order> => where((own) => own.tenant.eq(id));
const linesOf = (found: Order[]): unknown[] => found.map(({ lines }) => ids(lines));

/** Eight callers race for a key, for a name that ignores case, and for a room. `run` starts each one's save. */
async function race({ orders, bookings }: Tables, run: (save: Work) => Promise<unknown>): Promise<void> {
  await check.oneWins('a key', (n) => run(() => orders.add(fresh(5, { name: `racer ${n}` }))));
  await check.oneWins('a name', (n) => run(() => orders.save(fresh(6 + n, { name: n % 2 ? 'x' : 'X' }))));
  await check.oneWins('a room', (n) => run(() => bookings.save({ room: 1, since: n, until: 9 })));
  const pair = (n: number): Order[] => [fresh(20 + n), fresh(30 + n, { name: 'shared' })];
  await check.oneWins('a name in a batch', (n) => run(() => orders.saveAll(pair(n))));
  check.same('the counts', [await orders.count(), await bookings.count()], [8, 1]);
}

/** What a store may lack: saving the children that a root owns, many-to-many lists, or nested transactions. */
export type StoreFeature = 'ownedLists' | 'manyToMany' | 'savepoints';

/** The cases of `storeContract`, by the feature that they need. Each starts with the rows of `seeded`. */
export const STORE_CASES: Record<StoreFeature | 'always', Cases> = {
  always: {
    async 'a relation loads with its entity, or through including if it has load: false'({ orders }) {
      const found = await orders.find();
      const references = found.map(({ item }) => item && item.id);
      check.same('the references', references, [3, 1, null, 2]);
      check.same('the lists', linesOf(found), [[11, 12], [13], [], []]);
      check.same('a parent that is not included', found[1]?.parent, undefined);
      const third = await orders.including('parent.parent.lines').findByKey(3);
      check.same('an included list', ids(third?.parent?.parent?.lines), [11, 12]);
    },

    async 'rules and pick reach through relations'({ orders }) {
      for (const [build, expected] of RULES) await check.finds(orders, build, expected);
      const picked = await orders.pick(tenant(1), ['item.code'], { orderBy: { 'parent.name': 'asc' } });
      check.same('pick', picked, [{ item: null }, { item: { code: null } }, { item: { code: 'K' } }]);
    },

    async 'pages and streams follow sort options and references, and a new row shifts no page'({ orders }) {
      for (const [orderBy, expected] of ORDERINGS) await check.pages(orders, orderBy, expected);
      const { next } = await orders.page(everything(), { size: 2, orderBy: { id: 'desc' } });
      await orders.save(fresh(5));
      const { items } = await orders.page(everything(), { size: 2, orderBy: { id: 'desc' }, after: next });
      check.same('the lists on the second page', linesOf(items), [[13], [11, 12]]);
    },

    async 'a composite key names one row by all of its parts'({ bookings }) {
      const own = { room: 1, since: 1, until: 2 };
      const others = [1, 2].map((room) => ({ room, since: room === 1 ? 5 : 1, until: 9 }));
      await bookings.saveAll([...others, own, { ...own, until: 3 }]);
      check.same('findByKey', (await bookings.findByKey({ room: 1, since: 1 }))?.until, 3);
      await bookings.remove(own);
      check.same('the rows left', await bookings.pick(everything(), ['room', 'since', 'until']), others);
    },

    async 'within hides the rows outside it, also behind a relation'({ orders, lines }) {
      const ours = orders.within(tenant(1));
      await check.finds(ours, (own) => own.parent.name.isNull(), [1, 3]);
      await check.pages(ours, { 'parent.name': 'asc' }, [4, 1, 3]);
      check.same('a parent outside', (await ours.including('parent').findByKey(3))?.parent, null);
      const large = lines.within(where((own) => own.quantity.gt(1)));
      await check.finds(large, (own) => own.order.lines.length().eq(1), [12, 13]);
    },

    async 'within neither changes nor removes a row outside it'({ orders, lines }) {
      const ours = orders.within(tenant(2));
      await check.refused('a save that ends outside', ours.save(fresh(2)), 'VALIDATION');
      await check.refused('a key that is outside', ours.save(fresh(3, { tenant: 2 })), 'UNIQUENESS');
      await check.refused('a name outside', ours.add({ id: 5, tenant: 2, name: 'A' }), 'UNIQUENESS');
      await ours.save(fresh(5, { tenant: 2 }));
      await ours.remove(fresh(4, { tenant: 2 }));
      check.same('the number removed', await ours.removeWhere(where((own) => own.id.gt(2))), 1);
      check.same('the rows outside', ids(await orders.find(tenant(1))), [1, 3, 4]);
      await lines.within(where((own) => own.quantity.gt(1))).removeWhere(everything());
      check.same('the rows outside, in a table that owns nothing', ids(await lines.find()), [11]);
    },

    async 'a transaction sees its own writes, outlasts a refused save and commits'({ store, orders }) {
      await store.transaction(async () => {
        await check.refused('a duplicate', orders.saveAll([fresh(5), fresh(6, { name: 'A' })]), 'UNIQUENESS');
        await orders.save(fresh(7));
        await check.finds(orders, (own) => own.id.gt(3), [4, 7]);
      });
      check.same('the rows', ids(await orders.find()), [1, 2, 3, 4, 7]);
    },

    async 'a transaction that throws is undone in every table'({ store, orders, lines }) {
      const work: Work = () => lines.removeWhere(everything()).then(() => orders.save(fresh(5)));
      const attempt = store.transaction(() => work().then(() => orders.getOne(tenant(9))));
      await check.refused('the transaction', attempt, 'NOT_FOUND');
      check.same('the lists', linesOf(await orders.find()), [[11, 12], [13], [], []]);
    },

    async 'another caller never sees a write that is not committed'({ store, orders }) {
      let startReading = (): void => undefined;
      const outside = new Promise<void>((resolve) => (startReading = resolve)).then(() => orders.find());
      const fail: Work = () => orders.find().then(() => orders.getOne(tenant(9)));
      const attempt = store.transaction(() => orders.save(fresh(5)).then(startReading).then(fail));
      await check.refused('the transaction', attempt, 'NOT_FOUND');
      check.same('the rows that another caller read meanwhile', ids(await outside), [1, 2, 3, 4]);
    },

    async 'saveAll clears fields and keeps its order, and retries repeats a stale save'({ store, items }) {
      const stale = await items.find(undefined, { orderBy: { id: 'desc' } });
      const cleared = stale.map((item) => ({ ...item, code: null, score: 1 }));
      const expected = cleared.map((item) => ({ ...item, version: 2 }));
      check.same('the result', await items.saveAll(cleared), expected);
      check.same('the rows', await items.find(), expected.toReversed());
      const attempts = [stale, expected].values();
      await store.transaction(() => items.saveAll(attempts.next().value ?? []), { retries: 1 });
      check.same('whether the work ran twice', attempts.next().done, true);
    },

    async 'work that outlives its transaction is refused'({ store, orders }) {
      const ended: Promise<{ late: Promise<Order> }> = store.transaction(() =>
        orders.count().then(() => ({ late: ended.then(() => orders.save(fresh(5))) })),
      );
      await check.refused('a late save', (await ended).late, 'TRANSACTION');
      check.same('the rows', ids(await orders.find()), [1, 2, 3, 4]);
    },

    'a race for a key, a name in any case or a room has one winner': (all) => race(all, (save) => save()),
    'a race has one winner among transactions that have already read': (all) =>
      race(all, (save) => all.store.transaction(() => all.bookings.count().then(save))),
    async 'a race to save one version has one winner'({ items }) {
      // This item has no code, so no uniqueness lock makes the callers take turns.
      const loaded = await items.getOne(where((own) => own.id.eq(2)));
      await check.oneWins('a version', (score) => items.save({ ...loaded, score }), 'CONCURRENCY');
      check.same('the version', (await items.findByKey(2))?.version, 2);
    },
  },
  savepoints: {
    async 'a nested transaction that throws undoes only its own part'({ store, orders }) {
      await store.transaction(async () => {
        await store.transaction(() => orders.save(fresh(5)));
        const nested = store.transaction(() => orders.save(fresh(6)).then(() => orders.getOne(tenant(9))));
        await check.refused('the nested transaction', nested, 'NOT_FOUND');
      });
      check.same('the rows', ids(await orders.find()), [1, 2, 3, 4, 5]);
    },
  },
  ownedLists: {
    async 'owned children are saved, moved and removed with their root'({ orders, lines }) {
      const taker = fresh(5, { lines: [14, 12].map((id) => ({ id, quantity: 7 })) });
      const saved = await orders.saveAll([fresh(1, { lines: [] }), taker, fresh(2)]);
      check.same('the saved lists', linesOf(saved), [[], [12, 14], [13]]);
      await check.finds(lines, (own) => own.quantity.eq(7), [12, 14]);
      await orders.saveAll([fresh(3, { lines: [{ id: 13, quantity: 3 }] }), fresh(2, { lines: [] })]);
      await orders.remove(taker);
      check.same('the children left', ids(await lines.find()), [13]);
    },
  },
  manyToMany: {
    async 'a many-to-many list saves and removes its links alone'({ orders, items }) {
      const [linked, gifts] = [orders.including('gifts'), await items.find()];
      await linked.saveAll([fresh(3, { gifts }), fresh(4, { gifts })]);
      await linked.save(fresh(3, { gifts: gifts.slice(1).map((gift) => ({ ...gift, code: 'unsaved' })) }));
      await check.finds(orders, (own) => own.gifts.some((gift) => gift.code.eq('k')), [4]);
      await linked.remove(fresh(4));
      check.same('the links of a removed key', (await linked.save(fresh(4))).gifts, []);
      check.same('the other links', ids((await linked.findByKey(3))?.gifts), [2, 3]);
      check.same('the linked rows', await items.find(), gifts);
    },
  },
};
