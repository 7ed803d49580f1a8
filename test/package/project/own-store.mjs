// installed.mjs puts a store into own/ that imports only from the installed package.
import { storeContract } from 'specwise/testing';
import { MemoryStore } from './own/index.js';

for (const { run } of storeContract(() => new MemoryStore())) await run();
console.log('done');
