import fc from 'fast-check';
import { everything } from 'specwise';
import { LONG, runs, type Shape, valuesOf } from '../support/arbitraries.js';
import { COMPUTABLE, computedOrders, computedRules } from '../support/computed-rules.js';
import { run } from '../support/databases.js';
import { everyStore } from '../support/every-store.js';
import { ids, pagesOf } from '../support/pages.js';
import { tablesOf } from '../support/tables.js';

const MARK: Shape = { count: 'integer', day: 'day' };
const LINE: Shape = {
  name: 'text',
  price: 'decimal',
  weight: 'number',
  count: 'integer',
  at: 'datetime',
  extra: 'json',
};
const OWN: Shape = {
  ...LINE,
  token: 'uuid',
  serial: 'bigint',
  day: 'day',
  flag: 'boolean',
  words: ['text'],
  scores: ['number'],
  place: { city: 'text' },
};
const BUYER: Shape = { name: 'text', count: 'integer', extra: 'json', marks: [MARK] };
const SHAPE: Shape = {
  ...OWN,
  buyer: BUYER,
  lines: [{ ...LINE, marks: [MARK], buyer: { count: 'integer' } }],
};

const TYPES: Record<string, unknown> = { decimal: { type: 'decimal', scale: 2 }, day: 'date' };
const mapping = (name: string, shape: Shape, relations = {}, more = {}): any => {
  const columns = Object.entries(shape).flatMap(([field, kind]) =>
    typeof kind === 'string' ? [[field, TYPES[kind] ?? kind]] : [],
  );
  return { name, key: 'id', columns: { id: 'integer', ...Object.fromEntries(columns), ...more }, relations };
};
const buyers = mapping('buyers', BUYER, { marks: { many: mapping('stars', MARK), foreignKey: 'buyer_id' } });
const buyer = { one: buyers, foreignKey: 'buyer_id' };
const lines = mapping('lines', LINE, {
  buyer,
  marks: { many: mapping('marks', MARK), foreignKey: 'line_id' },
});
const orders = mapping(
  'orders',
  OWN,
  { buyer, lines: { many: lines, foreignKey: 'order_id' } },
  {
    words: { type: 'text', list: true },
    scores: { type: 'number', list: true },
    'place.city': { name: 'city', type: 'text' },
  },
);
const COLLATED = {
  sqlite: { name: 'text collate nocase' },
  postgres: { name: 'text collate "en-x-icu"' },
  mariadb: { name: 'text collate utf8mb4_unicode_ci', price: 'decimal(12, 2)' },
};

const { stores, fill } = everyStore(async (db, dialect) => {
  for (const { create } of tablesOf(dialect, orders, COLLATED)) await run(db, create);
});

async function fillAtRandom(seed: number) {
  const sample = (shape: Shape, numRuns: number) =>
    fc.sample(fc.noBias(valuesOf(shape, COMPUTABLE)), { seed, numRuns });
  const someBuyers = sample(BUYER, 4).map((fields, n) => ({ ...fields, id: n + 1 }));
  const someOrders = sample({ ...OWN, lines: [{ ...LINE, marks: [MARK] }] }, 16).map((fields, n) => ({
    ...fields,
    id: n + 1,
    buyer: someBuyers[n % 5],
    lines: fields.lines?.map((line: object, m: number) => ({ ...line, buyer: someBuyers[(n + m) % 5] })),
  }));
  await fill([
    [buyers, someBuyers],
    [orders, someOrders],
  ]);
}

const RULES_PER_DATA_SET = 250;

test(
  'every store computes what isSatisfiedBy does, and sorts by it as memory does',
  async () => {
    const { seed, numRuns } = runs(750);
    const repositories = stores.map(([name, store]) => [name, store.repository<any>(orders)] as const);
    const counts = { selective: 0, refusedForDigits: {} as Record<string, number>, refusedInMemory: 0 };
    for (let done = 0; done < numRuns; done += RULES_PER_DATA_SET) {
      await fillAtRandom(seed + done);
      const rows = await repositories[0]![1].find();
      const lots = fc.noShrink(fc.noBias(fc.integer({ min: 0, max: process.env.PROPERTY_RUNS ? 99 : 9 })));
      const property = fc.asyncProperty(
        computedRules(SHAPE),
        computedOrders(SHAPE),
        lots,
        async (rule, order, lot) => {
          const orderBy = lot < 3 ? order : undefined;
          let expected: number[];
          try {
            const matching = new Set(ids(rows.filter((row) => rule.isSatisfiedBy(row))));
            expected = ids(await repositories[0]![1].pick(everything(), ['id'], { orderBy })).filter((id) =>
              matching.has(id),
            );
          } catch (error: any) {
            // Memory refuses to read a field of a list, and JSON may have a list where other rows have an object.
            if (!/is a list\. Reach its items|no Date can hold/.test(error.message)) throw error;
            counts.refusedInMemory++;
            return;
          }
          if (expected.length > 0 && expected.length < rows.length) counts.selective++;
          const ask = async (repository: any) => [
            lot === 0
              ? (await pagesOf(repository, 5, orderBy, rule)).flat()
              : ids(await repository.pick(rule, ['id'], { orderBy })),
            lot < 10 && (await repository.count(rule.not())),
          ];
          const right = [expected, lot < 10 && rows.length - expected.length];
          const answers = repositories.map(async ([name, repository]) => [
            name,
            await ask(repository).catch((error) => {
              if (!/^(mariadb|mysql|mongodb)/.test(name) || !/more digits than/.test(error.message))
                return String(error);
              return ((counts.refusedForDigits[name] = (counts.refusedForDigits[name] ?? 0) + 1), right);
            }),
          ]);
          const wrong = (await Promise.all(answers)).filter(([, answer]) => String(answer) !== String(right));
          expect(wrong.map(([name, answer]) => [name, 'gave', answer, 'for', right].join(' '))).toEqual([]);
        },
      );
      await fc.assert(property, {
        seed: seed + done,
        numRuns: Math.min(RULES_PER_DATA_SET, numRuns - done),
        endOnFailure: true,
      });
    }
    if (process.env.PROPERTY_RUNS) console.info(counts);
    // Rules that match all or nothing, or that are refused, would prove little.
    expect(counts.selective / numRuns).toBeGreaterThan(0.4);
    expect(
      (Math.max(0, ...Object.values(counts.refusedForDigits)) + counts.refusedInMemory) / numRuns,
    ).toBeLessThan(0.1);
  },
  LONG,
);
