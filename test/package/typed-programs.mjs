// Programs that must compile against the installed declarations. Each @ts-expect-error shows that a type is not `any`.

const RULE = `
import { type Repository, Specification, where } from 'specwise';
interface Order { id?: number; total: number }
class OrdersOver extends Specification<Order> {
  protected rule(): Specification<Order> { return where((order) => order.total.gt(5)); }
}
`;

export const ROOT = `${RULE}
import { MemoryStore } from 'specwise/memory';
import { recordQueries } from 'specwise/testing';
const orders: Repository<Order> = new MemoryStore().repository<Order>({ name: 'orders', key: 'id' });
void recordQueries(orders).queries[0]?.isSatisfiedBy({ total: 1 });
// @ts-expect-error
void orders.find(new OrdersOver(), { orderBy: { totl: 'asc' } });
`;

export const PEERS = `${RULE}
import { integer, pgTable } from 'drizzle-orm/pg-core';
import type { SQL } from 'drizzle-orm';
import type { Kysely } from 'kysely';
import { toDrizzle } from 'specwise/drizzle';
import { SqlStore } from 'specwise/sql';
import { applySpecification } from 'specwise/typeorm';
import type { SelectQueryBuilder } from 'typeorm';
declare const db: Kysely<{ orders: Order }>;
declare const builder: SelectQueryBuilder<Order>;
const store = new SqlStore(db, 'postgres');
store.connection.selectFrom('orders').where(store.repository<Order>({ name: 'orders', key: 'id' }).condition(new OrdersOver()));
export const condition: SQL = toDrizzle(new OrdersOver(), pgTable('orders', { total: integer() }));
export const found: Promise<Order[]> = applySpecification(builder, new OrdersOver()).getMany();
// @ts-expect-error
applySpecification(builder, where<{ name: string }>((named) => named.name.eq('a')));
`;

export const assertions = (imports) => `${RULE}
${imports}
expect(new OrdersOver()).toBeSatisfiedBy({ total: 6 });
expect(new OrdersOver()).not.toBeEquivalentTo(where((order) => order.total.gte(5)), { given: new OrdersOver() });
expect(new OrdersOver()).toImply(new OrdersOver());
expect({}).toHaveBeenQueriedWith(new OrdersOver());
// @ts-expect-error
expect(new OrdersOver()).toBeSatisfiedBy({ total: 'six' });
`;
