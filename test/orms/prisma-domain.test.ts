import { domainSuite } from '../support/rigs/domain-suite.js';
import { open } from './rig.js';

domainSuite(open);
