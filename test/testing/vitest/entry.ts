import 'specwise/vitest';
import { expect, test, vi } from 'vitest';
import { argumentSuite, assertionSuite } from '../framework-suite.js';

argumentSuite({ test, expect, fn: vi.fn });
assertionSuite({ test, expect, fn: vi.fn });
