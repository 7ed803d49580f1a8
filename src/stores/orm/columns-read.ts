import { type Items, mapValue, type Value } from '../../repositories/mapping/bound-values.js';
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
    if ('column' in term && term.column.path.length > 0)
      found.push([targetOf(term.via.at(-1)) ?? mapping, term.column]);
  };
  // `rows` holds the table of each row that a condition may read, the nearest last.
  const addValue = (value: Value, rows: readonly Mapping[]): void => {
    const inside = (around: readonly Items[]): Mapping[] =>
      around.reduce(
        (all, items) => [...all, (items.kind === 'children' && targetOf(items.link)) || own],
        [...rows],
      );
    mapValue(value, {
      where: (where, around) => (visit(where, inside(around)), where),
      column({ outer, via, column }, around) {
        add({ via, view: 'value', column }, inside(around).at(-1 - outer) ?? own);
        return column;
      },
    });
  };
  const visit = (node: Condition, rows: readonly Mapping[]): void => {
    const mapping = rows.at(-1) ?? own;
    if ('operands' in node) for (const operand of node.operands) visit(operand, rows);
    else if (node.kind === 'not') visit(node.operand, rows);
    else if (node.kind === 'exists') visit(node.where, [targetOf(node.link) ?? mapping]);
    else if (node.kind === 'outer') visit(node.where, rows.slice(0, -node.levels));
    else if (node.kind === 'computed') for (const value of node.values) addValue(value, rows);
    else if (node.kind === 'compareFields') for (const term of [node.left, node.right]) add(term, mapping);
    else if (node.kind === 'test' && !comparesStoredValues(node.test)) add(node.term, mapping);
  };
  visit(condition, [own]);
  if (scope && scoped) visit(scope.condition, [scoped]);
  for (const { path, value } of orderBy) {
    if (value) addValue(value, [own]);
    const { via, column } = locate(own, path);
    if (column && (via.length > 0 || !own.key.has(column.field))) add({ via, view: 'value', column }, own);
  }
  return found;
}
