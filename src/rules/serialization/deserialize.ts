import type { ColumnType } from '../expression/column-types.js';
import { InvalidArgumentError } from '../expression/errors.js';
import type { Expression, OperatorDefinition, Viewed } from '../expression/expression.js';
import { pathsOf } from '../expression/fields-read.js';
import { junction, negation, partsOf, someNode } from '../expression/nodes.js';
import { requireOptions } from '../expression/options.js';
import { areNumbers } from '../expression/scalars.js';
import { operatorOf } from '../expression/term-operators.js';
import { aboutOuter, computedNode } from '../expression/terms.js';
import { definitionOf } from '../specification/callbacks/computing.js';
import { OPERATORS } from '../specification/callbacks/operators.js';
import { fromExpression, type Specification } from '../specification/specification.js';
import { type AllowedField, AllowedFields } from './allowed-fields.js';
import { JsonNode, quoted } from './document.js';
import { parseDocument } from './json-source.js';
import { readOperand } from './operand-reader.js';
import { type Place, TermReader } from './term-reader.js';

/** The options of `deserialize`. */
export interface DeserializeOptions {
  /** Every field that the rule may read, by dotted path. A list's items go under its name, as in `'lines.price'`. */
  readonly fields: Readonly<Record<string, ColumnType>>;
  /** The results of `defineOperator` that the rule may name. */
  readonly operators?: readonly ((value: never, ...args: never[]) => boolean)[] | undefined;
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
  requireOptions(options, 'deserialize', ['fields', 'operators']);
  const { fields, operators = [] } = options;
  const definitions = Array.isArray(operators) ? operators.map(definitionOf) : [undefined];
  if (!definitions.every((definition) => definition !== undefined))
    throw new InvalidArgumentError(
      'deserialize() got operators that are no list of what defineOperator() returns. Pass those.',
    );
  const reader = new RuleReader(new AllowedFields(fields), definitions);
  const document = new JsonNode(parseDocument(json));
  const version = document.get('version');
  if (version.value === '1') version.refuse('the version is text. Write numbers without quotes');
  if (version.value !== 1) version.refuse('this release reads version 1 only. Write 1, or upgrade specwise');
  document.allowOnly('version', 'rule');
  return fromExpression(reader.read(document.get('rule'), { holders: [''], depth: 0, repeats: 0 }));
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

  readonly #terms: TermReader;

  constructor(
    private readonly fields: AllowedFields,
    definitions: readonly OperatorDefinition[],
  ) {
    const count = (node: JsonNode, place: Place): void => this.#reserve(node, place, 1);
    this.#terms = new TermReader(
      fields,
      definitions,
      count,
      (node, place) => (count(node, place), this.read(node, place)),
    );
  }

  #reserve(node: JsonNode, { depth }: Place, count: number): void {
    if (depth > LIMITS.depth) node.refuse(`rules nest more than ${LIMITS.depth} deep. Flatten them`);
    if ((this.#nodes += count) > LIMITS.nodes)
      node.refuse(`there are more than ${LIMITS.nodes} nodes. Put the values of one field in a single "in"`);
  }

  read(node: JsonNode, outer: Place): Expression {
    const place = { ...outer, depth: outer.depth + 1 };
    const [holder = ''] = place.holders;
    const reserve = (count: number): void => this.#reserve(node, place, count);
    reserve(0);
    // Only `and`, `or`, `not` and the terms of a computed condition can reach the objects further out.
    const inner = (...holders: string[]): Expression => {
      reserve(1);
      return this.read(node.get('rule'), { ...place, holders });
    };

    const op = node.get('op').text();
    switch (op) {
      case 'and':
      case 'or': {
        node.allowOnly('op', 'rules');
        const rules = node.get('rules').items(reserve);
        const operands = rules.map((rule) => this.read(rule, place));
        return junction(op, operands);
      }
      case 'not':
        node.allowOnly('op', 'rule');
        return negation(inner(...place.holders));
      case 'named': {
        node.allowOnly('op', 'name', 'rule');
        const name = node.get('name').text();
        return Object.freeze({ kind: 'named', name, type: undefined, rule: inner(holder) });
      }
      case 'outer': {
        node.allowOnly('op', 'levels', 'rule');
        const condition = inner(this.#terms.holderAt(node.get('levels'), place));
        if (!isPlainCondition(condition))
          node.get('rule').refuse('this must be a plain condition. Give a term "outer" instead');
        return aboutOuter(condition, Number(node.get('levels').value ?? 0));
      }
      case 'computed':
        return this.#computed(node, place);
      default:
        return this.#condition(node, op, this.fields, holder, inner);
    }
  }

  #computed(node: JsonNode, place: Place): Expression {
    node.allowOnly('op', 'terms', 'rule');
    const parts = node
      .get('terms')
      .items(
        (length) => (length < 1 || length > 2) && node.refuse('there must be one or two terms. Write those'),
      );
    const typed = parts.map((part) => this.#terms.read(part, place));
    const terms = typed.map(({ term }) => term);
    if (node.get('rule').value === undefined) {
      const [first] = terms;
      const isTest =
        first?.kind === 'call'
          ? operatorOf(first).gives === 'boolean'
          : first?.kind === 'aggregate' && typed[0]?.type === 'boolean';
      return isTest && terms.length === 1
        ? computedNode(terms)
        : node.refuse('the term is no test. Add a "rule" on it');
    }
    const types = typed.map(({ type }, at) => [
      String(at),
      type ?? (parts[at] ?? node).refuse('this is no value. Name one of its fields'),
    ]);
    const values = new AllowedFields(Object.fromEntries(types));
    const condition = (rule: JsonNode, depth: number): Expression => {
      this.#reserve(rule, { ...place, depth }, 1);
      const op = rule.get('op').text();
      if (op !== 'not')
        return this.#condition(rule, op, values, '', () =>
          rule.refuse('a value is no list. Use an aggregate'),
        );
      rule.allowOnly('op', 'rule');
      return negation(condition(rule.get('rule'), depth + 1));
    };
    const own = condition(node.get('rule'), place.depth + 1);
    const readsValues =
      pathsOf(own).every(({ length }) => length === 1) && !someNode(own, ({ kind }) => kind === 'quantifier');
    return readsValues
      ? computedNode(terms, own)
      : node.get('rule').refuse('this must compare the field "0". Write that');
  }

  #condition(
    node: JsonNode,
    op: string,
    fields: AllowedFields,
    holder: string,
    inner: (holder: string) => Expression,
  ): Expression {
    const [, usual] = ARGUMENTS.find(([operators]) => operators.includes(op)) ?? [];
    const operator = OPERATORS.get(op);
    if (!usual || !operator) {
      const known = [
        'and',
        'or',
        'not',
        'named',
        ...ARGUMENTS.flatMap(([operators]) => operators),
        'computed',
        'outer',
      ];
      return node.get('op').refuse(`${quoted(op)} is not an operator. Use one of: ${known.join(', ')}`);
    }
    const comparesFields = /^(eq|ne|[gl]te?)$/.test(op) && node.get('other').value !== undefined;
    const properties = comparesFields ? ['other'] : usual;
    node.allowOnly(
      'op',
      'field',
      ...(operator.after.length > 0 && operator.arity > 0 ? ['view'] : []),
      ...properties,
    );

    const field = fields.read(node, holder);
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
      if (property === 'values') return this.#list(part).map((item) => readOperand(item, field, false));
      if (part.value === null && !takesNull)
        part.refuse(`${op} with null matches nothing. Write a value, or use isNull`);
      if (property !== 'other') return readOperand(part, field, needsOrder);
      return (other = this.#other(part, field, fields, holder, /^[gl]te?$/.test(op)));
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
  #other(
    part: JsonNode,
    field: AllowedField,
    fields: AllowedFields,
    holder: string,
    isOrder: boolean,
  ): Viewed {
    part.allowOnly('field', 'view');
    const other = fields.read(part, holder, field.view === 'number');
    const isMixed = (other.view === 'number') !== (field.view === 'number') && field.view !== 'value';
    const typesFit = other.type === field.type || (isOrder && areNumbers(other.type, field.type));
    if (other.type && typesFit && !isMixed) return other;
    const names = fields === this.fields ? `${other.name} and ${field.name}` : 'the two terms';
    return part.refuse(`${names} are not values of one type. Compare with another field`);
  }

  #list(part: JsonNode): JsonNode[] {
    return part.items((count) => {
      if ((this.#values += count) > LIMITS.values)
        part.refuse(`there are more than ${LIMITS.values} list values. Use fewer`);
    });
  }
}

function isPlainCondition(node: Expression): boolean {
  return (
    'path' in node ||
    (node.kind !== 'named' && node.kind !== 'computed' && partsOf(node).every(isPlainCondition))
  );
}
