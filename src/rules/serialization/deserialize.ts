import type { ColumnType } from '../expression/column-types.js';
import { kindOf } from '../expression/errors.js';
import type { Expression, Scalar, Viewed } from '../expression/expression.js';
import { junction, negation } from '../expression/nodes.js';
import { numberText } from '../expression/numbers.js';
import { requireOptions } from '../expression/options.js';
import { areNumbers, scalarType } from '../expression/scalars.js';
import { OPERATORS } from '../specification/callbacks/operators.js';
import { fromExpression, type Specification } from '../specification/specification.js';
import { type AllowedField, AllowedFields } from './allowed-fields.js';
import { JsonNode, quoted } from './document.js';
import { parseDocument } from './json-source.js';

/** The options of `deserialize`. */
export interface DeserializeOptions {
  /** Every field that the rule may read, by dotted path. A list's items go under its name, as in `'lines.price'`. */
  readonly fields: Readonly<Record<string, ColumnType>>;
}

const LIMITS = { depth: 64, nodes: 10_000, values: 100_000 };

/**
 * Rebuilds a rule from untrusted JSON, as text, as bytes or already parsed. If the document has anything that
 * `fields` or the format does not allow, it throws an `InvalidDocumentError` that says where.
 *
 * @example
 * const filter = deserialize<Order>(request.body, { fields: { total: 'number', 'customer.country': 'text' } });
 */
export function deserialize<T = unknown>(json: unknown, options: DeserializeOptions): Specification<T> {
  requireOptions(options, 'deserialize', ['fields']);
  const reader = new RuleReader(new AllowedFields(options.fields));
  const document = new JsonNode(parseDocument(json));
  const version = document.get('version');
  if (version.value === '1') version.refuse('the version is text. Write numbers without quotes');
  if (version.value !== 1) version.refuse('this release reads version 1 only. Write 1, or upgrade specwise');
  document.allowOnly('version', 'rule');
  return fromExpression(reader.read(document.get('rule'), '', 1));
}

/** The properties that hold each operator's arguments. */
const ARGUMENTS: readonly (readonly [operators: readonly string[], properties: readonly string[]])[] = [
  [['isNull', 'isNotNull', 'isEmpty'], []],
  [['eq', 'ne', 'gt', 'gte', 'lt', 'lte', 'contains', 'startsWith', 'endsWith', 'includes'], ['value']],
  [['between'], ['low', 'high']],
  [['in', 'notIn'], ['values']],
  [['some', 'every', 'none', 'matches'], ['rule']],
];

class RuleReader {
  #nodes = 1;
  #values = 0;

  constructor(private readonly fields: AllowedFields) {}

  read(node: JsonNode, holder: string, depth: number): Expression {
    if (depth > LIMITS.depth) node.refuse(`rules nest more than ${LIMITS.depth} deep. Flatten them`);
    const reserve = (count: number): void => {
      if ((this.#nodes += count) > LIMITS.nodes)
        node.refuse(
          `there are more than ${LIMITS.nodes} nodes. Put the values of one field in a single "in"`,
        );
    };
    const inner = (within: string): Expression => {
      reserve(1);
      return this.read(node.get('rule'), within, depth + 1);
    };
    const op = node.get('op').text();
    switch (op) {
      case 'and':
      case 'or': {
        node.allowOnly('op', 'rules');
        const rules = node.get('rules').items(reserve);
        const operands = rules.map((rule) => this.read(rule, holder, depth + 1));
        return junction(op, operands);
      }
      case 'not':
        node.allowOnly('op', 'rule');
        return negation(inner(holder));
      case 'named': {
        node.allowOnly('op', 'name', 'rule');
        const name = node.get('name').text();
        return Object.freeze({ kind: 'named', name, type: undefined, rule: inner(holder) });
      }
      default:
        return this.#condition(node, op, holder, inner);
    }
  }

  #condition(node: JsonNode, op: string, holder: string, inner: (holder: string) => Expression): Expression {
    const [, usual] = ARGUMENTS.find(([operators]) => operators.includes(op)) ?? [];
    const operator = OPERATORS.get(op);
    if (!usual || !operator) {
      const known = ['and', 'or', 'not', 'named', ...ARGUMENTS.flatMap(([operators]) => operators)];
      return node.get('op').refuse(`${quoted(op)} is not an operator. Use one of: ${known.join(', ')}`);
    }
    const comparesFields = /^(eq|ne|[gl]te?)$/.test(op) && node.get('other').value !== undefined;
    const properties = comparesFields ? ['other'] : usual;
    node.allowOnly('op', 'field', ...(operator.after.length > 0 ? ['view'] : []), ...properties);

    const field = this.fields.read(node, holder);
    const takesView = operator.after.includes(field.view) || (comparesFields && field.view === 'folded');
    if (field.view !== 'value' && !field.isBareDecimal && !takesView)
      node.get('view').refuse(`${op} does not take this view. Leave it out`);
    const needsText = op === 'contains' || op.endsWith('With');
    const needsOrder = /^([gl]te?|between)$/.test(op) && !comparesFields;
    if ((needsText && field.type !== 'string') || (needsOrder && field.type === 'boolean'))
      node.get('op').refuse(`${op} does not fit the type of ${field.name}. Use another operator`);

    let other: Viewed | undefined;
    const takesNull = !needsText && !needsOrder;
    const args = properties.map((property) => {
      const part = node.get(property);
      if (property === 'rule') return inner(field.name);
      if (property === 'values') return this.#list(part).map((item) => operand(item, field, false));
      if (part.value === null && !takesNull)
        part.refuse(`${op} with null matches nothing. Write a value, or use isNull`);
      if (property !== 'other') return operand(part, field, needsOrder);
      return (other = this.#other(part, field, holder, /^[gl]te?$/.test(op)));
    });
    const call = {
      path: field.path,
      view: field.view === 'number' ? 'value' : field.view,
      isNumeric: field.view === 'number',
      fieldOf: () => other,
      innerRule: (rule: unknown) => rule as Expression,
      toString: () => node.place,
    };
    return operator.build(call, args);
  }

  /** Reads the second field of a comparison between two fields, and checks that their types fit. */
  #other(part: JsonNode, field: AllowedField, holder: string, isOrder: boolean): Viewed {
    part.allowOnly('field', 'view');
    const other = this.fields.read(part, holder, field.view === 'number');
    const isMixed = (other.view === 'number') !== (field.view === 'number') && field.view !== 'value';
    const typesFit = other.type === field.type || (isOrder && areNumbers(other.type, field.type));
    if (other.type && typesFit && !isMixed) return other;
    const names = `${other.name} and ${field.name}`;
    return part.refuse(`${names} are not values of one type. Compare with another field`);
  }

  #list(part: JsonNode): JsonNode[] {
    return part.items((count) => {
      if ((this.#values += count) > LIMITS.values)
        part.refuse(`there are more than ${LIMITS.values} list values. Use fewer`);
    });
  }
}

/** Reads a value, and checks that the field can be compared with it. `isOrder` is true for `gt`, `between` and the like. */
function operand(part: JsonNode, field: AllowedField, isOrder: boolean): Scalar | null {
  const { name, type, view, isBareDecimal } = field;
  const value = part.scalar();
  if (value === null || scalarType(value) === type) return value;
  if (view !== 'length' && (isOrder || view === 'number') && areNumbers(scalarType(value), type))
    return value;
  if (view === 'number' && typeof value === 'string') {
    if (isBareDecimal && isOrder)
      part.refuse(`${name} is a decimal, and text has another order. Add "view": "asNumber"`);
    return numberText(value) !== undefined || /^-?Infinity$/.test(value)
      ? value
      : part.refuse(`${quoted(value)} is not a number. Write digits, with a point for the fraction`);
  }
  const wanted = {
    string: 'text',
    number: 'a number',
    bigint: '{"bigint": "…"}',
    boolean: 'true or false',
    date: '{"date": "…"}',
  };
  const subject = view === 'length' ? `the length of ${name}` : name;
  const remedy = type ? `Write ${wanted[type]}` : 'Name one of its fields';
  return part.refuse(`${subject} cannot be compared with ${kindOf(value)}. ${remedy}`);
}
