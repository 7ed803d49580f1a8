import assert from 'node:assert/strict';
import { unique } from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { median, once, reportRatio } from './timing.mjs';

async function saves(count) {
  const accounts = new MemoryStore().repository({
    name: 'accounts',
    key: 'id',
    uniqueness: (account) => unique(account, 'email').ignoringCase(),
  });
  const time = await once(async () => {
    for (let n = 0; n < count; n++) await accounts.save({ email: `user${n}@example.com` });
  });
  assert.equal(await accounts.count(), count);
  return time;
}

await saves(10_000);
const times = [[], []];
for (let round = 0; round < 3; round++) {
  times[0].push(await saves(100_000));
  times[1].push(await saves(10_000));
}
reportRatio('100,000 unique saves in memory / 10,000', ...times.map(median), { atMost: 15 });
