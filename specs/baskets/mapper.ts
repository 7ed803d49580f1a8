// The rows that baskets are stored as, and the way between the two.
import type { DomainMapping } from 'specwise';
import { Basket, BasketId, Email, Item, Money } from './domain.js';

export interface ItemRow {
  id: string;
  sku: string;
  cents: number;
  currency: string;
  quantity: number;
}

export interface BasketRow {
  id: string;
  email: string;
  status: string;
  items: ItemRow[];
}

export const BASKET_MAPPING: DomainMapping<Basket, BasketRow> = {
  async toDomain({ id, email, status, items }) {
    const state = {
      owner: await Promise.resolve(new Email(email)), // A mapper may have to wait, as for a key to decrypt with.
      items: items.map((row) => new Item(row.id, row.sku, new Money(row.cents, row.currency), row.quantity)),
    };
    return new Basket(new BasketId(id), { ...state, status: status === 'paid' ? 'paid' : 'open' });
  },

  toRecord(basket) {
    const { owner, status, items } = basket.getState();
    const rows = items.map(({ id, sku, price, quantity }) => ({
      id,
      sku,
      cents: price.cents,
      currency: price.currency,
      quantity,
    }));
    return Promise.resolve({ id: basket.id.value, email: owner.value, status, items: rows });
  },

  fields: {
    'id.value': 'id',
    'getState()': '',
    'getState().owner.value': 'email',
    'getState().items.price': 'items',
  },
};
