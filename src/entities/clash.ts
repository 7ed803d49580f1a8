import { conditionsOf, type Reason } from '../rules/evaluation/reasons.js';
import { toViolation, type Violation, violationName } from '../rules/evaluation/violations.js';
import type { Expression, Node } from '../rules/expression/expression.js';
import { type Message, messageOf, partsOf } from '../rules/expression/nodes.js';
import type { Fields } from '../rules/expression/objects.js';
import { fieldsOf, isAbsent } from '../rules/expression/paths.js';
import { snapshot } from '../rules/expression/scalars.js';

/** The violation for a uniqueness rule that a stored entity met. Its message names fields and rules, never values. */
export function clashViolation(rule: Expression, entity: unknown, storedKey?: unknown): Violation {
  const fields = fieldsOf(rule);
  const key = uniqueNodeOf(rule);
  const subject = fields.length > 0 ? ` on ${fields.join(', ')}` : '';
  const text = key
    ? takenViolation(fields).message + (key.ignoringCase ? ', ignoring case' : '')
    : `a stored entity clashes with this one${subject}${rule.kind === 'named' ? ` (${rule.name})` : ''}`;
  const view = key?.ignoringCase && { view: 'ignoringCase' as const };
  const reasons = key
    ? key.paths.map((path, at) => ({ ...takenReason(path.join('.'), [key.values[at]]), ...view }))
    : conditionsOf(rule, [], true);
  const message = ownMessageOf(rule)?.(entity) ?? text;
  return toViolation({ rule: violationName(rule), fields, message }, withKey(reasons, storedKey));
}

/** `storedKey` is given where the field is the key itself. */
export function takenViolation(fields: readonly string[], storedKey?: unknown): Violation {
  const subject = fields.length > 1 ? `the combination of ${fields.join(', ')}` : (fields[0] ?? 'a value');
  const reasons = fields.map((field) =>
    takenReason(
      field,
      isAbsent(storedKey) ? [] : [fields.length > 1 ? (storedKey as Fields)[field] : storedKey],
    ),
  );
  return toViolation(
    { rule: 'unique', fields, message: `${subject} must be unique` },
    withKey(reasons, storedKey),
  );
}

function takenReason(field: string, operands: readonly unknown[]): Reason {
  return { field, operator: 'unique', operands: operands.map(snapshot), negated: false };
}

function withKey(reasons: readonly Reason[], key: unknown): readonly Reason[] {
  return isAbsent(key) ? reasons : reasons.map((reason) => ({ ...reason, key }));
}

/** A class's own message, or else that of a key which every clash must meet. */
export function ownMessageOf(rule: Expression): Message | undefined {
  const required = rule.kind === 'named' || rule.kind === 'and' ? partsOf(rule) : [];
  const ofKey = (part: Expression): Message | undefined => {
    if (part.kind === 'unique') return messageOf(part);
    return part.kind === 'named' || part.kind === 'and' ? partsOf(part).map(ofKey).find(Boolean) : undefined;
  };
  return messageOf(rule) ?? required.map(ofKey).find(Boolean);
}

/** The key that a rule is, looking through named classes. */
export function uniqueNodeOf(rule: Expression): Node<'unique'> | undefined {
  if (rule.kind === 'named') return uniqueNodeOf(rule.rule);
  return rule.kind === 'unique' ? rule : undefined;
}
