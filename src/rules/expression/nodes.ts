import type { Comparison, Expression, Node, Path, Scalar, Subject, ValueTest } from './expression.js';

export const HERE: Path = Object.freeze([]);
export const ALWAYS: Expression = Object.freeze({ kind: 'and', operands: Object.freeze([]) });
export const NEVER: Expression = Object.freeze({ kind: 'or', operands: Object.freeze([]) });

/** Joins operands, lifting those of the same kind, so that grouping leaves no trace. */
export function junction(kind: 'and' | 'or', parts: readonly Expression[]): Expression {
  const operands: Expression[] = [];
  for (const part of parts) {
    if (part.kind === kind) for (const operand of part.operands) operands.push(operand);
    else operands.push(part);
  }
  const [only] = operands;
  if (only && operands.length === 1) return only;
  return Object.freeze({ kind, operands: Object.freeze(operands) });
}

export function negation(operand: Expression): Expression {
  return Object.freeze({ kind: 'not', operand });
}

export function absence(path: Path): Expression {
  return Object.freeze({ kind: 'absent', path });
}

export function membership({ path, view }: Subject, values: readonly (Scalar | null)[]): Expression {
  return Object.freeze({ kind: 'in', path, view, values: Object.freeze(values) });
}

/** `eq(null)` asks for absence. Any other comparison with null matches nothing. */
export function comparison(subject: Subject, operator: Comparison, value: Scalar | null): Expression {
  if (value === null) return operator === 'eq' ? absence(subject.path) : membership(subject, []);
  return Object.freeze({ kind: 'compare', path: subject.path, view: subject.view, operator, value });
}

/** A condition with each operand converted. It is the same object if none changes. */
export function withOperands(
  node: Node<'compare' | 'between' | 'in' | 'search'>,
  convert: (operand: Scalar) => Scalar,
): Expression {
  if (node.kind === 'in') {
    const values = node.values.map((value) => (value === null ? null : convert(value)));
    return values.every((value, at) => value === node.values[at]) ? node : membership(node, values);
  }
  const names = node.kind === 'between' ? ['low', 'high'] : ['value'];
  const own = node as unknown as Record<string, Scalar>;
  const changes = names
    .map((name) => [name, convert(own[name] as Scalar)] as const)
    .filter(([name, value]) => value !== own[name]);
  return changes.length === 0 ? node : Object.freeze({ ...node, ...Object.fromEntries(changes) });
}

/** A test for absence is the same under any view. */
export function numeric(condition: Expression): Expression {
  if (condition.kind === 'not') return negation(numeric(condition.operand));
  return condition.kind === 'absent'
    ? condition
    : Object.freeze({ kind: 'asNumber', condition: condition as ValueTest });
}

export function valueAt(path: Path): Subject {
  return { path, view: 'value' };
}

export function isAlways(expression: Expression): boolean {
  return expression.kind === 'and' && expression.operands.length === 0;
}

export function isNever(expression: Expression): boolean {
  return expression.kind === 'or' && expression.operands.length === 0;
}

/** The parts that look at the same candidate as `expression` does. */
export function partsOf(expression: Expression): readonly Expression[] {
  switch (expression.kind) {
    case 'and':
    case 'or':
      return expression.operands;
    case 'not':
      return [expression.operand];
    case 'asNumber':
      return [expression.condition];
    case 'named':
    case 'unique':
      return [expression.rule];
    default:
      return [];
  }
}

/** Whether any node passes `test`, looking inside lists and objects too. */
export function someNode(expression: Expression, test: (node: Expression) => boolean): boolean {
  const parts = 'rule' in expression ? [expression.rule] : partsOf(expression);
  return test(expression) || parts.some((part) => someNode(part, test));
}

export function isCode(node: Expression): node is Node<'satisfies' | 'predicate'> {
  return node.kind === 'satisfies' || node.kind === 'predicate';
}

/**
 * Tells whether any part of a rule is JavaScript code, which only memory can run.
 *
 * @example
 * expect(runsCode(new OrdersOver(500).expression)).toBe(false);
 */
export function runsCode(expression: Expression): boolean {
  return someNode(expression, isCode);
}

/** Returns the operands of an `and`, or else the rule itself as the only one. */
export function conjunctsOf(rule: Expression): readonly Expression[] {
  return rule.kind === 'and' ? rule.operands : [rule];
}

/** A class's own `message`, kept on its node where mock libraries do not compare it. */
export type Message = (candidate: unknown) => string;

export function messageOf(node: Expression): Message | undefined {
  return (node as { message?: Message }).message;
}
