import { open } from '../../support/rigs/drizzle.js';
import { inMemorySuite } from '../../support/rigs/in-memory-suite.js';

inMemorySuite(open);
