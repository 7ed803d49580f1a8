import { inMemorySuite } from '../support/rigs/in-memory-suite.js';
import { open } from './rig.js';

inMemorySuite(open);
