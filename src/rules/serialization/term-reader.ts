import { type ColumnType, LOADS_AS } from '../expression/column-types.js';
import { InvalidSpecificationError } from '../expression/errors.js';
import type { Aggregation, Expression, OperatorDefinition, Term } from '../expression/expression.js';
import { isDate } from '../expression/instants.js';
import { ALWAYS } from '../expression/nodes.js';
import { scalarType } from '../expression/scalars.js';
import { operatorNamed, TERM_OPERATORS, type ValueKind } from '../expression/term-operators.js';
import { KIND_TYPES, NUMBER_TYPES } from '../expression/term-types.js';
import { callTerm, computedNode, fieldTerm, isNumeric, readsOuter } from '../expression/terms.js';
import { constantOf } from '../specification/callbacks/computing.js';
import type { AllowedFields } from './allowed-fields.js';
import { type JsonNode, quoted } from './document.js';

/** A term from a document, with its type as the allow-list gives it. An object or a list has no type. */
export interface TypedTerm {
  readonly term: Term;
  readonly type: ColumnType | undefined;
  /** For a field, or a step into one, the dotted path from the entity. */
  readonly name?: string;
}

/** Where a node of a document stands. */
export interface Place {
  /** The paths of the object that it is about, and of those around it that it may read, the nearest first. */
  readonly holders: readonly string[];
  readonly depth: number;
  /** How many of the aggregates around it run over the list of an outer object. */
  readonly repeats: number;
}

/** Each such aggregate multiplies the time by the length of its list, however shallow the data is. */
const MOST_REPEATS = 2;
const AGGREGATIONS: readonly Aggregation[] = ['count', 'sum', 'min', 'max', 'some', 'every', 'none'];
const CONSTANT_TYPES = {
  string: 'text',
  number: 'number',
  bigint: 'bigint',
  boolean: 'boolean',
  date: 'datetime',
} as const;

/** The types of field that each kind of argument may have. A kind that is not listed takes a constant alone, or anything. */
const FITS: Partial<Record<ValueKind, readonly unknown[]>> = {
  number: [...NUMBER_TYPES, 'text'],
  whole: NUMBER_TYPES,
  instant: ['datetime', 'date'],
  text: ['text', 'uuid'],
};

/** Reads the terms of an untrusted document. */
export class TermReader {
  /** `count` is called for each term, and throws if the document has too many or nests them too deeply. */
  constructor(
    private readonly fields: AllowedFields,
    private readonly definitions: readonly OperatorDefinition[],
    private readonly count: (node: JsonNode, place: Place) => void,
    private readonly readRule: (node: JsonNode, place: Place) => Expression,
  ) {}

  /** `kind` is what the term must be, as the argument of an operator. */
  read(node: JsonNode, outer: Place, kind?: ValueKind): TypedTerm {
    const place = { ...outer, depth: outer.depth + 1 };
    this.count(node, place);
    if (node.get('value').value !== undefined) return this.#constant(node, kind);
    const own =
      node.get('op').value === undefined ? this.#field(node, place) : this.#operation(node, place, kind);
    const isFoldedConstant =
      own.term.kind === 'call' &&
      own.term.operator === 'ignoringCase' &&
      own.term.args[0]?.kind === 'constant';
    const fits =
      kind && /pattern|unit|step/.test(kind)
        ? kind === 'pattern' && isFoldedConstant
        : (kind && FITS[kind])?.includes(own.type);
    return fits === false ? node.refuse(`this is no ${String(kind)}. Write one`) : own;
  }

  /** Returns the path of the object that is some levels out. */
  holderAt(levels: JsonNode, { holders }: Place): string {
    const { value = 0 } = levels;
    return (
      (Number.isInteger(value) ? holders[Number(value)] : undefined) ??
      levels.refuse('there is no such outer object. Count the aggregates around this')
    );
  }

  #constant(node: JsonNode, kind: ValueKind | undefined): TypedTerm {
    node.allowOnly('value');
    const value = node.get('value').scalar();
    try {
      const term = constantOf({ toString: () => 'the operator' }, kind ?? 'any', value);
      if (kind === 'instant' && !isDate(value)) node.refuse('this is no instant. Write {"date": "…"}');
      return { term, type: CONSTANT_TYPES[scalarType(value) ?? 'string'] };
    } catch (error) {
      if (error instanceof InvalidSpecificationError)
        node.refuse(error.message.slice(0, 200).replace(/\.$/, ''));
      throw error;
    }
  }

  #field(node: JsonNode, place: Place): TypedTerm {
    node.allowOnly('field', 'outer');
    const { name, path } = this.fields.read(node, this.holderAt(node.get('outer'), place));
    return {
      term: fieldTerm(path, Number(node.get('outer').value ?? 0) + 0),
      type: this.fields.typeOf(name),
      name,
    };
  }

  #operation(node: JsonNode, place: Place, wanted: ValueKind | undefined): TypedTerm {
    const op = node.get('op').text();
    const aggregation = AGGREGATIONS.find((known) => known === op);
    if (aggregation) return this.#aggregate(node, aggregation, place);
    node.allowOnly('op', 'args', ...(op === 'satisfies' ? ['name'] : []));
    const parts = node
      .get('args')
      .items((length) => length > 100 && node.refuse('there are more than 100 arguments. Use fewer'));
    if (op === 'satisfies') return this.#defined(node, parts, place);
    const { takes, gives } =
      operatorNamed(op) ??
      node
        .get('op')
        .refuse(
          `${quoted(op)} is not an operator. Use one of: ${[...Object.keys(TERM_OPERATORS), ...AGGREGATIONS].join(', ')}`,
        );
    if (parts.length !== takes.length)
      node.get('args').refuse(`${op} takes ${takes.length}. Write that many`);
    const args = parts.map((part, at) => this.read(part, place, wanted === 'pattern' ? wanted : takes[at]));
    const [first, second] = args;
    const term = callTerm(op, ...args.map((arg) => arg.term));
    if (op === 'at') {
      const step = second?.term.kind === 'constant' ? String(second.term.value) : '';
      if (first?.name === undefined || step === '' || step.includes('.'))
        node.refuse('at takes a field, and a step with no dot. Write those');
      const name = first.name ? `${first.name}.${step}` : step;
      return { term, name, type: this.fields.require(name, node) };
    }
    if (op === 'length' && first?.type !== undefined && first.type !== 'text')
      node.refuse('only text and lists have a length. Use another field');
    if (gives !== 'same') return { term, type: KIND_TYPES[gives] };
    const areNumbers = args.every(({ type }) => type !== undefined && NUMBER_TYPES.includes(type));
    if (!first?.type || !(areNumbers || LOADS_AS[first.type] === LOADS_AS[second?.type ?? 'json']))
      node.refuse(`${op} takes two values of one type. Write those`);
    return { term, type: isNumeric(term) ? 'decimal' : first.type };
  }

  #defined(node: JsonNode, parts: readonly JsonNode[], place: Place): TypedTerm {
    const operator = node.get('name').text();
    const definition =
      this.definitions.find(({ name }) => name === operator) ??
      node
        .get('name')
        .refuse(
          `the operator ${quoted(operator)} is not allowed. Use one of: ${this.definitions.map(({ name }) => name).join(', ') || 'none'}`,
        );
    const args = parts.map((part) => this.read(part, place));
    if (args.length === 0 || args.some(({ type }) => !type))
      node.get('args').refuse('each must be a value. Name a field that holds one');
    return {
      term: Object.freeze({ kind: 'call', operator, args: args.map(({ term }) => term), definition }),
      type: 'boolean',
    };
  }

  #aggregate(node: JsonNode, operator: Aggregation, place: Place): TypedTerm {
    const hasValue = operator === 'sum' || operator === 'min' || operator === 'max';
    node.allowOnly('op', 'list', 'where', ...(hasValue ? ['of'] : []));
    const { term: list, name } = this.read(node.get('list'), place);
    if (name === undefined) return node.get('list').refuse('this is no field. Name a list');
    const repeats = place.repeats + Number(readsOuter(computedNode([list])));
    if (repeats > MOST_REPEATS)
      node.refuse(`more than ${MOST_REPEATS} nested aggregates run over an outer list. Use fewer`);
    const inner = { ...place, repeats, holders: [name, ...place.holders] };
    const where = node.get('where').value === undefined ? ALWAYS : this.readRule(node.get('where'), inner);
    const value = hasValue
      ? this.read(node.get('of'), inner, operator === 'sum' ? 'number' : undefined)
      : undefined;
    if (value && (!value.type || value.type === 'boolean'))
      node.get('of').refuse('this has no order. Name a number, a text or a date');
    const term = Object.freeze({
      kind: 'aggregate',
      operator,
      list,
      where,
      ...(value && { value: value.term }),
    });
    const counted = operator === 'count' ? 'integer' : 'boolean';
    return { term, type: operator === 'sum' ? 'decimal' : (value?.type ?? counted) };
  }
}
