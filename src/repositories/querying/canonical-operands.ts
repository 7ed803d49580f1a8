import { LOADS_AS } from '../../rules/expression/column-types.js';
import { InvalidArgumentError } from '../../rules/expression/errors.js';
import type { Expression, Node, Path, Scalar, Subject } from '../../rules/expression/expression.js';
import { isDay } from '../../rules/expression/instants.js';
import { HERE, junction, negation, numeric, withOperands } from '../../rules/expression/nodes.js';
import { numberText } from '../../rules/expression/numbers.js';
import { printPath } from '../../rules/expression/print.js';
import { areNumbers, type ScalarType, scalarType } from '../../rules/expression/scalars.js';
import { canonicalValue } from '../mapping/column-values.js';
import { type Column, itemSource, locate, type Source } from '../mapping/source.js';

interface Setting {
  readonly source: Source;
  /** The path of the inner object that the rule is about. */
  readonly base: Path;
}

const TYPE_NAMES = {
  string: 'text',
  number: 'a number',
  bigint: 'a bigint',
  boolean: 'a boolean',
  date: 'a Date',
};

/**
 * A rule with its operands in their columns' canonical form. An operand of another type than its column could match
 * nothing, or with `ne` everything, so it is refused. What is not mapped is left for others to refuse.
 */
export function withCanonicalOperands(rule: Expression, source: Source): Expression {
  return conformed(rule, { source, base: HERE });
}

function withRule(holder: Extract<Expression, { rule: Expression }>, inner: Setting): Expression {
  const rule = conformed(holder.rule, inner);
  if (rule === holder.rule) return holder;
  // A class's own message is not enumerable.
  const fields = {
    ...Object.getOwnPropertyDescriptors(holder),
    ...Object.getOwnPropertyDescriptors({ rule }),
  };
  return Object.freeze(Object.defineProperties({}, fields) as Expression);
}

function conformed(node: Expression, setting: Setting): Expression {
  switch (node.kind) {
    case 'and':
    case 'or': {
      const operands = node.operands.map((operand) => conformed(operand, setting));
      return operands.every((operand, at) => operand === node.operands[at])
        ? node
        : junction(node.kind, operands);
    }
    case 'not': {
      const operand = conformed(node.operand, setting);
      return operand === node.operand ? node : negation(operand);
    }
    case 'named':
    case 'unique':
      return withRule(node, setting);
    case 'matches':
      return withRule(node, { ...setting, base: [...setting.base, ...node.path] });
    case 'quantifier': {
      const { children, column, source } = locate(setting.source, [...setting.base, ...node.path]);
      const items = column?.list ? itemSource(source, column) : children?.target;
      return items ? withRule(node, { ...setting, source: items, base: HERE }) : node;
    }
    case 'asNumber':
      for (const subject of node.condition.kind === 'compareFields'
        ? [node.condition, node.condition.other]
        : [node.condition])
        requireNumeric(subject, setting);
      return node;
    case 'compareFields':
      return conformedFields(node, setting);
    case 'absent':
    case 'satisfies':
    case 'predicate':
      return node;
    default:
      return 'view' in node ? conformedTest(node, setting) : node;
  }
}

function columnAt(path: Path, { source, base }: Setting): Column | undefined {
  const own = base.length === 0 && path.length === 1 ? source.columns.get(path[0] as string) : undefined;
  const column = own ?? locate(source, [...base, ...path]).column;
  return column && LOADS_AS[column.type] && !column.list && !column.operands ? column : undefined;
}

function conformedTest(
  node: Exclude<Extract<Expression, Subject>, Node<'compareFields'>>,
  setting: Setting,
): Expression {
  const column = columnAt(node.path, setting);
  if (!column) return node;
  const isOrder = 'operator' in node ? node.kind === 'compare' && node.operator !== 'eq' : node.kind !== 'in';
  const isDecimal = column.type === 'decimal';
  if ((isDecimal || column.type === 'date') && (node.kind === 'search' || node.view !== 'value'))
    refuse(node, setting, `is a ${column.type}, which is not read as text. Compare it by value`);
  if (node.view === 'length') return node;

  const expected = LOADS_AS[column.type] as ScalarType;
  const conformedValue = (value: Scalar): Scalar => {
    const type = scalarType(value);
    if (column.type === 'date' && (isDay(value) || (isOrder && type === 'date'))) return value;
    if (column.type === 'date')
      refuse(
        node,
        setting,
        `holds days, but is compared with ${TYPE_NAMES[type]} that is none. Pass text such as "2024-01-31"`,
      );
    if (isDecimal && isOrder && type === 'string')
      refuse(node, setting, 'is a decimal, and text has another order. Put asNumber() before the operator');
    if (isDecimal)
      return (
        numberText(value) ??
        refuse(
          node,
          setting,
          `is a decimal, but is compared with ${TYPE_NAMES[type]} that is no number. Pass a number`,
        )
      );
    if (type === expected || (isOrder && areNumbers(type, expected)))
      return canonicalValue(column, value) as Scalar;
    return refuse(
      node,
      setting,
      `holds ${TYPE_NAMES[expected]}, but is compared with ${TYPE_NAMES[type]}. ${remedyFor(column, type)}`,
    );
  };
  const test = withOperands(node, conformedValue);
  return isDecimal ? numeric(test) : test;
}

function conformedFields(node: Node<'compareFields'>, setting: Setting): Expression {
  const columns = [columnAt(node.path, setting), columnAt(node.other.path, setting)];
  const [left, right] = [node, node.other].map(({ view }, at) =>
    view === 'length' ? 'number' : columns[at] && LOADS_AS[columns[at].type],
  );
  const days = columns.filter((column) => column?.type === 'date').length;
  if (days > 0 && (days < 2 || node.view !== 'value' || node.other.view !== 'value'))
    refuse(
      node,
      setting,
      `is compared with ${printPath(node.other.path)}, and they are not both days. Compare fields of one type`,
    );
  if (columns.some((column) => column?.type === 'decimal')) {
    const isNumber = (column: Column | undefined): boolean =>
      column?.type === 'decimal' || (!!column && areNumbers(LOADS_AS[column.type]));
    if (node.view === 'value' && node.other.view === 'value' && columns.every(isNumber)) return numeric(node);
    refuse(
      node,
      setting,
      `is compared with ${printPath(node.other.path)}, and only one is a decimal. Put asNumber() before the operator`,
    );
  }
  if (!left || !right || left === right || (node.operator !== 'eq' && areNumbers(left, right))) return node;
  const remedy = [left, right].every((type) => type === 'string' || areNumbers(type))
    ? 'Put asNumber() before the operator'
    : 'Compare fields of one type';
  return refuse(
    node,
    setting,
    `holds ${TYPE_NAMES[left]}, but is compared with ${printPath(node.other.path)}, which holds ${TYPE_NAMES[right]}. ${remedy}`,
  );
}

function requireNumeric(subject: Subject, setting: Setting): void {
  const type = columnAt(subject.path, setting)?.type;
  if (type === 'uuid' || type === 'boolean' || type === 'datetime' || type === 'date')
    refuse(subject, setting, `is a ${type} column, which asNumber() cannot read. Leave that out`);
}

function remedyFor({ type }: Column, given: ScalarType): string {
  const isNumeric =
    (type === 'text' || areNumbers(LOADS_AS[type])) && (given === 'string' || areNumbers(given));
  return `Convert the value first${isNumeric ? ', or put asNumber() before the operator' : ''}`;
}

function refuse({ path }: Subject, { source, base }: Setting, problem: string): never {
  throw new InvalidArgumentError(
    `${source.columns.has('') ? 'An item' : `The field ${printPath([...base, ...path])}`} of ${source.name} ${problem}.`,
  );
}
