import { type Expression, InvalidArgumentError } from '../../index.js';
import type { Mapping } from '../index.js';
import type { MemoryTable } from './memory-table.js';

/** With no columns, only the stored rows show the key's type. This refuses `id.eq('1')` where the number 1 is stored. */
export function refuseMistypedKey(node: Expression, mapping: Mapping, table: MemoryTable): void {
  if ('operands' in node) for (const operand of node.operands) refuseMistypedKey(operand, mapping, table);
  if (node.kind === 'not') refuseMistypedKey(node.operand, mapping, table);
  if (node.kind === 'named' || node.kind === 'unique') refuseMistypedKey(node.rule, mapping, table);
  const key = mapping.key.singleField ?? '';
  if ((node.kind !== 'compare' && node.kind !== 'in') || node.view !== 'value' || node.path.join('.') !== key)
    return;
  const { slots } = table;
  for (const value of node.kind === 'in' ? node.values : [node.value]) {
    if (slots.has(value) || !/^-?\d{1,30}$/.test(String(value))) continue;
    const isOrder = node.kind === 'compare' && node.operator !== 'eq' && typeof value !== 'string';
    const stored = [String(value), Number(value), BigInt(String(value))].find((form) => slots.has(form));
    if (stored === undefined || isOrder) continue;
    const [held, given] = [stored, value].map((each) =>
      typeof each === 'string' ? 'text' : `a ${typeof each}`,
    );
    throw new InvalidArgumentError(
      `The field ${key} of ${mapping.name} holds ${String(held)}, but is compared with ${String(given)}. Convert the value first.`,
    );
  }
}
