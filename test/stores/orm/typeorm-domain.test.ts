import { domainSuite } from '../../support/rigs/domain-suite.js';
import { open } from '../../support/rigs/typeorm.js';

domainSuite(open);
