import type { Comparison, Expression, Node, Path, Scalar, Subject, Term, ValueTest } from './expression.js';

export const EMPTY_PATH: Path = Object.freeze([]);
export const ALWAYS: Expression = Object.freeze({ kind: 'and', operands: Object.freeze([]) });
export const NEVER: Expression = Object.freeze({ kind: 'or', operands: Object.freeze([]) });

/** Joins rules with `and` or `or`, and flattens nested ones of the same kind: (a and b) and c becomes a and b and c. */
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

/** Returns the condition with each operand converted, or the same object if no operand changes. */
export function withOperands(
  node: Node<'compare' | 'between' | 'in' | 'search'>,
  convert: (operand: Scalar) => Scalar,
): Expression {
  if (node.kind === 'in') {
    const values = node.values.map((value) => (value === null ? null : convert(value)));
    return values.every((value, at) => value === node.values[at]) ? node : membership(node, values);
  }
  if (node.kind === 'between') {
    const [low, high] = [convert(node.low), convert(node.high)];
    return low === node.low && high === node.high ? node : Object.freeze({ ...node, low, high });
  }
  const value = convert(node.value);
  return value === node.value ? node : (Object.freeze({ ...node, value }) as Expression);
}

/** Wraps a condition in `asNumber`. A test for null is left alone, since reading it as a number changes nothing. */
export function numberTest(condition: Expression): Expression {
  if (condition.kind === 'not') return negation(numberTest(condition.operand));
  if (condition.kind === 'absent') return condition;
  return Object.freeze({ kind: 'asNumber', condition: condition as ValueTest });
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

/** Returns the children that test the same candidate, so not the inner rule of `some` or `matches`. */
export function partsOf(expression: Expression): readonly Expression[] {
  const { kind } = expression;
  if (kind === 'and' || kind === 'or') return expression.operands;
  if (kind === 'not') return [expression.operand];
  if (kind === 'asNumber') return [expression.condition];
  return kind === 'named' || kind === 'unique' ? [expression.rule] : [];
}

/** True if any node passes `test`, including those in the inner rules of `some`, `matches` and the like. */
export function someNode(expression: Expression, test: (node: Expression) => boolean): boolean {
  return test(expression) || innerRulesOf(expression).some((part) => someNode(part, test));
}

function innerRulesOf(node: Expression): readonly Expression[] {
  if ('rule' in node) return [node.rule];
  if (node.kind === 'outer') return [node.condition];
  return node.kind === 'computed'
    ? [...node.terms.flatMap(rulesIn), node.condition ?? ALWAYS]
    : partsOf(node);
}

/** Returns the conditions that a term holds in its aggregates. */
function rulesIn(term: Term): Expression[] {
  if (term.kind === 'call') return term.args.flatMap(rulesIn);
  return term.kind === 'aggregate' ? [term.where, ...(term.value ? rulesIn(term.value) : [])] : [];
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

/** A rule class's `message` method. It is a non-enumerable property of the node, so mock libraries do not compare it. */
export type Message = (candidate: unknown) => string;

export function messageOf(node: Expression & { readonly message?: Message }): Message | undefined {
  return node.message;
}
