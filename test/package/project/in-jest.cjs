/* global test, expect, jest */
const root = require('specwise');
const { MemoryStore } = require('specwise/memory');
const { specOfType } = require('specwise/testing');
const { job, jobInSql, model } = require('./job.cjs');

test('the main job runs in memory and in SQL', async () => {
  await job(root, new MemoryStore());
  await jobInSql(root, require('specwise/sql'), require('kysely'));
});

test('the set-up file adds the assertions', () => {
  const { OrdersOver } = model(root);
  const find = jest.fn();
  find(new OrdersOver(5));

  expect(find).toHaveBeenQueriedWith(specOfType(OrdersOver));
  expect(new OrdersOver(5)).toImply(new OrdersOver(1));
});
