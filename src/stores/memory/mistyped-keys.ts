import { type Expression, InvalidArgumentError } from '../../index.js';
import type { Mapping } from '../../repositories/mapping/mapping.js';
import { kindOf } from '../../rules/expression/errors.js';
import { partsOf } from '../../rules/expression/nodes.js';
import type { MemoryTable } from './memory-table.js';

/** With no columns, only the rows tell the key's type. '1' beside a stored 1 is a value that was never converted. */
export function refuseMistypedKey(node: Expression, mapping: Mapping, table: MemoryTable): void {
  if (node.kind !== 'asNumber') for (const part of partsOf(node)) refuseMistypedKey(part, mapping, table);
  const { name } = mapping;
  const key = mapping.key.only ?? '';
  if ((node.kind !== 'compare' && node.kind !== 'in') || node.view !== 'value' || node.path.join('.') !== key)
    return;
  const { slots } = table;
  for (const value of node.kind === 'in' ? node.values : [node.value]) {
    if (slots.has(value) || !/^-?\d{1,30}$/.test(String(value))) continue;
    const isOrder = node.kind === 'compare' && node.operator !== 'eq' && typeof value !== 'string';
    const stored = [String(value), Number(value), BigInt(String(value))].find((form) => slots.has(form));
    if (stored === undefined || isOrder) continue;
    throw new InvalidArgumentError(
      `The field ${key} of ${name} holds ${kindOf(stored)}, but is compared with ${kindOf(value)}. Convert the value first.`,
    );
  }
}
