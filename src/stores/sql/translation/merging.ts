import type { Condition } from '../../../repositories/mapping/table-shape.js';
import { groupBy } from '../../../rules/expression/lists.js';

/** With fewer operands than this, a planner copes with the conditions as they are. */
const FEWEST_MERGED = 8;

/** Merges the equalities on one column of an `or` into one `in` list, and likewise the inequalities of an `and`. */
export function withLists({ kind, operands }: Condition & { kind: 'and' | 'or' }): readonly Condition[] {
  if (operands.length < FEWEST_MERGED) return operands;
  const equalityIn = (operand: Condition): (Condition & { kind: 'test' }) | undefined => {
    const inner = operand.kind === 'not' ? operand.operand : operand;
    const isEquality = inner.kind === 'test' && (inner.test.kind === 'in' || inner.test.operator === 'eq');
    return isEquality && (operand.kind === 'not') === (kind === 'and') ? inner : undefined;
  };
  const groups = groupBy(operands, (operand) => {
    const term = equalityIn(operand)?.term;
    return term && 'column' in term ? `${term.view} ${term.column.name}` : operand;
  });
  return Array.from(groups.values(), (group) => {
    const tests = group.flatMap((operand) => equalityIn(operand) ?? []);
    const [first] = tests;
    if (!first || tests.length === 1) return group[0];
    const values = tests.flatMap(({ test }) => (test.kind === 'in' ? test.values : [test.value]));
    const { path, view } = first.test;
    const listed = { ...first, test: { kind: 'in', path, view, values } } as const;
    return kind === 'or' ? listed : { kind: 'not', operand: listed };
  });
}
