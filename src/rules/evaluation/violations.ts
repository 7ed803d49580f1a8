import type { Expression, Node, Path } from '../expression/expression.js';
import { fieldsOf } from '../expression/fields-read.js';
import { absence, messageOf, negation } from '../expression/nodes.js';
import { isAbsent } from '../expression/paths.js';
import { interpret } from './interpret.js';
import { pathReader } from './readers.js';
import { type Reason, reasonsOf } from './reasons.js';
import { requirement } from './requirement.js';

/** One reason why a candidate fails a rule. */
export interface Violation {
  /** The class's `ruleName` or name. For a rule with no class, `'where'` or `'unique'`. */
  readonly rule: string;
  /** Dotted paths of the fields at fault. */
  readonly fields: readonly string[];
  readonly message: string;
  /** What failed, as data. The library always sets it. It is not enumerable, so `toEqual` and JSON leave it out. */
  readonly reasons?: readonly Reason[];
}

export function toViolation({ rule, fields, message }: Violation, reasons: readonly Reason[]): Violation {
  return Object.defineProperty({ rule, fields, message }, 'reasons', { value: reasons });
}

/** Lists why a candidate fails a rule, and is empty exactly when it passes. `base` is put before each field's path. */
export function violationsOf(node: Expression, candidate: unknown, base: Path = []): Violation[] {
  if (node.kind === 'and') return node.operands.flatMap((operand) => violationsOf(operand, candidate, base));
  if (node.kind === 'named') return namedViolations(node, candidate, base);
  if (node.kind === 'matches') {
    const value = pathReader(node.path)(candidate);
    if (isAbsent(value)) return violationsOf(negation(absence(node.path)), candidate, base);
    return violationsOf(node.rule, value, [...base, ...node.path]);
  }
  if (interpret(node)(candidate)) return [];
  const text = { rule: violationName(node), fields: fieldsOf(node, base), message: requirement(node, base) };
  return [toViolation(text, reasonsOf(node, candidate, base))];
}

export function violationName(node: Expression): string {
  if (node.kind === 'named') return node.name;
  return node.kind === 'unique' ? 'unique' : 'where';
}

function namedViolations(node: Node<'named'>, candidate: unknown, base: Path): Violation[] {
  const parts = violationsOf(node.rule, candidate, base);
  const message = messageOf(node);
  const onlyGroups = node.rule.kind === 'and' && node.rule.operands.every(({ kind }) => kind === 'named');
  if (parts.length === 0 || (onlyGroups && !message)) return parts;
  const fields = [...new Set(parts.flatMap((part) => part.fields))];
  const reasons = parts.flatMap((part) => part.reasons ?? []);
  const text = message ? message(candidate) : summarize(parts);
  return [toViolation({ rule: node.name, fields, message: text }, reasons)];
}

export function summarize(violations: readonly Violation[]): string {
  return violations.map(({ message }) => message).join('; ');
}
