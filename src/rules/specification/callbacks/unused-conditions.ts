import { InvalidSpecificationError } from '../../expression/errors.js';
import type { Expression } from '../../expression/expression.js';
import { partsOf, someNode } from '../../expression/nodes.js';
import { print } from '../../expression/print.js';

/** Throws if a condition that a callback built is not part of what the callback returned. */
export function requireAllUsed(built: readonly Expression[], result: Expression): void {
  // Conditions nearly always appear in the result in the order of building, and checking that needs no Set.
  if (countInOrder(built, result, 0) === built.length) return;
  const used = new Set([result]);
  // Iterating a Set also visits what is added on the way, so this reaches every part.
  for (const node of used) for (const part of partsOf(node)) used.add(part);
  const dropped = built.find((condition) => !used.has(condition));
  if (!dropped) return;
  if (someNode(result, (node) => node === dropped)) throw misplaced(dropped);
  throw new InvalidSpecificationError(
    `The condition ${print(dropped)} was built but is not in the callback's result. ` +
      'Join conditions with .and() and .or(), not with && and ||.',
  );
}

function countInOrder(built: readonly Expression[], node: Expression, found: number): number {
  if (node === built[found]) return found + 1;
  const parts = partsOf(node);
  let count = found;
  for (let index = 0; index < parts.length; index++)
    count = countInOrder(built, parts[index] as Expression, count);
  return count;
}

export function misplaced(condition: Expression): InvalidSpecificationError {
  return new InvalidSpecificationError(
    `The condition ${print(condition)} is about the outer object, but stands in a rule for an item or inner object. ` +
      'Move it outside, and join the two with .and() or .or().',
  );
}
