// An application service. It knows only the repository's interface.
import { ifGiven, type Repository } from 'specwise';
import { Basket, BasketId, type Email, HasItemAt, IsOpen, Item, type Money, OwnedBy } from './domain.js';

export class Shop {
  readonly published: string[] = [];
  #lastId = 0;

  constructor(private readonly baskets: Repository<Basket, string>) {}

  async add(owner: Email, sku: string, price: Money, quantity: number): Promise<Basket> {
    const found = await this.baskets.findOne(new OwnedBy(owner).and(new IsOpen()));
    const basket = found ?? Basket.open(new BasketId(`basket-${++this.#lastId}`), owner);
    basket.add(new Item(`item-${++this.#lastId}`, sku, price, quantity));
    return this.#save(basket);
  }

  async pay(owner: Email): Promise<Basket> {
    const basket = await this.baskets.getOne(new OwnedBy(owner).and(new IsOpen()));
    basket.pay();
    return this.#save(basket);
  }

  search(filter: { owner?: Email; price?: Money }): Promise<Basket[]> {
    const byOwner = ifGiven(filter.owner, (owner) => new OwnedBy(owner));
    return this.baskets.find(byOwner.and(ifGiven(filter.price, (price) => new HasItemAt(price))));
  }

  async #save(basket: Basket): Promise<Basket> {
    const saved = await this.baskets.save(basket);
    this.published.push(...basket.takeEvents());
    return saved;
  }
}
