import type { Violation } from '../evaluation/violations.js';
import type { Expression, Node } from '../expression/expression.js';
import { messageOf } from '../expression/nodes.js';
import { fieldsOf } from '../expression/paths.js';

/** The violation for a uniqueness rule that a stored entity met. It names fields and rules, never values. */
export function clashViolation(rule: Expression, entity: unknown): Violation {
  const fields = fieldsOf(rule);
  const name = rule.kind === 'named' ? rule.name : rule.kind === 'unique' ? 'unique' : 'where';
  const key = keyOf(rule);
  const subject = fields.length > 0 ? ` on ${fields.join(', ')}` : '';
  const text = key
    ? takenViolation(fields).message + (key.ignoringCase ? ', ignoring case' : '')
    : `a stored entity clashes with this one${subject}${rule.kind === 'named' ? ` (${name})` : ''}`;
  return { rule: name, fields, message: messageOf(rule)?.(entity) ?? text };
}

export function takenViolation(fields: readonly string[]): Violation {
  const subject = fields.length > 1 ? `the combination of ${fields.join(', ')}` : (fields[0] ?? 'a value');
  return { rule: 'unique', fields, message: `${subject} must be unique` };
}

/** The key that a rule is, looking through named classes. */
export function keyOf(rule: Expression): Node<'unique'> | undefined {
  return rule.kind === 'named' ? keyOf(rule.rule) : rule.kind === 'unique' ? rule : undefined;
}
