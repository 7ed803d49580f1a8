import type { Mapping } from '../../repositories/mapping/mapping.js';
import {
  type Column,
  type Condition,
  locate,
  type RelationShape,
  type Term,
} from '../../repositories/mapping/table-shape.js';
import type { SqlQuery } from '../sql/table-sql.js';
import { comparesStoredValues } from './stored-key.js';

/** Lists the columns whose values a query compares or sorts by, each with its table. A lookup by key counts for nothing. */
export function columnsRead(
  { condition, scope, orderBy }: SqlQuery,
  own: Mapping,
  scoped: Mapping | undefined,
): [Mapping, Column][] {
  const found: [Mapping, Column][] = [];
  const targetOf = (link: RelationShape | undefined): Mapping | undefined =>
    link?.target as Mapping | undefined;
  const add = (term: Term, mapping: Mapping): void => {
    if ('column' in term) found.push([targetOf(term.via.at(-1)) ?? mapping, term.column]);
  };
  const visit = (node: Condition, mapping: Mapping): void => {
    if ('operands' in node) for (const operand of node.operands) visit(operand, mapping);
    else if (node.kind === 'not') visit(node.operand, mapping);
    else if (node.kind === 'exists') visit(node.where, targetOf(node.link) ?? mapping);
    else if (node.kind === 'compareFields') for (const term of [node.left, node.right]) add(term, mapping);
    else if (node.kind === 'test' && !comparesStoredValues(node.test)) add(node.term, mapping);
  };
  visit(condition, own);
  if (scope && scoped) visit(scope.condition, scoped);
  for (const { path } of orderBy) {
    const { via, column } = locate(own, path);
    if (column && (via.length > 0 || !own.key.has(column.field))) add({ via, view: 'value', column }, own);
  }
  return found;
}
