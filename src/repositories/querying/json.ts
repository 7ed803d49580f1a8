import type { Path } from '../../rules/expression/expression.js';
import { TERM_OPERATORS } from '../../rules/expression/term-operators.js';
import type { JsonReading } from '../mapping/bound-values.js';

/** Takes one thing from a place in a parsed JSON document. It gives null if the value there is of another type. */
export function readJson(document: unknown, steps: Path, reading: JsonReading | 'items'): unknown {
  const value = steps.reduce<unknown>(TERM_OPERATORS.at.run, document) ?? null;
  if (value === null) return null;
  if (reading === 'kind') return Array.isArray(value) ? 'array' : typeof value;
  if (Array.isArray(value) && reading === 'items') return value;
  if (Array.isArray(value) && reading === 'length') return value.length;
  return typeof value === (reading === 'text' ? 'string' : reading) ? value : null;
}
