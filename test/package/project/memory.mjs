import * as root from 'specwise';
import { MemoryStore } from 'specwise/memory';
import { job } from './job.cjs';

await job(root, new MemoryStore());
console.log('done');
