// Run with --disallow-code-generation-from-strings, which mitata itself cannot run under.
import assert from 'node:assert/strict';
import { guard } from '@ucast/mongo2js';
import { named, SHAPES, someOrders } from './shapes.mjs';
import { median, once, range, reportRatio } from './timing.mjs';

assert.throws(() => new Function(''), EvalError);
const orders = someOrders(100_000);

function ours(rule) {
  let sum = 0;
  for (const order of orders) if (rule.isSatisfiedBy(order)) sum += order.id;
  return sum;
}

function ucast(test) {
  let sum = 0;
  for (const order of orders) if (test(order)) sum += order.id;
  return sum;
}

const cases = Object.entries(SHAPES).map(([name, { build, mongo }]) => [name, named(build), guard(mongo)]);
for (const [, rule, test] of cases) assert.equal(ours(rule), ucast(test));
for (const [name, rule, test] of cases) {
  const times = [[], []];
  for (const round of range(15)) {
    times[0][round] = await once(() => ucast(test));
    times[1][round] = await once(() => ours(rule));
  }
  const [theirs, own] = times.map((all) => median(all) / orders.length);
  reportRatio(`ucast / \`isSatisfiedBy\` with code generation forbidden: ${name}`, theirs, own, {
    atLeast: 3,
  });
}
