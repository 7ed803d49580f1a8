import { argumentSuite } from './framework-suite.js';

argumentSuite({ test, expect, fn: jest.fn } as any);
