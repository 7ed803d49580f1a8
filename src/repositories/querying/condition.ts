import { bytesTestedBy } from '../../entities/bytes.js';
import { unknownKind, UntranslatableError } from '../../rules/expression/errors.js';
import type { Expression, Node, Term as ComputedTerm, Viewed } from '../../rules/expression/expression.js';
import { lower } from '../../rules/expression/lowering.js';
import { absence, numberTest } from '../../rules/expression/nodes.js';
import { printCode } from '../../rules/expression/print.js';
import { computedNode, fieldTerm } from '../../rules/expression/terms.js';
import type { Where } from '../../stores/contract.js';
import type { Value } from '../mapping/bound-values.js';
import {
  type Condition,
  type Destination,
  itemSource,
  type TableShape,
  type Term,
  type Test,
} from '../mapping/table-shape.js';
import { bindComputed } from './bind-computed.js';
import { TermBinder } from './bind-terms.js';
import { withCanonicalOperands } from './canonical-operands.js';
import {
  columnsUnder,
  type Context,
  destinationOf,
  locateIn,
  outerContext,
  refuse,
  through,
} from './context.js';

const ALL_ROWS: Condition = { kind: 'and', operands: [] };
const NO_ROWS: Condition = { kind: 'or', operands: [] };

/**
 * Finds a rule's fields among a table's columns and relations, and gives each computed value a type. A store that has a query
 * language translates the result. It throws `UntranslatableError` if no database could answer the rule.
 *
 * @example
 * const conditionOf = (table: Table) => toCondition(everything().expression, table.mapping);
 */
export function toCondition(expression: Expression, source: TableShape): Condition {
  return bind(expression, { source, base: [], ruleName: undefined });
}

/**
 * As `toCondition`, for a rule whose operands are not yet in the canonical form of their columns, such as a key's `among`.
 *
 * @example
 * const conditionOf = (table: Table) => bindToColumns(rule.expression, table.mapping);
 */
export function bindToColumns(rule: Expression, source: TableShape): Condition {
  return toCondition(withCanonicalOperands(rule, source), source);
}

/**
 * Throws `UntranslatableError` for a rule that runs code or reads a field that is not mapped, as every database store does.
 *
 * @example
 * const check = (table: Table): void => requireTranslatable(everything(), table.mapping);
 */
export function requireTranslatable({ expression }: Where, mapping: TableShape): void {
  toCondition(expression, mapping);
}

/** Does for one term what `bindToColumns` does for a rule. It also returns the term as memory must compute it. */
export function bindTerm(given: ComputedTerm, source: TableShape): { term: ComputedTerm; value: Value } {
  const canonical = withCanonicalOperands(computedNode([given]), source) as Node<'computed'>;
  const term = canonical.terms[0] ?? given;
  return { term, value: new TermBinder({ source, base: [] }, bind).as('any', term) };
}

function bind(rule: Expression, context: Context): Condition {
  if (rule.kind === 'named') return bind(rule.rule, { ...context, ruleName: rule.name });
  if (rule.kind === 'unique') {
    // A key with an absent value has `nothing()` as its rule, so its paths are checked here for misspelt fields.
    for (const path of rule.paths) termOf({ path, view: 'value' }, context);
    if (rule.among) bind(rule.among, context);
    return bind(rule.rule, context);
  }
  const node = lower(onJson(rule, context) ?? rule);
  switch (node.kind) {
    case 'and':
    case 'or':
      return { kind: node.kind, operands: node.operands.map((operand) => bind(operand, context)), rule };
    case 'not':
      return not(bind(node.operand, context));
    case 'absent':
      return absent(destinationOf(node.path, context));
    case 'compare':
    case 'in':
    case 'search':
      return test(node, context);
    case 'compareFields':
      return { ...node, left: termOf(node, context), right: termOf(node.other, context) };
    case 'quantifier': {
      const { via, children: link, column, source } = destinationOf(node.path, context);
      if (column?.list) {
        const where = bind(node.rule, { ...context, source: itemSource(source, column), base: [] });
        return through(via, { kind: 'someItem', column, where });
      }
      const problem = 'as a list, but it is not a many relation or a list column. Map it as one';
      if (!link) return refuse(context, node.path, problem);
      const where = bind(node.rule, { ...context, source: link.target, base: [] });
      return through(via, { kind: 'exists', link, where });
    }
    case 'matches': {
      const destination = destinationOf(node.path, context);
      if (destination.column?.type === 'json') {
        const inside = bind(node.rule, { ...context, base: [...context.base, ...node.path] });
        return { kind: 'and', operands: [not(bind(absence(node.path), context)), inside] };
      }
      const inner = bind(node.rule, { ...context, source: destination.source, base: destination.rest });
      return through(destination.via, { kind: 'and', operands: [not(absentHere(destination)), inner] });
    }
    case 'computed':
      return bindComputed(node, new TermBinder(context, bind));
    case 'outer':
      return {
        kind: 'outer',
        levels: node.levels,
        where: bind(node.condition, outerContext(context, node.levels)),
      };
    case 'satisfies':
    case 'predicate': {
      const bytes = bytesTestedBy(node);
      if (bytes) return test({ kind: 'compare', ...bytes, view: 'value', operator: 'eq' }, context);
      throw new UntranslatableError(
        `${printCode(node, context.base, context.ruleName)} runs JavaScript and cannot become SQL. Query without it and call filter on the result.`,
      );
    }
    default:
      return unknownKind(node);
  }
}

function not(operand: Condition): Condition {
  return { kind: 'not', operand };
}

function test(node: Test, context: Context): Condition {
  const term = termOf(node, context);
  const inTarget = term.via.length > 0 ? { ...term, via: [] } : term;
  return through(term.via, { kind: 'test', term: inTarget, test: node });
}

function absent(destination: Destination): Condition {
  return destination.via.length === 0
    ? absentHere(destination)
    : not(through(destination.via, not(absentHere(destination))));
}

function absentHere({ source, rest, column, children }: Destination): Condition {
  if (column) return { kind: 'absent', column };
  if (children || rest.length === 0 || source.keepsEmptyObjects) return NO_ROWS;
  return columnsUnder(source, rest).reduce<Condition>(
    (all, inner) => ({ kind: 'and', operands: [all, { kind: 'absent', column: inner }] }),
    ALL_ROWS,
  );
}

function termOf({ path, view }: Viewed, context: Context): Term {
  const { via, column, children } = destinationOf(path, context);
  if (column?.type === 'binary')
    return refuse(context, path, 'as a value, but it is binary. Only isNull() and isNotNull() can read it');
  if (column && (!column.list || view === 'length')) return { via, view, column };
  if (children && view === 'length') return { via, view, children };
  return refuse(context, path, 'as a value, but it is an object or a list. Name one of its fields');
}

/** Restates a condition that reads a JSON column as one on terms, which know of its types. Any other gives `undefined`. */
function onJson(node: Expression, context: Context): Expression | undefined {
  const test = node.kind === 'asNumber' ? node.condition : node;
  if (!('path' in test) || test.kind === 'satisfies' || test.kind === 'matches') return undefined;
  const paths = test.kind === 'compareFields' ? [test.path, test.other.path] : [test.path];
  if (!paths.some((path) => locateIn(context, path).column?.type === 'json')) return undefined;
  const terms = paths.map((path) => fieldTerm(path));
  if (test.kind === 'quantifier')
    return computedNode([
      { kind: 'aggregate', operator: test.operator, list: fieldTerm(test.path), where: test.rule },
    ]);
  const renamed = { ...test, path: ['0'], ...('other' in test && { other: { ...test.other, path: ['1'] } }) };
  return computedNode(terms, test === node ? renamed : numberTest(renamed));
}
