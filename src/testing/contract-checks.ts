import type { OrderBy, ReadRepository } from '../repositories/repository.js';
import { isObject } from '../rules/expression/objects.js';
import { printValue } from '../rules/expression/print.js';
import { everything } from '../rules/specification/combinators.js';
import type { FieldsOf } from '../rules/specification/field-types.js';
import { sameValue } from '../rules/specification/fingerprint.js';
import type { Specification } from '../rules/specification/specification.js';
import { where } from '../rules/specification/where.js';

type Row = { id?: number };
type Keys = unknown[];
/** The callback that `where` takes. */
export type Build<T> = (own: FieldsOf<T>) => Specification<T>;

/** The keys of these entities, in their order. */
export const ids = (found: readonly Row[] = []): Keys => found.map(({ id }) => id);
const codeOf = (error: unknown): unknown => (isObject(error) && error.code) || error;

function fail(what: string, expected: string, received: string, options?: ErrorOptions): never {
  throw new Error(`Wrong result for ${what}.\nExpected: ${expected}\nReceived: ${received}`, options);
}

/** The assertions of both contracts. A failure says what was expected and what was received. */
export const check = {
  same(what: string, actual: unknown, expected: unknown): void {
    if (!sameValue(actual, expected)) fail(what, printValue(expected), printValue(actual));
  },
  async refused(what: string, attempt: Promise<unknown>, code: string): Promise<void> {
    const [result] = await Promise.allSettled([attempt]);
    const expected = `an error with the code ${code}`;
    if (result.status === 'fulfilled') fail(what, expected, 'no error');
    const cause: unknown = result.reason;
    if (codeOf(cause) !== code) fail(what, expected, printValue(cause), { cause });
  },
  async oneWins(what: string, attempt: (n: number) => Promise<unknown>, code = 'UNIQUENESS'): Promise<void> {
    const results = await Promise.allSettled(Array.from({ length: 8 }, (_, n) => attempt(n)));
    const codes = results.flatMap((result) => (result.status === 'rejected' ? [codeOf(result.reason)] : []));
    check.same(`the losers' errors in a race for ${what}`, codes, Array(7).fill(code));
  },
  async finds<T extends Row>(rows: ReadRepository<T>, build: Build<T>, expected: Keys): Promise<void> {
    const rule = where(build);
    const rest = ids(await rows.find()).filter((id) => !expected.includes(id));
    check.same(`find(${String(rule)})`, ids(await rows.find(rule)), expected);
    check.same(`find(${String(rule.not())})`, ids(await rows.find(rule.not())), rest);
    check.same(`count(${String(rule)})`, await rows.count(rule), expected.length);
    check.same(`exists(${String(rule)})`, await rows.exists(rule), expected.length > 0);
  },
  async pages<T extends Row>(rows: ReadRepository<T>, orderBy: OrderBy<T>, expected: Keys): Promise<void> {
    check.same(
      `the order ${JSON.stringify(orderBy)}`,
      ids(await rows.find(undefined, { orderBy })),
      expected,
    );
    const pages: Keys[] = [];
    let after: string | undefined;
    do {
      const page = await rows.page(everything(), { size: 1, orderBy, after });
      pages.push(ids(page.items));
      after = page.next;
    } while (after !== undefined && pages.length <= expected.length);
    const singles = expected.map((id) => [id]);
    check.same(`the pages of ${JSON.stringify(orderBy)}`, pages, singles);
    const streamed: T[] = [];
    for await (const found of rows.stream(everything(), { orderBy })) streamed.push(found);
    check.same(`the stream of ${JSON.stringify(orderBy)}`, ids(streamed), expected);
  },
};
