import type { JsonObject, JsonValue } from 'type-fest' with { 'resolution-mode': 'import' };
import { VIEW_NAMES } from '../evaluation/reasons.js';
import { unknownKind, UntranslatableError } from '../expression/errors.js';
import type { Expression, Path, Scalar, Subject, Term } from '../expression/expression.js';
import { isDate } from '../expression/instants.js';
import { isAlways } from '../expression/nodes.js';
import { printCode } from '../expression/print.js';
import { expressionOf } from '../specification/brand.js';
import type { Specification } from '../specification/specification.js';

/** A rule as JSON data. docs/serialization.md gives the format. */
// This is no interface, because an interface cannot be assigned to a JSON type with an index signature.
export type SerializedSpecification = { readonly version: 1; readonly rule: JsonObject };

/**
 * Turns a rule into data for `JSON.stringify` or a JSON column. Class names are kept, but not the classes or their
 * own messages. It throws `UntranslatableError` for a rule that holds code.
 *
 * @example
 * const text = JSON.stringify(serialize(new OrdersOver(500)));
 */
export function serialize(specification: Specification<never>): SerializedSpecification {
  return { version: 1, rule: write(expressionOf(specification, 'serialize'), undefined) };
}

function write(node: Expression, ruleName: string | undefined): JsonObject {
  const inner = (rule: Expression): JsonObject => write(rule, ruleName);
  switch (node.kind) {
    case 'and':
    case 'or':
      return { op: node.kind, rules: node.operands.map(inner) };
    case 'not':
      return { op: 'not', rule: inner(node.operand) };
    case 'named':
      return { op: 'named', name: node.name, rule: write(node.rule, node.name) };
    case 'unique':
      return { op: 'named', name: 'unique', rule: inner(node.rule) };
    case 'absent':
      return { op: 'isNull', field: field(node.path) };
    case 'compare':
    case 'search':
      return { op: node.operator, ...subject(node), value: value(node.value) };
    case 'compareFields':
      return { op: node.operator, ...subject(node), other: subject(node.other) };
    case 'between':
      return { op: 'between', ...subject(node), low: value(node.low), high: value(node.high) };
    case 'in':
      return { op: 'in', ...subject(node), values: node.values.map(value) };
    case 'asNumber':
      return { ...inner(node.condition), view: 'asNumber' };
    case 'quantifier':
      return { op: node.operator, field: field(node.path), rule: inner(node.rule) };
    case 'matches':
      return { op: 'matches', field: field(node.path), rule: inner(node.rule) };
    case 'computed': {
      const terms = node.terms.map((term) => writeTerm(term, inner));
      return { op: 'computed', terms, ...(node.condition && { rule: inner(node.condition) }) };
    }
    case 'outer':
      return { op: 'outer', levels: node.levels, rule: inner(node.condition) };
    case 'satisfies':
    case 'predicate':
      throw new UntranslatableError(
        `${printCode(node, [], ruleName)} runs JavaScript and cannot be serialized. Leave it out, and add it with and() after deserialize().`,
      );
    default:
      return unknownKind(node);
  }
}

function writeTerm(term: Term, writeRule: (rule: Expression) => JsonObject): JsonObject {
  const inner = (part: Term): JsonObject => writeTerm(part, writeRule);
  if (term.kind === 'field') return { field: field(term.path), ...(term.outer > 0 && { outer: term.outer }) };
  if (term.kind === 'constant') return { value: value(term.value) };
  if (term.kind === 'call')
    return {
      ...(term.definition ? { op: 'satisfies', name: term.operator } : { op: term.operator }),
      args: term.args.map(inner),
    };
  const where = !isAlways(term.where) && { where: writeRule(term.where) };
  return {
    op: term.operator,
    list: inner(term.list),
    ...where,
    ...(term.value && { of: inner(term.value) }),
  };
}

function subject({ path, view }: Subject): JsonObject {
  return { field: field(path), ...(view !== 'value' && { view: VIEW_NAMES[view] }) };
}

function field(path: Path): string {
  const odd = path.find((name) => name === '' || name.includes('.'));
  if (odd === undefined) return path.join('.');
  throw new UntranslatableError(
    `The field ${JSON.stringify(odd)} cannot be written as a dotted path. Rename it.`,
  );
}

function value(scalar: Scalar | null): JsonValue {
  if (isDate(scalar)) return { date: scalar.toISOString() };
  if (typeof scalar === 'bigint') return { bigint: String(scalar) };
  return scalar === Infinity || scalar === -Infinity ? { number: String(scalar) } : scalar;
}
