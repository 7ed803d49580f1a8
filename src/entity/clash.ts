import { type Violation, violationName } from '../evaluation/violations.js';
import type { Expression, Node } from '../expression/expression.js';
import { messageOf } from '../expression/nodes.js';
import { fieldsOf } from '../expression/paths.js';

/** The violation for a uniqueness rule that a stored entity met. It names fields and rules, never values. */
export function clashViolation(rule: Expression, entity: unknown): Violation {
  const fields = fieldsOf(rule);
  const key = uniqueNodeOf(rule);
  const subject = fields.length > 0 ? ` on ${fields.join(', ')}` : '';
  const text = key
    ? takenViolation(fields).message + (key.ignoringCase ? ', ignoring case' : '')
    : `a stored entity clashes with this one${subject}${rule.kind === 'named' ? ` (${rule.name})` : ''}`;
  return { rule: violationName(rule), fields, message: messageOf(rule)?.(entity) ?? text };
}

export function takenViolation(fields: readonly string[]): Violation {
  const subject = fields.length > 1 ? `the combination of ${fields.join(', ')}` : (fields[0] ?? 'a value');
  return { rule: 'unique', fields, message: `${subject} must be unique` };
}

/** The key that a rule is, looking through named classes. */
export function uniqueNodeOf(rule: Expression): Node<'unique'> | undefined {
  if (rule.kind === 'named') return uniqueNodeOf(rule.rule);
  return rule.kind === 'unique' ? rule : undefined;
}
