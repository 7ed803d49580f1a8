// A rule from the CommonJS build, used with the ESM build.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import * as esm from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { specEqualTo, specEquivalentTo, specIncluding, specOfType } from 'specwise/testing';
import { job, model } from './job.cjs';

const cjs = createRequire(import.meta.url)('specwise');
assert.notEqual(cjs.where, esm.where);
const { OrdersOver } = model(cjs);
const small = (root) => root.where((order) => order.total.lt(10));
const mixed = small(esm).and(new OrdersOver(1));

assert.deepEqual(mixed.filter([{ total: 1 }, { total: 5 }]), [{ total: 5 }]);
assert.ok(new OrdersOver(1) instanceof esm.Specification);
assert.ok(mixed.equals(new OrdersOver(1).and(small(cjs))));
assert.ok(specOfType(OrdersOver).asymmetricMatch(new OrdersOver(1)));
assert.ok(specIncluding(OrdersOver).asymmetricMatch(mixed));
assert.ok(specEqualTo(small(esm)).asymmetricMatch(small(cjs)));
assert.ok(specEquivalentTo(small(esm).not().not()).asymmetricMatch(small(cjs)));
await job(cjs, new MemoryStore());
console.log('done');
