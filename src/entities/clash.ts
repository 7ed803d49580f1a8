import { conditionsOf, type Reason } from '../rules/evaluation/reasons.js';
import { toViolation, type Violation, violationName } from '../rules/evaluation/violations.js';
import type { Expression, Node } from '../rules/expression/expression.js';
import { fieldsOf } from '../rules/expression/fields-read.js';
import { type Message, messageOf, partsOf } from '../rules/expression/nodes.js';
import { isObject } from '../rules/expression/objects.js';
import { isAbsent } from '../rules/expression/paths.js';
import { snapshot } from '../rules/expression/scalars.js';

/** The violation for a uniqueness rule that a stored entity matched. Its message names fields and rules, never values. */
export function clashViolation(rule: Expression, entity: unknown, storedKey?: unknown): Violation {
  const fields = fieldsOf(rule);
  const key = uniqueNodeOf(rule);
  const subject = fields.length > 0 ? ` on ${fields.join(', ')}` : '';
  const text = key
    ? duplicateViolation(fields).message + (key.ignoringCase ? ', ignoring case' : '')
    : `a stored entity clashes with this one${subject}${rule.kind === 'named' ? ` (${rule.name})` : ''}`;
  const view = key?.ignoringCase && { view: 'ignoringCase' as const };
  const reasons = key
    ? key.paths.map((path, at) => ({ ...takenReason(path.join('.'), [key.values[at]]), ...view }))
    : conditionsOf(rule, [], true);
  const message = customMessageOf(rule)?.(entity) ?? text;
  return toViolation({ rule: violationName(rule), fields, message }, withKey(reasons, storedKey));
}

/** The violation for fields whose values are already taken. Pass `storedKey` only if the fields are the primary key. */
export function duplicateViolation(fields: readonly string[], storedKey?: unknown): Violation {
  const subject = fields.length > 1 ? `the combination of ${fields.join(', ')}` : (fields[0] ?? 'a value');
  const valueOf = (field: string): unknown =>
    fields.length > 1 && isObject(storedKey) ? storedKey[field] : storedKey;
  const reasons = fields.map((field) => takenReason(field, isAbsent(storedKey) ? [] : [valueOf(field)]));
  const message = `${subject} must be unique`;
  return toViolation({ rule: 'unique', fields, message }, withKey(reasons, storedKey));
}

function takenReason(field: string, operands: readonly unknown[]): Reason {
  return { field, operator: 'unique', operands: operands.map(snapshot), negated: false };
}

function withKey(reasons: readonly Reason[], key: unknown): readonly Reason[] {
  return isAbsent(key) ? reasons : reasons.map((reason) => ({ ...reason, key }));
}

/** The custom message for a clash: that of the rule's class, or else that of a `unique()` key that the rule requires. */
export function customMessageOf(rule: Expression): Message | undefined {
  const keys = requiredParts(rule).filter(({ kind }) => kind === 'unique');
  return messageOf(rule) ?? keys.map(messageOf).find(Boolean);
}

/** The rule itself, and every part that must hold for it to hold: those reached through `and` and named classes. */
export function requiredParts(rule: Expression): Expression[] {
  const inner = rule.kind === 'and' || rule.kind === 'named' ? partsOf(rule) : [];
  return [rule, ...inner.flatMap(requiredParts)];
}

/** The `unique()` node of a rule that is a single key, even inside named classes. Otherwise `undefined`. */
export function uniqueNodeOf(rule: Expression): Node<'unique'> | undefined {
  if (rule.kind === 'named') return uniqueNodeOf(rule.rule);
  return rule.kind === 'unique' ? rule : undefined;
}
