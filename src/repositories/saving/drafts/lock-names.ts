import { ignoresCaseAt } from '../../../entities/key-nodes.js';
import type { Expression } from '../../../rules/expression/expression.js';
import { timeOf } from '../../../rules/expression/instants.js';
import { isNever } from '../../../rules/expression/nodes.js';
import { keyText } from '../../mapping/key.js';
import type { Mapping } from '../../mapping/mapping.js';
import type { Column } from '../../mapping/table-shape.js';
import { type RecordKey, toRecordKey } from './record-keys.js';

/** Returns the lock names that any save which clashes by this rule would take too, or `undefined` if there are none. */
export function locksOf(rule: Expression, mapping: Mapping): string[] | undefined {
  switch (rule.kind) {
    case 'named':
      return locksOf(rule.rule, mapping);
    case 'unique': {
      if (isNever(rule.rule)) return [];
      const key = toRecordKey(rule, mapping);
      return key && lockNames(key, mapping);
    }
    case 'and':
      // A clashing row must match every operand, so the lock of any one key among them is enough.
      return rule.operands.map((operand) => locksOf(operand, mapping)).find(Boolean);
    case 'or': {
      const branches = rule.operands.map((operand) => locksOf(operand, mapping));
      return branches.every((locks) => locks !== undefined) ? branches.flat() : undefined;
    }
    default:
      return undefined;
  }
}

/** A lock is named by its sorted columns, so that all mappings of a table agree. Releases must agree too: never change it. */
function lockNames({ shape, values }: RecordKey, { columns, records }: Mapping): string[] {
  const fields = shape.paths.map((path) => path.join('.'));
  return records.formsToLock(fields, values).map((form) => {
    const parts = fields.map((field, at) => {
      const column = columns.get(field);
      return `${column?.name ?? field}=${keyText([lockedValue(column, form[at])], ignoresCaseAt(shape, at))}`;
    });
    return parts.sort().join();
  });
}

/** A decimal or a day is locked as a number or a Date, since another mapping of the table may load it as one. */
function lockedValue(column: Column | undefined, value: unknown): unknown {
  if (typeof value !== 'string') return value;
  if (column?.type === 'decimal' || column?.type === 'number') return Number(value);
  return column?.type === 'date' || column?.type === 'datetime' ? new Date(timeOf(value)) : value;
}
