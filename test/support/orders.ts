import { Specification, where } from 'specwise';

export interface Order {
  id?: number;
  status: 'draft' | 'confirmed';
  processed: boolean;
  total: number;
}

export const order = (fields: Partial<Order> = {}): Order => ({
  status: 'confirmed',
  processed: false,
  total: 100,
  ...fields,
});

export class Unprocessed extends Specification<Order> {
  protected rule(): Specification<Order> {
    return where((o) => o.status.eq('confirmed').and(o.processed.eq(false)));
  }
}

export class OrdersOver extends Specification<Order> {
  constructor(readonly minimum: number) {
    super();
  }
  protected rule(): Specification<Order> {
    return where((o) => o.total.gt(this.minimum));
  }
}

export class OrdersUnder extends Specification<Order> {
  constructor(readonly minimum: number) {
    super();
  }
  protected rule(): Specification<Order> {
    return where((o) => o.total.lt(this.minimum));
  }
}

/** Keeps its value where no mock library can see it. */
export class HasTotal extends Specification<Order> {
  readonly #total: number;
  constructor(total: number) {
    super();
    this.#total = total;
  }
  protected rule(): Specification<Order> {
    return where((o) => o.total.eq(this.#total));
  }
}
