import { allOf, anyOf, Specification, where } from 'specwise';
import { range, seeded } from './timing.mjs';

const COUNTRIES = ['NO', 'SE', 'DE', 'FR', 'US', 'JP', 'BR', 'IN'];

export function someOrders(count) {
  const random = seeded(1);
  const below = (limit) => Math.floor(random() * limit);
  return range(count).map((id) => ({
    id,
    status: ['draft', 'confirmed', 'confirmed', 'shipped'][below(4)],
    processed: random() < 0.4,
    total: below(1000),
    product: below(400),
    placedAt: new Date(below(1000) * 86_400_000),
    customer: {
      vip: random() < 0.1,
      country: COUNTRIES[below(8)],
      email: [`user${below(5000)}`, ['example.com', 'example.org'][below(2)]].join('@'),
    },
    lines: range(below(5)).map(() => ({ quantity: below(6), price: below(50) })),
  }));
}

/** An instance of a class of its own. */
export function named(build) {
  return new (class extends Specification {
    rule() {
      return where(build);
    }
  })();
}

const field = (name) => ({ var: name });
const products = range(100).map((n) => n * 3);
const productSet = new Set(products);
const [from, until] = [200, 700].map((days) => new Date(days * 86_400_000));
const [fromTime, untilTime] = [from.getTime(), until.getTime()];

/** Each rule by hand, as a specification, as a MongoDB query and as JsonLogic. */
export const SHAPES = {
  'five conditions': {
    byHand: (o) =>
      o.status === 'confirmed' &&
      o.processed === false &&
      (o.total >= 500 ||
        o.customer.vip === true ||
        o.customer.country === 'NO' ||
        o.customer.country === 'SE'),
    build: (o) =>
      allOf(
        o.status.eq('confirmed'),
        o.processed.eq(false),
        anyOf(o.total.gte(500), o.customer.vip.eq(true), o.customer.country.in(['NO', 'SE'])),
      ),
    mongo: {
      status: 'confirmed',
      processed: false,
      $or: [
        { total: { $gte: 500 } },
        { 'customer.vip': true },
        { 'customer.country': { $in: ['NO', 'SE'] } },
      ],
    },
    logic: {
      and: [
        { '===': [field('status'), 'confirmed'] },
        { '===': [field('processed'), false] },
        {
          or: [
            { '>=': [field('total'), 500] },
            { '===': [field('customer.vip'), true] },
            { in: [field('customer.country'), ['NO', 'SE']] },
          ],
        },
      ],
    },
  },
  'one comparison': {
    byHand: (o) => o.total > 500,
    build: (o) => o.total.gt(500),
    mongo: { total: { $gt: 500 } },
    logic: { '>': [field('total'), 500] },
  },
  'text search': {
    byHand: (o) => o.customer.email.endsWith('.org') && o.customer.email.includes('7'),
    build: (o) => o.customer.email.endsWith('.org').and(o.customer.email.contains('7')),
    mongo: { $and: [{ 'customer.email': { $regex: /\.org$/ } }, { 'customer.email': { $regex: /7/ } }] },
    logic: {
      and: [
        { '===': [{ substr: [field('customer.email'), -4] }, '.org'] },
        { in: ['7', field('customer.email')] },
      ],
    },
  },
  'some item': {
    byHand: (o) => o.lines.some((line) => line.quantity > 3 && line.price < 20),
    build: (o) => o.lines.some((line) => line.quantity.gt(3).and(line.price.lt(20))),
    mongo: { lines: { $elemMatch: { quantity: { $gt: 3 }, price: { $lt: 20 } } } },
    logic: {
      some: [field('lines'), { and: [{ '>': [field('quantity'), 3] }, { '<': [field('price'), 20] }] }],
    },
  },
  'dates and a long list': {
    byHand: (o) =>
      o.placedAt.getTime() >= fromTime && o.placedAt.getTime() <= untilTime && productSet.has(o.product),
    build: (o) => o.placedAt.between(from, until).and(o.product.in(products)),
    mongo: { placedAt: { $gte: from, $lte: until }, product: { $in: products } },
    logic: {
      and: [
        { '>=': [{ time: field('placedAt') }, fromTime] },
        { '<=': [{ time: field('placedAt') }, untilTime] },
        { in: [field('product'), products] },
      ],
    },
  },
};

/** Fifty rules, no two of one shape. Their hand-written forms are built from source, as if typed out. */
export function fiftyShapes() {
  const conditions = (n) => [
    ['status', 'eq', 'confirmed'],
    ['processed', 'eq', n % 2 === 0],
    ['total', 'gt', 300 + n],
    ['customer.vip', 'eq', false],
    ['customer.country', 'eq', COUNTRIES[n % 8]],
    ['product', 'lt', 100 + n],
    ['id', 'gt', n],
  ];
  const triples = range(7).flatMap((a) =>
    range(7).flatMap((b) => range(b).flatMap((c) => (a === b || a === c ? [] : [[a, b, c]]))),
  );
  return range(50).map((n) => {
    const parts = triples[n * 2].map((index) => conditions(n)[index]);
    const symbol = (operator) => ({ eq: '===', gt: '>', lt: '<' })[operator];
    const source = parts.map(
      ([name, operator, value]) => `o.${name} ${symbol(operator)} ${JSON.stringify(value)}`,
    );
    const mongo = parts.map(([name, operator, value]) => ({ [name]: { [`$${operator}`]: value } }));
    const logic = parts.map(([name, operator, value]) => ({ [symbol(operator)]: [field(name), value] }));
    return {
      byHand: new Function('o', `return ${source[0]} && (${source[1]} || ${source[2]})`),
      build(o) {
        const [a, b, c] = parts.map(([name, operator, value]) =>
          name
            .split('.')
            .reduce((step, key) => step[key], o)
            [operator](value),
        );
        return a.and(b.or(c));
      },
      mongo: { $and: [mongo[0], { $or: mongo.slice(1) }] },
      logic: { and: [logic[0], { or: logic.slice(1) }] },
    };
  });
}

/** Seeded rules of two to eight conditions, each with the source that one would type for it. */
export function randomShapes(count) {
  const random = seeded(16);
  const below = (limit) => Math.floor(random() * limit);
  const leaf = () => {
    const [limit, flag, country, digit] = [
      below(400),
      random() < 0.5,
      COUNTRIES[below(8)],
      String(below(10)),
    ];
    const leaves = [
      [`o.total > ${limit * 2}`, (o) => o.total.gt(limit * 2)],
      [`o.product <= ${limit}`, (o) => o.product.lte(limit)],
      [`o.processed === ${flag}`, (o) => o.processed.eq(flag)],
      [`o.customer.vip === ${flag}`, (o) => o.customer.vip.eq(flag)],
      ["o.status !== 'draft'", (o) => o.status.ne('draft')],
      [`o.customer.country === '${country}'`, (o) => o.customer.country.eq(country)],
      [`o.customer.email.includes('${digit}')`, (o) => o.customer.email.contains(digit)],
      [`o.placedAt.getTime() < ${limit * 2e8}`, (o) => o.placedAt.lt(new Date(limit * 2e8))],
      [`o.lines.length > ${limit % 4}`, (o) => o.lines.length().gt(limit % 4)],
    ];
    return leaves[below(leaves.length)];
  };
  const tree = (size) => {
    if (size === 1) return leaf();
    const [left, isAnd] = [1 + below(size - 1), random() < 0.5];
    const [[a, buildA], [b, buildB]] = [tree(left), tree(size - left)];
    return [`(${a} ${isAnd ? '&&' : '||'} ${b})`, (o) => buildA(o)[isAnd ? 'and' : 'or'](buildB(o))];
  };
  return range(count)
    .map(() => tree(2 + below(7)))
    .map(([source, build]) => ({ byHand: new Function('o', `return ${source}`), build }));
}
