import { domainSuite } from '../../support/rigs/domain-suite.js';
import { open } from '../../support/rigs/drizzle.js';

domainSuite(open);
