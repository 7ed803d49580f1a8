import { unique } from '../entities/unique.js';
import type { RepositoryDefinition } from '../repositories/mapping/definition.js';
import type { OrderBy, Repository } from '../repositories/repository.js';
import { everything, nothing } from '../rules/specification/combinators.js';
import type { Specification } from '../rules/specification/specification.js';
import { where } from '../rules/specification/where.js';
import { type Build, check, ids } from './contract-checks.js';

/** The entity that `repositoryContract` stores. */
export interface ContractItem {
  id?: number;
  version?: number;
  code: string | null;
  score: number | null;
  active: boolean | null;
  seenAt: Date | null;
}

/** The table of `repositoryContract`. */
export const CONTRACT_DEFINITION: RepositoryDefinition<ContractItem> = {
  name: 'contract_items',
  key: 'id',
  version: 'version',
  columns: {
    id: 'integer',
    version: 'integer',
    code: 'text',
    score: 'number',
    active: 'boolean',
    seenAt: { name: 'seen_at', type: 'datetime' },
  },
  uniqueness: (own) => unique(own, 'code'),
  invariants: () => where((own) => own.score.lt(0).not()),
};

type Items = Repository<ContractItem>;
const day = (n: number): Date => new Date(Date.UTC(2024, 0, n, 12, 0, 0, 1));
const BLANK = { code: null, score: null, active: null, seenAt: null };
const item = (fields: Partial<ContractItem> = {}): ContractItem => ({ ...BLANK, ...fields });

/** The items that the cases query. */
export const ROWS = [
  item({ id: 1, code: 'k', score: 9.5, active: true, seenAt: day(2) }),
  item({ id: 2 }),
  item({ id: 3, code: 'K', score: 100, active: false, seenAt: day(1) }),
  item({ id: 4, code: 'k ', score: 9.5, active: true }),
  item({ id: 5, code: '😀%', seenAt: day(2) }),
  item({ id: 6, code: '\uFFFDÉ', score: 10.25, active: false, seenAt: day(3) }),
];

const RULES: readonly [Build<ContractItem>, number[]][] = [
  [() => everything(), [1, 2, 3, 4, 5, 6]],
  [(own) => own.code.eq('k'), [1]],
  [(own) => own.code.ignoringCase().eq('k'), [1, 3]],
  [(own) => own.code.ignoringCase().endsWith('é'), [6]],
  [(own) => own.code.contains('%'), [5]],
  [(own) => own.code.startsWith('k'), [1, 4]],
  [(own) => own.code.gt('\uFFFE'), [5]],
  [(own) => own.code.length().eq(2), [4, 5, 6]],
  [(own) => own.score.gt(10), [3, 6]],
  [(own) => own.score.between(9.5, 10.25), [1, 4, 6]],
  [(own) => own.score.in([]), []],
  [(own) => own.score.in([100, null]), [2, 3, 5]],
  [(own) => own.score.eq(own.score), [1, 2, 3, 4, 5, 6]],
  [(own) => own.active.eq(false).or(own.seenAt.isNull()), [2, 3, 4, 6]],
  [(own) => own.seenAt.lte(day(2)).and(own.active.ne(false)), [1, 5]],
];

const ORDERINGS: readonly [OrderBy<ContractItem>, number[]][] = [
  [{}, [1, 2, 3, 4, 5, 6]],
  [{ id: 'desc' }, [6, 5, 4, 3, 2, 1]],
  [{ score: 'asc' }, [1, 4, 6, 3, 2, 5]],
  [{ score: 'desc' }, [2, 5, 3, 6, 1, 4]],
  [{ code: 'asc' }, [3, 1, 4, 6, 5, 2]],
  [{ active: 'asc', seenAt: 'desc' }, [6, 3, 4, 1, 2, 5]],
  [{ active: 'desc', seenAt: 'asc' }, [5, 2, 1, 4, 3, 6]],
];

const withScore = (score: number): Specification<ContractItem> => where((own) => own.score.eq(score));

/** Stored out of key order, so that an adapter that does not sort is found out. */
const seed = (items: Items): Promise<unknown> => items.saveAll(ROWS.toReversed());

/** The cases of `repositoryContract`, by name. Each starts with an empty table. */
export const CONTRACT_CASES: Readonly<Record<string, (items: Items) => Promise<void>>> = {
  async 'save returns the stored entity, with a new key, and leaves its argument alone'(items) {
    const fields = { code: 'a', score: 0.1, active: false, seenAt: day(1) };
    const given = item(fields);
    const [first, second] = [await items.save(given), await items.add(item())];
    check.same('the argument', given, item(fields));
    check.same('the result', first, { ...fields, id: first.id, version: 1 });
    check.same('whether the keys differ', typeof first.id === 'number' && first.id !== second.id, true);
    check.same('the stored entity', await items.findByKey(Number(first.id)), first);
  },

  async 'callers never share an object with the store'(items) {
    const given = item({ id: 1, seenAt: day(1) });
    const saved = await items.save(given);
    for (const copy of [given, saved, ...(await items.find())]) copy.seenAt?.setTime(0);
    check.same('the stored date', (await items.findByKey(1))?.seenAt, day(1));
  },

  async 'a rule finds the rows that satisfy it, and its negation finds the rest'(items) {
    await seed(items);
    for (const [build, expected] of RULES) await check.finds(items, build, expected);
  },

  async 'find orders by code point, with absent last and the key breaking ties'(items) {
    await seed(items);
    for (const [orderBy, expected] of ORDERINGS) {
      const what = `the order ${JSON.stringify(orderBy)}`;
      check.same(what, ids(await items.find(undefined, { orderBy })), expected);
      const range = await items.find(undefined, { orderBy, offset: 1, limit: 2 });
      check.same(`a range in ${what}`, ids(range), expected.slice(1, 3));
      const end = await items.find(undefined, { orderBy, offset: 4 });
      check.same(`the end of ${what}`, ids(end), expected.slice(4));
      check.same(`the first in ${what}`, (await items.findFirst(everything(), { orderBy }))?.id, expected[0]);
    }
    check.same('a limit of 0', await items.find(undefined, { limit: 0 }), []);
  },

  async 'pages and streams give every row once, in the order of find'(items) {
    await seed(items);
    for (const [orderBy, expected] of ORDERINGS) await check.pages(items, orderBy, expected);
  },

  async 'a lookup for one tells none, one and several apart'(items) {
    await seed(items);
    check.same('findOne', (await items.findOne(withScore(100)))?.id, 3);
    check.same('getOne', (await items.getOne(withScore(100))).id, 3);
    check.same('findOne of none', await items.findOne(nothing()), undefined);
    check.same('findByKey of none', await items.findByKey(7), undefined);
    check.same('findOneOr of none', await items.findOneOr(nothing(), item()), item());
    await check.refused('getOne of none', items.getOne(nothing()), 'NOT_FOUND');
    await check.refused('findOne of two', items.findOne(withScore(9.5)), 'MULTIPLE_RESULTS');
  },

  async 'invariants and uniqueness hold for inserts and updates'(items) {
    const [first] = await items.saveAll([item({ id: 1, code: 'a' }), item({ id: 2, code: 'b' })]);
    const updated = await items.save({ ...(first as ContractItem), score: 1 });
    await check.refused('an invalid entity', items.save(item({ id: 3, score: -1 })), 'VALIDATION');
    await check.refused('a duplicate', items.save(item({ id: 3, code: 'a' })), 'UNIQUENESS');
    await check.refused('an update to a duplicate', items.save({ ...updated, code: 'b' }), 'UNIQUENESS');
    await check.refused('add with a taken key', items.add(item({ id: 1 })), 'UNIQUENESS');
    const violations = await items.check(item({ code: 'a', score: -1 }));
    const listed = violations.map(({ fields }) => fields);
    check.same('the fields that check lists', listed, [['score'], ['code']]);
    const rows = (await items.find()).flatMap(({ code, score }) => [code, score]);
    check.same('the rows', rows, ['a', 1, 'b', null]);
  },

  async 'of many saves of one code at once, one succeeds'(items) {
    await check.oneWins('a code', () => items.save(item({ code: 'x' })));
    check.same('the count', await items.count(), 1);
  },

  async 'saveAll is all or nothing'(items) {
    const stored = await items.save(item({ id: 1, code: 'a' }));
    const added = ['b', 'c', 'd', 'b'].map((code, index) => item({ id: index + 2, code }));
    const batch = [{ ...stored, score: 1 }, ...added];
    await check.refused('a batch with one code twice', items.saveAll(batch), 'UNIQUENESS');
    check.same('the rows', await items.find(), [stored]);
    check.same('the keys of a good batch', ids(await items.saveAll(batch.slice(0, -1))), [1, 2, 3, 4]);
  },

  async 'a stale save or remove is refused, and the first change stays'(items) {
    const loaded = await items.save(item());
    const changed = await items.save({ ...loaded, score: 1 });
    check.same('the version', changed.version, 2);
    await check.refused('a stale save', items.save({ ...loaded, score: 2 }), 'CONCURRENCY');
    await check.refused('a stale remove', items.remove(loaded), 'CONCURRENCY');
    check.same('the rows', await items.find(), [changed]);
    await items.remove(changed);
    await check.refused('a save of a removed entity', items.save(changed), 'CONCURRENCY');
  },

  async 'remove and removeWhere take only what they name'(items) {
    await seed(items);
    const third = await items.getOne(withScore(100));
    await items.remove(third);
    await items.remove(third);
    check.same('the number removed', await items.removeWhere(withScore(9.5)), 2);
    check.same('the rows left', ids(await items.find()), [2, 5, 6]);
  },
};
