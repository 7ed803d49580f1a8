import { LOADS_AS } from '../../rules/expression/column-types.js';
import { InvalidArgumentError } from '../../rules/expression/errors.js';
import type { Expression, Node, Path, Scalar, Subject } from '../../rules/expression/expression.js';
import { isDay } from '../../rules/expression/instants.js';
import { EMPTY_PATH, junction, negation, numberTest, withOperands } from '../../rules/expression/nodes.js';
import { numberText } from '../../rules/expression/numbers.js';
import { printPath, wordsOf } from '../../rules/expression/print.js';
import { withProperties } from '../../rules/expression/rewriting.js';
import { areNumbers, scalarType, type ScalarType } from '../../rules/expression/scalars.js';
import { aboutOuter, isNumeric } from '../../rules/expression/terms.js';
import { canonicalValue } from '../mapping/column-values.js';
import { type Column, itemSource, locate, type TableShape } from '../mapping/table-shape.js';
import { withTermsByValue } from './by-value.js';
import { type Context, outerContext } from './context.js';

const TYPE_NAMES = {
  string: 'text',
  number: 'a number',
  bigint: 'a bigint',
  boolean: 'a boolean',
  date: 'a Date',
};

/**
 * Returns a rule with each operand in its column's canonical form. An operand of the wrong type is refused, since `eq`
 * would quietly match nothing and `ne` everything. A field that is not mapped is left for `toCondition` to refuse.
 */
export function withCanonicalOperands(rule: Expression, source: TableShape): Expression {
  return canonical(rule, { source, base: EMPTY_PATH });
}

function withRule(holder: Extract<Expression, { rule: Expression }>, inner: Context): Expression {
  const rule = canonical(holder.rule, inner);
  return rule === holder.rule ? holder : withProperties(holder, { rule });
}

function canonical(node: Expression, context: Context): Expression {
  switch (node.kind) {
    case 'and':
    case 'or': {
      const operands = node.operands.map((operand) => canonical(operand, context));
      return operands.every((operand, at) => operand === node.operands[at])
        ? node
        : junction(node.kind, operands);
    }
    case 'not': {
      const operand = canonical(node.operand, context);
      return operand === node.operand ? node : negation(operand);
    }
    case 'named':
    case 'unique':
      return withRule(node, context);
    case 'matches':
      return withRule(node, { ...context, base: [...context.base, ...node.path] });
    case 'quantifier': {
      const { children, column, source } = locate(context.source, [...context.base, ...node.path]);
      const items = column?.list ? itemSource(source, column) : children?.target;
      return items ? withRule(node, { ...context, source: items, base: EMPTY_PATH }) : node;
    }
    case 'asNumber':
      for (const subject of node.condition.kind === 'compareFields'
        ? [node.condition, node.condition.other]
        : [node.condition])
        requireNumeric(subject, context);
      return node;
    case 'compareFields':
      return canonicalFieldTest(node, context);
    case 'computed':
      return canonicalComputed(node, context);
    case 'outer':
      return aboutOuter(canonical(node.condition, outerContext(context, node.levels)), node.levels);
    case 'absent':
    case 'satisfies':
    case 'predicate':
      return node;
    default:
      return 'view' in node ? canonicalTest(node, context) : node;
  }
}

/** Memory would order two decimals by their text, so such a condition is refused where it lacks `asNumber()`. */
function canonicalComputed(node: Node<'computed'>, context: Context): Expression {
  const own = withTermsByValue(node, context, canonical) as Node<'computed'>;
  const ordersText = (test: Expression): boolean => {
    if (test.kind === 'not') return ordersText(test.operand);
    if (test.kind === 'between') return typeof test.low === 'string' || typeof test.high === 'string';
    const isOrder = (test.kind === 'compare' || test.kind === 'compareFields') && test.operator !== 'eq';
    return isOrder && (test.kind === 'compareFields' || typeof test.value === 'string');
  };
  const { terms, condition } = node;
  if (!condition || !ordersText(condition) || terms.some(isNumeric) || !own.terms.every(isNumeric))
    return own;
  const names = terms.map((term) => wordsOf(term, context.base)).join(' against ');
  throw new InvalidArgumentError(
    `The rule orders ${names} of ${context.source.name}, which may load as text, and text has another order. Put asNumber() before the operator.`,
  );
}

function columnAt(path: Path, { source, base }: Context): Column | undefined {
  const own = base.length === 0 && path.length === 1 ? source.columns.get(path[0] ?? '') : undefined;
  const column = own ?? locate(source, [...base, ...path]).column;
  return column && LOADS_AS[column.type] && !column.list && !column.operands ? column : undefined;
}

function canonicalTest(
  node: Exclude<Extract<Expression, Subject>, Node<'compareFields'>>,
  context: Context,
): Expression {
  const column = columnAt(node.path, context);
  const expected = column && LOADS_AS[column.type];
  if (!column || !expected) return node;
  const isOrder = 'operator' in node ? node.kind === 'compare' && node.operator !== 'eq' : node.kind !== 'in';
  const isDecimal = column.type === 'decimal';
  if ((isDecimal || column.type === 'date') && (node.kind === 'search' || node.view !== 'value'))
    refuse(node, context, `is a ${column.type}, which is not read as text. Compare it by value`);
  if (node.view === 'length') return node;

  const fail = (problem: string): never => refuse(node, context, problem);
  const toCanonical = (value: Scalar): Scalar => {
    const type = scalarType(value);
    const given = `is compared with ${TYPE_NAMES[type]}`;
    if (column.type === 'date' && (isDay(value) || (isOrder && type === 'date'))) return value;
    if (column.type === 'date') fail(`holds days, but ${given} that is none. Pass text such as "2024-01-31"`);
    if (isDecimal && isOrder && type === 'string')
      fail('is a decimal, and text has another order. Put asNumber() before the operator');
    if (isDecimal)
      return numberText(value) ?? fail(`is a decimal, but ${given} that is no number. Pass a number`);
    if (type === expected || (isOrder && areNumbers(type, expected)))
      return canonicalValue(column, value) as Scalar;
    return fail(`holds ${TYPE_NAMES[expected]}, but ${given}. ${remedyFor(column, type)}`);
  };
  const test = withOperands(node, toCanonical);
  return isDecimal ? numberTest(test) : test;
}

function canonicalFieldTest(node: Node<'compareFields'>, context: Context): Expression {
  const columns = [columnAt(node.path, context), columnAt(node.other.path, context)];
  const [left, right] = [node, node.other].map(({ view }, at) =>
    view === 'length' ? 'number' : columns[at] && LOADS_AS[columns[at].type],
  );
  const fail = (problem: string): never => refuse(node, context, problem);
  const other = `is compared with ${printPath(node.other.path)}`;
  const areValues = node.view === 'value' && node.other.view === 'value';
  const days = columns.filter((column) => column?.type === 'date').length;
  if (days > 0 && (days < 2 || !areValues))
    fail(`${other}, and they are not both days. Compare fields of one type`);
  if (columns.some((column) => column?.type === 'decimal')) {
    const isNumber = (column: Column | undefined): boolean =>
      column?.type === 'decimal' || (!!column && areNumbers(LOADS_AS[column.type]));
    if (areValues && columns.every(isNumber)) return numberTest(node);
    fail(`${other}, and only one is a decimal. Put asNumber() before the operator`);
  }
  if (!left || !right || left === right || (node.operator !== 'eq' && areNumbers(left, right))) return node;
  const mayBeNumbers = [left, right].every((type) => type === 'string' || areNumbers(type));
  const remedy = mayBeNumbers ? 'Put asNumber() before the operator' : 'Compare fields of one type';
  return fail(`holds ${TYPE_NAMES[left]}, but ${other}, which holds ${TYPE_NAMES[right]}. ${remedy}`);
}

function requireNumeric(subject: Subject, context: Context): void {
  const type = columnAt(subject.path, context)?.type;
  if (type === 'uuid' || type === 'boolean' || type === 'datetime' || type === 'date')
    refuse(subject, context, `is a ${type} column, which asNumber() cannot read. Leave that out`);
}

function remedyFor({ type }: Column, given: ScalarType): string {
  const isNumeric =
    (type === 'text' || areNumbers(LOADS_AS[type])) && (given === 'string' || areNumbers(given));
  return `Convert the value first${isNumeric ? ', or put asNumber() before the operator' : ''}`;
}

function refuse({ path }: Subject, { source, base }: Context, problem: string): never {
  throw new InvalidArgumentError(
    `${source.columns.has('') ? 'An item' : `The field ${printPath([...base, ...path])}`} of ${source.name} ${problem}.`,
  );
}
