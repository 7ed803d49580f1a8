import { LOADS_AS } from '../../rules/expression/column-types.js';
import type { Expression, Node, Path, Scalar, Term, TermOf } from '../../rules/expression/expression.js';
import { numberTest, withOperands } from '../../rules/expression/nodes.js';
import { numberText } from '../../rules/expression/numbers.js';
import { rewrite, withProperties } from '../../rules/expression/rewriting.js';
import { areNumbers } from '../../rules/expression/scalars.js';
import { operatorOf } from '../../rules/expression/term-operators.js';
import { callTerm, computedNode, isNumeric } from '../../rules/expression/terms.js';
import { sameExpression } from '../../rules/specification/fingerprint.js';
import {
  type Column,
  type Destination,
  locateThroughLists,
  type TableShape,
} from '../mapping/table-shape.js';
import { type Context, itemsAt, outerContext } from './context.js';

/**
 * A query compares a decimal, or a bigint that loads as text, by its value. Memory does that only after `asNumber()`.
 * This returns the rule with which memory answers as the query would.
 */
export function comparingByValue(rule: Expression, source: TableShape): Expression {
  return inContext(rule, { source, base: [] });
}

function inContext(rule: Expression, context: Context): Expression {
  const { source } = context;
  return rewrite(rule, (node, inner) => {
    const base = [...context.base, ...inner];
    if (node.kind === 'outer')
      return withProperties(node, {
        condition: inContext(node.condition, outerContext(context, node.levels)),
      });
    if (node.kind === 'computed') {
      const own = withTermsByValue(node, { ...context, base }, inContext);
      return sameExpression(own, node) ? node : own;
    }
    if (!('view' in node) || node.view !== 'value' || node.kind === 'search') return undefined;
    const columnAt = (path: Path): Column | undefined =>
      locateThroughLists(source, [...base, ...path]).column;
    const columns = [
      columnAt(node.path),
      ...(node.kind === 'compareFields' ? [columnAt(node.other.path)] : []),
    ];
    if (!columns.every(holdsNumbers) || !columns.some(mayLoadAsText)) return node;
    return asNumberTest(node);
  });
}

/** Does the same for the terms of a computed condition. `inner` restates the condition of each aggregate. */
export function withTermsByValue(
  { terms, condition }: Node<'computed'>,
  context: Context,
  inner: (rule: Expression, context: Context) => Expression,
): Expression {
  const own = terms.map((term) => termByValue(term, context, inner));
  const restate = (node: Expression): Expression | undefined => {
    if (node.kind === 'asNumber') return node;
    if (!('view' in node) || node.view !== 'value' || node.kind === 'search') return undefined;
    return asNumberTest(node);
  };
  return computedNode(own, condition && own.some(isNumeric) ? rewrite(condition, restate) : condition);
}

export function termAsQueried(term: Term, source: TableShape): Term {
  return termByValue(term, { source, base: [] }, inContext);
}

function termByValue(
  term: Term,
  context: Context,
  inner: (rule: Expression, context: Context) => Expression,
): Term {
  const placeOf = ({ path, outer }: TermOf<'field'>): Destination => {
    const { source, base } = outerContext(context, outer);
    return locateThroughLists(source, [...base, ...path]);
  };
  if (term.kind === 'constant') return term;
  if (term.kind === 'field') {
    const { column } = placeOf(term);
    return holdsNumbers(column) && mayLoadAsText(column) ? callTerm('asNumber', term) : term;
  }
  if (term.kind === 'call') {
    const { takes, gives } = operatorOf(term);
    const args = term.args.map((arg, at) =>
      arg.kind === 'field' && takes[at] !== 'same' ? arg : termByValue(arg, context, inner),
    );
    return gives === 'same' ? callTerm(term.operator, ...args) : { ...term, args };
  }
  const source = term.list.kind === 'field' && itemsAt(placeOf(term.list));
  const items = { source: source || NO_COLUMNS, base: [], outer: context };
  const restated = term.value && termByValue(term.value, items, inner);
  // Memory would find the least of decimals by their text, so that is left to be refused.
  const isRefused = term.operator !== 'sum' && isNumeric(restated) && !isNumeric(term.value);
  const value = restated && !isRefused && { value: restated };
  return { ...term, where: inner(term.where, items), ...value };
}

const NO_COLUMNS: TableShape = { name: '', columns: new Map(), relations: new Map() };

/** Restates a comparison as one of exact numbers, unless its other side is no number. */
function asNumberTest(node: Node<'compare' | 'compareFields' | 'between' | 'in'>): Expression {
  if (node.kind === 'compareFields') return node.other.view === 'value' ? numberTest(node) : node;
  const operands: Scalar[] = [];
  const test = withOperands(node, (operand) => (operands.push(operand), numberText(operand) ?? operand));
  return operands.every((operand) => numberText(operand) !== undefined) ? numberTest(test) : node;
}

export function holdsNumbers(column: Column | undefined): boolean {
  if (!column || column.list || column.operands?.incomparable) return false;
  return column.type === 'decimal' || areNumbers(LOADS_AS[column.type]);
}

function mayLoadAsText(column: Column | undefined): boolean {
  return column?.type === 'decimal' || column?.operands !== undefined;
}
