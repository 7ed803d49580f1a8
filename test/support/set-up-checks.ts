// What every driver, server and session must pass. It needs no test framework.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import type { Kysely } from 'kysely';
import { everything, unique } from 'specwise';
import { type DialectName, SqlStore, type StoreOptions } from 'specwise/sql';
import { repositoryContract } from 'specwise/testing';
import { rules, type Shape, valuesOf } from './arbitraries.js';
import { run } from './databases.js';
import { ids, pagesOf, rule } from './pages.js';
import { tablesOf } from './tables.js';

export interface SetUp {
  db: Kysely<any>;
  dialect: DialectName;
  options?: StoreOptions;
}

async function open({ db, dialect, options }: SetUp, definition: any, types = {}) {
  const store = new SqlStore(db, dialect, options);
  for (const { table, create } of tablesOf(dialect, definition, types))
    for (const statement of [`drop table if exists ${table}`, create]) await run(db, statement);
  for (const statement of options?.lockTable ? store.lockTableStatements() : []) await run(db, statement);
  return { store, rows: store.repository<any>(definition) };
}

const table = (name: string, columns: object, more = {}) => ({
  name,
  key: 'id',
  columns: { id: 'integer', ...columns },
  ...more,
});
const SHAPE: Shape = {
  name: 'text',
  token: 'uuid',
  serial: 'bigint',
  weight: 'number',
  price: 'decimal',
  flag: 'boolean',
  at: 'datetime',
  day: 'day',
  words: ['text'],
  scores: ['number'],
};
const THINGS = table('things', {
  ...SHAPE,
  price: { type: 'decimal', scale: 2 },
  day: 'date',
  words: { type: 'text', list: true },
  scores: { type: 'number', list: true },
});
const codeOf = (result: PromiseSettledResult<unknown>) =>
  result.status === 'fulfilled' ? 'saved' : (result.reason.code ?? String(result.reason));

export const SET_UP_CHECKS: Record<string, (setUp: SetUp) => Promise<void>> = {
  async 'passes the repository contract'(setUp) {
    for (const { run: check } of repositoryContract(
      async (definition) => (await open(setUp, definition)).rows,
    ))
      await check();
  },

  async 'loads what was saved, and finds and pages what isSatisfiedBy selects'(setUp) {
    const { rows } = await open(setUp, THINGS);
    const given = fc
      .sample(valuesOf(SHAPE), { seed: 3, numRuns: 30 })
      .map((fields, n) => ({ id: n + 1, ...fields }));
    assert.deepEqual(await rows.saveAll(given), given);
    const changed = given.map((_, n) => ({ ...given[(n + 1) % 30], id: n + 1 }));
    assert.deepEqual(await rows.saveAll(changed), changed);
    for (const any of fc.sample(rules(SHAPE, { mistyped: false }), { seed: 3, numRuns: 200 }))
      assert.deepEqual(ids(await rows.find(any)), ids(any.filter(changed)), String(any));
    for (const field of ['name', 'weight', 'at', 'price', 'day'])
      assert.deepEqual(
        (await pagesOf(rows, 4, { [field]: 'asc' })).flat(),
        ids(await rows.find(undefined, { orderBy: { [field]: 'asc' } })),
        field,
      );
  },

  async 'keeps JSON, bytes, thirds and microseconds whole'(setUp) {
    const { rows } = await open(
      setUp,
      table('wholes', { doc: 'json', bytes: 'binary', third: 'number', at: 'datetime' }),
    );
    const given = [{ a: ['"\\😀'] }, 'text'].map((doc, n) => ({
      id: n + 1,
      doc,
      bytes: Uint8Array.of(0, 92, 255),
      third: 1 / 3,
      at: null,
    }));
    await rows.saveAll(given);
    assert.deepEqual(await rows.find(rule((row) => row.third.eq(1 / 3))), given);
    const time = (n: number) => `'2024-01-31 12:00:00.00000${n}'`;
    await run(
      setUp.db,
      `update wholes set at = case id when 1 then ${setUp.dialect === 'postgres' ? 'timestamptz ' : ''}${time(2)} else ${time(1)} end`,
    );
    assert.deepEqual(await pagesOf(rows, 1, { at: 'asc' }), [[2], [1]]);
  },

  async 'stores one of sixteen rivals, and undoes a transaction that fails'(setUp) {
    const { store, rows } = await open(
      setUp,
      table('rivals', { code: 'text' }, { uniqueness: (own: any) => unique(own, 'code').ignoringCase() }),
    );
    for (let round = 0; round < 5; round++) {
      const results = await Promise.allSettled(
        Array.from({ length: 16 }, (_, n) => rows.save({ code: `${n % 2 ? 'É' : 'é'}${round}` })),
      );
      assert.deepEqual(results.map(codeOf).sort(), [...Array(15).fill('UNIQUENESS'), 'saved']);
    }
    await assert.rejects(
      store.transaction(() => rows.save({ code: 'undone' }).then(() => Promise.reject(new Error('no')))),
      /no/,
    );
    assert.deepEqual(
      [await rows.removeWhere(rule((row) => row.code.eq('undone'))), await rows.removeWhere(everything())],
      [0, 5],
    );
  },

  async 'names the fields when an index refuses, with nulls equal too'(setUp) {
    const definition = table('indexed', { code: 'text', shop: 'integer' });
    const { store, rows } = await open(setUp, definition);
    const declaring = store.repository<any>({
      ...definition,
      uniqueness: (own: any) => unique(own, 'code', 'shop').nullsEqual(),
    } as any);
    for (const statement of declaring.uniqueIndexes({})) await run(setUp.db, statement);
    await declaring.save({ code: "it's" });
    for (const repository of [rows, declaring])
      await assert.rejects(
        repository.save({ code: "it's" }),
        (error: any) => (assert.deepEqual(error.violations[0].fields, ['code', 'shop']), true),
      );
  },
};
