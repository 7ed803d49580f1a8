import { storeSuite } from '../../support/rigs/store-suite.js';
import { open } from '../../support/rigs/typeorm.js';

storeSuite(open);
