import { mapValue, type Value } from '../../repositories/mapping/bound-values.js';
import type { Column, Condition, TableShape, Term, Test } from '../../repositories/mapping/table-shape.js';
import { holdsNumbers } from '../../repositories/querying/by-value.js';
import { bindToColumns } from '../../repositories/querying/condition.js';
import { interpret } from '../../rules/evaluation/interpret.js';
import { LOADS_AS } from '../../rules/expression/column-types.js';
import { UntranslatableError } from '../../rules/expression/errors.js';
import type { Expression, Scalar, View } from '../../rules/expression/expression.js';
import { timeOf } from '../../rules/expression/instants.js';
import { numberTest } from '../../rules/expression/nodes.js';
import { areNumbers, scalarType } from '../../rules/expression/scalars.js';
import { requireSpecification } from '../../rules/specification/brand.js';
import type { Sort } from '../contract.js';
import type { Dialect } from '../sql/dialects/dialect.js';
import { formsOf } from '../sql/translation/operator-sql.js';
import { joinConditions, type RowSql, type SqlWriter } from '../sql/translation/sql-writer.js';
import { conditionSql, scopeSql } from '../sql/translation/translator.js';
import { asModelColumn, keyedColumn, type ModelColumn, refuseCondition } from './columns/model-column.js';
import { COMMA_SEPARATED, DECIMAL_AS_TEXT } from './columns/storage.js';
import type { Fragment } from './gateway.js';
import { comparesStoredValues } from './stored-key.js';

type TestNode = Condition & { kind: 'test' };

/** Translates a rule to an SQL condition on an ORM's model, for the user's own query. */
export function modelCondition(
  specification: unknown,
  receiver: string,
  source: TableShape,
  writer: SqlWriter,
  row: RowSql,
): Fragment {
  const { expression } = requireSpecification(specification, receiver);
  const own = conditionSql(writer, storedCondition(expression, source, writer.dialect), row);
  return writer.split(writer.scope ? joinConditions('and', [own, ...scopeSql(writer, source, row)]) : own);
}

/** Finds a rule's fields among a model's columns, and restates it on the stored values. */
export function storedCondition(rule: Expression, source: TableShape, dialect: Dialect): Condition {
  return withStoredOperands(bindToColumns(rule, source), dialect);
}

/** Restates a condition on loaded values as one on stored values. An index, with `inIndex`, can read only the latter. */
export function withStoredOperands(node: Condition, dialect: Dialect, inIndex = false): Condition {
  const restate = (inner: Condition): Condition => withStoredOperands(inner, dialect, inIndex);
  switch (node.kind) {
    case 'and':
    case 'or':
      return { ...node, operands: node.operands.map(restate) };
    case 'not':
      return { ...node, operand: restate(node.operand) };
    case 'exists':
      return { ...node, where: restate(node.where) };
    case 'someItem':
      return node;
    case 'outer':
      return { ...node, where: restate(node.where) };
    case 'computed':
      return { ...node, values: node.values.map((value) => onStoredValues(value, dialect)) };
    case 'absent':
      return asModelColumn(node.column).isNeverAbsent && !inIndex ? { kind: 'or', operands: [] } : node;
    case 'test': {
      const stored = storedTest(node, dialect, inIndex);
      const column = columnIn(node.term);
      if (!column || inIndex || !holdsOfNull(node.test, column)) return stored;
      return { kind: 'or', operands: [stored, { kind: 'absent', column }] };
    }
    case 'compareFields': {
      const comparable = (term: Term): Term => {
        const column = columnIn(term);
        if (column?.sortedAs && !inIndex) return { ...term, column: column.sortedAs };
        if (column?.operands && (column.operands.incomparable || !isReadable(column, term.view)))
          refuseCondition(column);
        return withExactDecimal(term, dialect);
      };
      return { ...node, left: comparable(node.left), right: comparable(node.right) };
    }
  }
}

export function withStoredSorts(orderBy: readonly Sort[], dialect: Dialect): Sort[] {
  return orderBy.map((sort) => (sort.value ? { ...sort, value: onStoredValues(sort.value, dialect) } : sort));
}

/** Returns a value whose SQL gives what memory computes from the loaded values. It throws if there is none. */
function onStoredValues(value: Value, dialect: Dialect): Value {
  return mapValue(value, {
    where: (condition) => withStoredOperands(condition, dialect),
    call: ({ definition }) => definition && formsOf(definition, dialect),
    column(read) {
      const own = asModelColumn(read.column);
      const readAs = read.kind === 'column' ? read.readAs : undefined;
      const isConverted =
        readAs === 'number' ? holdsNumbers(own) : readAs === 'instant' && !own.isTransformed;
      if (own.operands ? !isConverted || own.operands.incomparable : own.isTransformed && own.type === 'json')
        throw new UntranslatableError(
          `The rule computes with ${own.field}, which the ORM loads in another form than SQL sees. Test that field by itself, or call filter on loaded rows.`,
        );
      if (own.instants?.isLocal)
        throw new UntranslatableError(
          `The rule computes with ${own.field}, which the driver reads in a time zone that SQL does not know. Give the column a time zone, or run in UTC.`,
        );
      const column = own.sortedAs ?? own;
      const isExact = dialect.hasDecimals && own.operands === DECIMAL_AS_TEXT.operands;
      return isExact ? { ...column, type: 'decimal' } : column;
    },
  });
}

/** Tells whether a test is true of the value that a transformer loads for SQL's null. */
function holdsOfNull(test: Test, { loadedNull }: ModelColumn): boolean {
  return loadedNull !== undefined && !comparesStoredValues(test) && testOfValue(test)(loadedNull);
}

/** Returns the function that runs a test on one value. */
export function testOfValue(test: Test): (value: unknown) => boolean {
  const own = { ...test, path: ['value'] };
  const passes = interpret(
    own.view === 'number' ? numberTest({ ...own, view: 'value' }) : (own as Expression),
  );
  return (value) => passes({ value });
}

/** An index reads a column as it is stored, and takes no parameter that a driver could convert. */
function fitsIndex({ form, instants, loadedAs, type }: ModelColumn, test: Test): boolean {
  const isRounded = (operand: Scalar): boolean => Math.fround(Number(operand)) !== Number(operand);
  if (form === COMMA_SEPARATED.form || instants?.isReadByDriver) return false;
  return type !== 'number' || !loadedAs || !operandsIn(test).some(isRounded);
}

function storedTest(node: TestNode, dialect: Dialect, inIndex: boolean): Condition {
  const column = columnIn(node.term);
  if (inIndex && column && !fitsIndex(column, node.test))
    throw new UntranslatableError(
      `among() compares ${column.field}, which an index would not read as the ORM loads it. Test it for null, or use another field.`,
    );
  if (!column?.operands) return node;
  if (comparesStoredValues(node.test) && !column.isOpaque)
    return keyedColumn(column) === column ? node : onAlternative(node, column);
  const test = withConvertedOperands(node.test, column);
  if (test) return { ...node, term: withExactDecimal(node.term, dialect), test };
  return inIndex ? refuseCondition(column) : onAlternative(node, column);
}

function withConvertedOperands(test: Test, column: ModelColumn): Test | undefined {
  const { operands, keepsLetters } = column;
  if (keepsLetters && test.view === 'folded') return test;
  if (!operands || !isReadable(column, test.view) || test.kind === 'search') return undefined;
  if (test.view === 'number') return operands.incomparable ? undefined : test;
  const isEquality = test.kind === 'in' || test.operator === 'eq';
  const converted = operandsIn(test).map((operand) => operands.convert(operand, isEquality));
  if (!converted.every((each) => each !== undefined)) return undefined;
  const values = converted.flat();
  const [value] = values;
  if (test.kind === 'compare' && value !== undefined && values.length === 1) return { ...test, value };
  return { kind: 'in', path: test.path, view: test.view, values };
}

/** Tests the column's second description. A timestamp's text is also looked for as an instant, which an index serves. */
function onAlternative(node: TestNode, column: ModelColumn): Condition {
  const { alternative } = column;
  const { term, test } = node;
  const operands = operandsIn(test);
  const isOfType = (operand: Scalar): boolean =>
    test.view !== 'value' || (alternative && scalarType(operand) === LOADS_AS[alternative.type]) === true;
  if (!alternative || !operands.every(isOfType)) return refuseCondition(column);
  const loaded: Condition = { ...node, term: { ...term, column: alternative } };
  const isEquality = test.view === 'value' && (test.kind === 'in' || test.operator === 'eq');
  const times =
    column.type === 'datetime' && isEquality ? operands.map((text) => timeOf(String(text))) : [NaN];
  if (times.some(Number.isNaN)) return loaded;
  const values = times.map((time) => new Date(time));
  return {
    kind: 'and',
    operands: [{ ...node, test: { kind: 'in', path: test.path, view: 'value', values } }, loaded],
  };
}

function operandsIn(test: Test): readonly Scalar[] {
  return test.kind === 'in' ? test.values : [test.value];
}

function isReadable({ type }: Column, view: View): boolean {
  return view === 'value' || (view === 'number' && areNumbers(LOADS_AS[type]));
}

/** A decimal that loads as text has all its digits in memory, so for `asNumber()` SQL must not use a double either. */
function withExactDecimal(term: Term, { hasDecimals }: Dialect): Term {
  const column = columnIn(term);
  const isExact = hasDecimals && term.view === 'number' && column?.operands === DECIMAL_AS_TEXT.operands;
  return column && isExact ? { ...term, column: { ...column, type: 'decimal' } } : term;
}

function columnIn(term: Term): ModelColumn | undefined {
  return 'column' in term ? asModelColumn(term.column) : undefined;
}
