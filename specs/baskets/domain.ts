// An aggregate as domain-driven design writes it. Nothing here knows of a table.
import { ensure, type Invariants, Specification, unique, type Uniqueness, where } from 'specwise';

export class BasketId {
  constructor(readonly value: string) {}
}

export class Email {
  readonly value: string;
  constructor(value: string) {
    this.value = value.trim().toLowerCase();
  }
}

export class Money {
  constructor(
    readonly cents: number,
    readonly currency: string,
  ) {}
}

export class Item {
  constructor(
    readonly id: string,
    readonly sku: string,
    readonly price: Money,
    readonly quantity: number,
  ) {}

  invariants(): Invariants {
    return where<Item>((item) => item.quantity.between(1, 99));
  }
}

export interface BasketState {
  owner: Email;
  status: 'open' | 'paid';
  items: readonly Item[];
}

export class Basket {
  readonly #state: BasketState;
  readonly #events: string[] = [];

  constructor(
    readonly id: BasketId,
    state: BasketState,
  ) {
    this.#state = { ...state };
  }

  static open(id: BasketId, owner: Email): Basket {
    const basket = new Basket(id, { owner, status: 'open', items: [] });
    basket.#events.push('opened');
    return basket;
  }

  getState(): Readonly<BasketState> {
    return { ...this.#state };
  }

  add(item: Item): void {
    ensure(new IsOpen(), this);
    this.#state.items = [...this.#state.items.filter(({ sku }) => sku !== item.sku), item];
  }

  pay(): void {
    ensure(new IsOpen(), this);
    this.#state.status = 'paid';
    this.#events.push('paid');
  }

  takeEvents(): string[] {
    return this.#events.splice(0);
  }

  /** Each customer has one open basket. */
  uniqueness(): Uniqueness {
    return unique<Basket>(this, 'getState().owner').among(new IsOpen());
  }

  invariants(): Invariants {
    return new IsOpen().or(where<Basket>((basket) => basket.getState().items.isEmpty().not()));
  }
}

export class IsOpen extends Specification<Basket> {
  protected rule(): Specification<Basket> {
    return where((basket) => basket.getState().status.eq('open'));
  }
}

export class OwnedBy extends Specification<Basket> {
  constructor(readonly owner: Email) {
    super();
  }
  protected rule(): Specification<Basket> {
    return where((basket) => basket.getState().owner.eq(this.owner));
  }
}

export class HasItemAt extends Specification<Basket> {
  constructor(readonly price: Money) {
    super();
  }
  protected rule(): Specification<Basket> {
    return where((basket) => basket.getState().items.some((item) => item.price.eq(this.price)));
  }
}
