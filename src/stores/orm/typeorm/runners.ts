// TypeORM has no hook that can hold up a statement, or keep one call from its cache. So these wrap some of its methods.

import type { DataSource, EntityManager, EntityMetadata, QueryRunner } from 'typeorm';
import { readPath } from '../../../rules/expression/paths.js';
import { nestInTurn, sendInTurn } from '../shared-connection.js';

/** For each runner that has been wrapped, the functions that hear of each of its results. */
const observers = new WeakMap<QueryRunner, Set<(sql: string, result: unknown) => void>>();

const wrappedManagers = new WeakSet<EntityManager>();

/** A transaction is known by its query runner. */
export function intercept(manager: EntityManager): QueryRunner | undefined {
  const { queryRunner: runner } = manager;
  if (!runner) return undefined;
  if (!wrappedManagers.has(manager)) {
    wrappedManagers.add(manager);
    const nest = manager.transaction.bind(manager) as (...args: unknown[]) => Promise<unknown>;
    Object.assign(manager, { transaction: (...args: unknown[]) => nestInTurn(runner, () => nest(...args)) });
  }
  if (observers.has(runner)) return runner;
  const own = new Set<(sql: string, result: unknown) => void>();
  observers.set(runner, own);
  const query = runner.query.bind(runner) as (sql: string, ...rest: unknown[]) => Promise<unknown>;
  return Object.assign(runner, {
    async query(sql: string, ...rest: unknown[]): Promise<unknown> {
      const result = await sendInTurn(runner, () => query(sql, ...rest));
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
const storeCalls = new WeakMap<QueryRunner, number>();
const wrappedCaches = new WeakSet<object>();

export function isInStoreCall(runner: QueryRunner | undefined): boolean {
  return Boolean(runner && storeCalls.get(runner));
}

/** Runs a store's call, whose queries neither read nor fill the cache. With `alwaysEnabled`, even TypeORM's `save` would. */
export async function asStoreCall<R>(
  { queryResultCache: cache }: DataSource,
  runner: QueryRunner | undefined,
  task: () => Promise<R>,
): Promise<R> {
  if (!runner) return task();
  if (cache && !wrappedCaches.has(cache)) {
    wrappedCaches.add(cache);
    const [get, store] = [cache.getFromCache.bind(cache), cache.storeInCache.bind(cache)];
    cache.getFromCache = async (options, own) => (isInStoreCall(own) ? undefined : get(options, own));
    cache.storeInCache = async (options, saved, own) =>
      isInStoreCall(own) ? undefined : store(options, saved, own);
  }
  storeCalls.set(runner, (storeCalls.get(runner) ?? 0) + 1);
  return task().finally(() => storeCalls.set(runner, (storeCalls.get(runner) ?? 1) - 1));
}
