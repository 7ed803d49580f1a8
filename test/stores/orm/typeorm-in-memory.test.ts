import { inMemorySuite } from '../../support/rigs/in-memory-suite.js';
import { open } from '../../support/rigs/typeorm.js';

inMemorySuite(open);
