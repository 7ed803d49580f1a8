import { type Specification, where } from 'specwise';
import {
  captureSpec,
  sameSpec,
  specEqualTo,
  specEquivalentTo,
  specIncluding,
  specOfType,
  specThat,
} from 'specwise/testing';
import { HasTotal, type Order, order, OrdersOver, OrdersUnder, Unprocessed } from '../support/orders.js';

const instance = new OrdersOver(5);
const draft = where<Order>((o) => o.status.eq('draft'));
const isRound = (total: number) => total % 10 === 0;

/** Each matcher, with what it matches and then what it does not. */
export const MATCHER_CASES: [
  name: string,
  make: () => Specification<Order>,
  matching: unknown,
  ...others: unknown[],
][] = [
  ['sameSpec', () => sameSpec(instance), instance, new OrdersOver(5)],
  [
    'specOfType',
    () => specOfType(OrdersOver),
    new OrdersOver(9),
    new OrdersUnder(9),
    new OrdersOver(9).and(draft),
  ],
  [
    'specEqualTo',
    () => specEqualTo(new HasTotal(1).and(draft)),
    draft.and(new HasTotal(1)),
    new HasTotal(2).and(draft),
  ],
  [
    'specIncluding a class',
    () => specIncluding(Unprocessed),
    instance.and(new Unprocessed()),
    instance.or(new Unprocessed()),
    new Unprocessed().not(),
  ],
  [
    'specIncluding a rule',
    () => specIncluding(where<Order>((o) => o.processed.eq(false))),
    instance.and(new Unprocessed()),
    instance,
  ],
  [
    'specEquivalentTo',
    () => specEquivalentTo(instance.or(draft).not()),
    draft.not().and(where((o) => o.total.gt(5).not())),
    draft.not().and(where((o) => o.total.gte(5).not())),
    where<Order>((o) => o.total.satisfies(isRound)),
  ],
  [
    'specEquivalentTo with given',
    () => specEquivalentTo(instance.not(), { given: where((o) => o.total.isNotNull()) }),
    where<Order>((o) => o.total.lte(5)),
    new OrdersUnder(5),
  ],
  [
    'specThat',
    () => specThat({ accepts: [order({ total: 6 })], rejects: [order({ total: 5 })] }),
    new OrdersOver(5.5),
    new OrdersOver(4),
    new OrdersOver(6),
  ],
  ['captureSpec', () => captureSpec(), instance],
];

/** What no matcher matches. */
export const NON_SPECIFICATIONS = [undefined, null, 'rule', { expression: instance.expression }];

/** Plain instances that a mock library must tell apart with no set-up. */
export const UNEQUAL_INSTANCES: [string, () => Specification<Order>, Specification<Order>][] = [
  ['another class', () => new OrdersOver(5), new OrdersUnder(5)],
  ['another private value', () => new HasTotal(1), new HasTotal(2)],
  [
    'another value in a composition',
    () => new HasTotal(1).and(new Unprocessed()),
    new HasTotal(2).and(new Unprocessed()),
  ],
];
