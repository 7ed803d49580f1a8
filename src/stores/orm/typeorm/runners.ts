// TypeORM has no hook that can hold up a statement, or keep one call from its cache. So these wrap two of its methods.

import type { DataSource, EntityManager, EntityMetadata, QueryRunner } from 'typeorm';
import { readPath } from '../../../rules/expression/paths.js';
import { sendInTurn } from '../shared-connection.js';

/** For each runner that has been wrapped, the functions that hear of each of its results. */
const observers = new WeakMap<QueryRunner, Set<(sql: string, result: unknown) => void>>();

export function intercept({ queryRunner: runner }: EntityManager): void {
  if (!runner || observers.has(runner)) return;
  const own = new Set<(sql: string, result: unknown) => void>();
  observers.set(runner, own);
  const query = runner.query.bind(runner) as (sql: string, ...rest: unknown[]) => Promise<unknown>;
  const isItsHandle = (handle: unknown): boolean => readPath(handle, ['queryRunner']) === runner;
  Object.assign(runner, {
    async query(sql: string, ...rest: unknown[]): Promise<unknown> {
      const result = await sendInTurn(isItsHandle, () => query(sql, ...rest));
      for (const observe of own) observe(sql, result);
      return result;
    },
  });
}

/** Runs a save, and returns how many rows each of its updates of an entity's table has matched. `save` does not say. */
export async function countUpdates(
  { queryRunner }: EntityManager,
  entity: EntityMetadata,
  save: () => Promise<unknown>,
): Promise<unknown[]> {
  const start = `UPDATE ${quotedTable(entity)} `;
  const counts: unknown[] = [];
  const observe = (sql: string, result: unknown): void => {
    if (sql.startsWith(start)) counts.push(readPath(result, ['affected']));
  };
  const own = queryRunner && observers.get(queryRunner)?.add(observe);
  await save().finally(() => own?.delete(observe));
  return counts;
}

export function quotedTable({ tablePath, connection: { driver } }: EntityMetadata): string {
  return tablePath.replace(/[^.]+/g, (part) => driver.escape(part));
}

/** For each runner, the number of the store's calls that are under way on it. */
const uncached = new WeakMap<QueryRunner, number>();
const wrappedCaches = new WeakSet<object>();

/** Runs a task whose queries neither read nor fill the cache. With `alwaysEnabled`, even TypeORM's `save` would use it. */
export async function pastCache<R>(
  { queryResultCache: cache }: DataSource,
  runner: QueryRunner | undefined,
  task: () => Promise<R>,
): Promise<R> {
  if (!cache || !runner) return task();
  if (!wrappedCaches.has(cache)) {
    wrappedCaches.add(cache);
    const [get, store] = [cache.getFromCache.bind(cache), cache.storeInCache.bind(cache)];
    cache.getFromCache = async (options, own) => (own && uncached.get(own) ? undefined : get(options, own));
    cache.storeInCache = async (options, saved, own) =>
      own && uncached.get(own) ? undefined : store(options, saved, own);
  }
  uncached.set(runner, (uncached.get(runner) ?? 0) + 1);
  return task().finally(() => uncached.set(runner, (uncached.get(runner) ?? 1) - 1));
}
