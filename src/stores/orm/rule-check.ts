// SQL picks the rows and the ORM loads them, and the user's code may change a value in between. So the loaded rows are
// tested in memory too, as far as they have the rule's fields.

import { MappingError } from '../../repositories/errors.js';
import type { Row } from '../../repositories/mapping/forms.js';
import type { Mapping } from '../../repositories/mapping/mapping.js';
import { interpret } from '../../rules/evaluation/interpret.js';
import { LOADS_AS } from '../../rules/expression/column-types.js';
import type { Expression, Scalar } from '../../rules/expression/expression.js';
import { fieldsOf } from '../../rules/expression/fields-read.js';
import { isDate } from '../../rules/expression/instants.js';
import {
  ALWAYS,
  isAlways,
  junction,
  negation,
  NEVER,
  numberTest,
  withOperands,
} from '../../rules/expression/nodes.js';
import { numberText } from '../../rules/expression/numbers.js';
import { readPath } from '../../rules/expression/paths.js';
import { areNumbers } from '../../rules/expression/scalars.js';
import { asModelColumn, type ModelColumn } from './columns/model-column.js';
import { comparesStoredValues } from './stored-key.js';

/** Returns the rows that fail a rule, whatever the answer is of the conditions that memory cannot test on them. */
export function rowsFailing(mapping: Mapping, rule: Expression, rows: readonly Row[]): Row[] {
  const [first] = rows;
  const likely = first && testablePart(mapping, rule, first, true, false);
  if (!likely || isAlways(likely)) return [];
  const passes = interpret(likely);
  // The first row stands for all in the quick test. One that fails it is tested again by what it has itself.
  return rows.filter((row) => !passes(row) && !interpret(testablePart(mapping, rule, row, true, true))(row));
}

/** Tells whether a row satisfies a rule, whatever the answer is of the conditions that memory cannot test on it. */
export function surelySatisfies(mapping: Mapping, rule: Expression, row: Row): boolean {
  return interpret(testablePart(mapping, rule, row, false, true))(row);
}

export function rewrittenValue({ name, columns }: Mapping, rule: Expression): MappingError {
  const fields = fieldsOf(rule).filter((field) => columns.has(field));
  return new MappingError(
    `The database does not hold ${fields.join(' or ')} of ${name} as the ORM loads it, so a rule on it would get a wrong answer. ` +
      'An extension, listener, transformer or driver setting changes the value, or the column has another type than the model says. ' +
      'Use a field that is stored as it loads, such as a hash beside it, or call filter on loaded rows.',
  );
}

/** Replaces each condition that cannot be tested on the row with the answer `otherwise`. */
function testablePart(
  mapping: Mapping,
  rule: Expression,
  row: Row,
  otherwise: boolean,
  isCareful: boolean,
): Expression {
  const part = (inner: Expression, answer: boolean): Expression =>
    testablePart(mapping, inner, row, answer, isCareful);
  if (rule.kind === 'and' || rule.kind === 'or')
    return junction(
      rule.kind,
      rule.operands.map((operand) => part(operand, otherwise)),
    );
  if (rule.kind === 'not') return negation(part(rule.operand, !otherwise));
  if (rule.kind === 'named' || rule.kind === 'unique') return part(rule.rule, otherwise);
  const unknown = otherwise ? ALWAYS : NEVER;
  const condition = rule.kind === 'asNumber' ? rule.condition : rule;
  const columns = fieldsOf(rule).map((field) => mapping.columns.get(field));
  if ('path' in condition && comparesStoredValues(condition)) return unknown;
  if (!columns.every((column) => column !== undefined) || columns.length === 0) return unknown;
  if (!columns.every((column) => isLoaded(asModelColumn(column), row, isCareful))) return unknown;
  const loose = columns.find(({ operands }) => operands);
  return (loose && rule.kind !== 'asNumber' ? asMemoryWould(rule, asModelColumn(loose)) : rule) ?? unknown;
}

function isLoaded(
  { path, type, isTransformed, isUnselected }: ModelColumn,
  row: Row,
  isCareful: boolean,
): boolean {
  const value = isUnselected ? undefined : readPath(row, path);
  if (value === undefined || !isCareful) return value !== undefined;
  // SQL takes a UUID in capitals for the same one, and `parseFloat` in a transformer makes NaN of a null.
  if (type === 'uuid' && typeof value === 'string') return value === value.toLowerCase();
  return !isTransformed || !Number.isNaN(value);
}

/** A store compares a number with a column that loads as text by its value, where memory needs `asNumber()` for that. */
function asMemoryWould(rule: Expression, { type, isBytes }: ModelColumn): Expression | undefined {
  if (rule.kind === 'compareFields' || (isBytes && (rule.kind === 'compare' || rule.kind === 'in')))
    return undefined;
  if (rule.kind !== 'compare' && rule.kind !== 'in' && rule.kind !== 'between') return rule;
  const operands: Scalar[] = [];
  withOperands(rule, (operand) => (operands.push(operand), operand));
  if (operands.some(isDate)) return undefined;
  const isByValue =
    areNumbers(LOADS_AS[type]) && operands.every((operand) => numberText(operand) !== undefined);
  return isByValue && rule.view === 'value'
    ? numberTest(withOperands(rule, (operand) => numberText(operand) ?? operand))
    : rule;
}
