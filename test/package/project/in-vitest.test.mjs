import * as kysely from 'kysely';
import * as root from 'specwise';
import { MemoryStore } from 'specwise/memory';
import * as sql from 'specwise/sql';
import { specOfType } from 'specwise/testing';
import 'specwise/vitest';
import { expect, test, vi } from 'vitest';
import { job, jobInSql, model } from './job.cjs';

test('the main job runs in memory and in SQL', async () => {
  await job(root, new MemoryStore());
  await jobInSql(root, sql, kysely);
});

test('the entry adds the assertions', () => {
  const { OrdersOver } = model(root);
  const find = vi.fn();
  find(new OrdersOver(5));

  expect(find).toHaveBeenQueriedWith(specOfType(OrdersOver));
  expect(new OrdersOver(5)).toImply(new OrdersOver(1));
});
