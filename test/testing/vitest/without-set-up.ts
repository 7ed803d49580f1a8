import { expect, test, vi } from 'vitest';
import { argumentSuite } from '../framework-suite.js';

argumentSuite({ test, expect, fn: vi.fn });
