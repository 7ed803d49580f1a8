// Compiled, never run. Each @ts-expect-error is a test.
import {
  defineOperator,
  everything,
  type FindOptions,
  type OrderBy,
  type Repository,
  unique,
  where,
} from 'specwise';

interface Order {
  id: number;
  name: string | null;
  discount?: number;
  placed: Date;
  settings: { theme: 'dark' | 'light'; sizes: number[] };
  extra: unknown;
  lines: { sku: string; price: string; quantity: number; due: Date | null }[];
}

const inNetwork = defineOperator({
  name: 'inNetwork',
  inMemory: (address: string, network: string) => address === network,
});

where<Order>((order) =>
  order.lines
    .sum((line) => line.price.asNumber().times(line.quantity))
    .minus(order.discount.orElse(0))
    .gte(100),
);
where<Order>((order) =>
  order.lines.count((line) => line.due.lt(order.placed.plus({ days: line.quantity }))).lt(2),
);
where<Order>((order) => order.lines.some((line) => line.quantity.gt(1).and(order.id.eq(1))));
where<Order>((order) =>
  order.lines
    .filter((line) => line.sku.like('a%'))
    .max((line) => line.due)
    .gt(new Date()),
);
where<Order>((order) => order.lines.min((line) => line.price.asNumber()).gt('1.5'));
where<Order>((order) => order.settings.theme.eq('dark').and(order.extra.at('a', 0).eq(1)));
where<Order>((order) => order.name.satisfies(inNetwork, '10.0.0.0/8'));
// @ts-expect-error A sum takes only numbers.
where<Order>((order) => order.lines.sum((line) => line.sku).gt(1));
// @ts-expect-error A duration is added only to a Date.
where<Order>((order) => order.id.plus({ days: 1 }).gt(1));
// @ts-expect-error A month has no fixed length.
where<Order>((order) => order.placed.plus({ months: 1 }).isNull());
// @ts-expect-error A JSON column has its declared type.
where<Order>((order) => order.settings.theme.eq('blue'));
// @ts-expect-error The operator takes text.
where<Order>((order) => order.name.satisfies(inNetwork, 8));

export async function orders(repository: Repository<Order>, order: Order, options: FindOptions<Order>) {
  await repository.page(everything(), {
    size: 20,
    orderBy: (own) => [own.lines.count().desc(), own.name.orElse('').asc()],
  });
  // @ts-expect-error Each part needs a direction.
  await repository.find(everything(), { orderBy: (own) => [own.lines.count()] });
  options.orderBy satisfies OrderBy<Order> | undefined;
  await repository.find(everything(), options);
  return unique(order, (own) => [own.name.ignoringCase(), own.id, own.discount.orElse(0)]).onlyWhenChanged();
}
