// Fakes every timer before the library is loaded, and then makes it wait.
import { mock } from 'node:test';

mock.timers.enable();

void Promise.all([import('specwise'), import('specwise/memory')]).then(
  async ([{ ConcurrencyError }, { MemoryStore }]) => {
    let tries = 0;
    const work = () => (++tries < 3 ? Promise.reject(new ConcurrencyError('stale')) : Promise.resolve());
    await new MemoryStore().transaction(work, { retries: 2 });
    console.log(`${tries} tries`);
  },
);
