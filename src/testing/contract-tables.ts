import { type RepositoryDefinition, type StoreRepository, unique, type UnitOfWork, where } from '../index.js';
import { CONTRACT_DEFINITION as ITEMS, type ContractItem, ROWS } from './contract-cases.js';

type Line = { id?: number; orderId?: number; quantity: number };
type Booking = { room: number; since: number; until: number };
type Relations = { item: ContractItem | null; parent: Order | null; lines: Line[]; gifts: ContractItem[] };
/** The aggregate of `storeContract`, which has one relation of each kind. */
export type Order = { id?: number; tenant: number; name: string | null } & Partial<Relations>;

const LINES: RepositoryDefinition<Line> = {
  name: 'contract_lines',
  key: 'id',
  columns: { id: 'integer', orderId: 'integer', quantity: 'integer' },
};
const LINKS = { name: 'contract_gifts', foreignKey: 'orderId', otherKey: 'itemId' };
const ORDERS: RepositoryDefinition<Order> = {
  name: 'contract_orders',
  key: 'id',
  columns: { id: 'integer', tenant: 'integer', name: 'text' },
  relations: {
    item: { one: ITEMS, foreignKey: 'itemId' },
    parent: { one: () => ORDERS, foreignKey: 'parentId', load: false },
    lines: { many: LINES, foreignKey: 'orderId' },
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
/** A store, with a repository for each table. */
export type Tables = { store: UnitOfWork } & { [Name in keyof Entities]: StoreRepository<Entities[Name]> };

/** Stores the rows that each case starts with, out of key order. It saves no list, since not every store can. */
export async function seeded(store: ContractStore): Promise<Tables> {
  const [items, orders, lines] = [store.repository(ITEMS), store.repository(ORDERS), store.repository(LINES)];
  const [lower = null, blank = null, upper = null] = await items.saveAll(ROWS.slice(0, 3));
  const first = await orders.save({ id: 1, tenant: 1, name: 'b', item: upper });
  await orders.save({ id: 4, tenant: 1, name: 'a', item: blank, parent: first });
  const second = await orders.save({ id: 2, tenant: 2, name: 'C', item: lower, parent: first });
  await orders.save({ id: 3, tenant: 1, name: null, item: null, parent: second });
  await lines.saveAll([13, 12, 11].map((id) => ({ id, orderId: id < 13 ? 1 : 2, quantity: id - 10 })));
  return { store, items, orders, lines, bookings: store.repository(BOOKINGS) };
}
