import type { Expression } from '../../expression/expression.js';
import { isCollection } from '../../expression/lists.js';
import { junction, negation } from '../../expression/nodes.js';
import { printPath } from '../../expression/print.js';
import type { FieldFacts } from '../field-facts.js';
import type { Variable } from '../formulas.js';
import { answerOf } from '../variables.js';
import type { Demands, Obstacle } from './demands.js';
import { lengthsOf, upperLength } from './texts.js';

export type Solution =
  | { readonly kind: 'found'; readonly value: unknown }
  | { readonly kind: 'none' }
  | { readonly kind: 'unknown'; readonly reason: string };

/** Looks for a value that satisfies `goal`. `context` holds rules that tell more about its types. */
export type Solve = (goal: Expression, context: readonly Expression[], base: FieldFacts['base']) => Solution;

/** A list with an item for each `some` that must hold, and no item for those that must not. */
export function buildList(demands: Demands, solve: Solve): unknown[] | Obstacle {
  const { field } = demands;
  const wanted = demands.atoms('quantifier', true);
  const refused = demands.atoms('quantifier', false);
  const given: readonly unknown[] = isCollection(field.base?.value) ? [...field.base.value] : [];
  const template = given.length > 0 ? { value: given[0] } : undefined;
  const avoided = refused.map(({ node }) => negation(node.rule));
  const item = (rules: readonly Expression[], base = template): Solution =>
    solve(junction('and', [...rules, ...avoided]), field.itemRules, base);
  const obstacle = (proved: boolean, atoms: readonly Variable[] = wanted): Obstacle => ({
    variables: [...demands.variables.filter((variable) => 'view' in variable), ...refused, ...atoms],
    proved,
    subject: `items for ${printPath(field.path)}`,
  });

  const items = given.flatMap((value) => {
    const kept = refused.every(({ test }) => answerOf(test, [value]) === false);
    const mended: Solution = kept ? { kind: 'found', value } : item([], { value });
    return mended.kind === 'found' ? [mended.value] : [];
  });
  const needed = new Set<number>();
  let unsolved: Obstacle | undefined;
  for (const atom of wanted) {
    const at = items.findIndex((value) => answerOf(atom.test, [value]));
    const made = at < 0 ? item([atom.node.rule]) : undefined;
    if (made?.kind === 'none') return obstacle(true, [atom]);
    if (made?.kind === 'unknown') unsolved = obstacle(false, [atom]);
    else needed.add(made ? items.push(made.value) - 1 : at);
  }
  const lengths = demands.cells('length');
  if (wanted[0] && lengths?.every((cell) => upperLength(cell) < 1)) return obstacle(true, [wanted[0]]);
  if (unsolved) return unsolved;
  if (demands.allows('length', items.length)) return items;

  const [length] = lengthsOf(demands)
    .filter((allowed) => allowed >= needed.size)
    .sort((a, b) => Math.abs(a - items.length) - Math.abs(b - items.length));
  if (length === undefined) {
    const single = demands.allows('length', 1) ? item(wanted.map(({ node }) => node.rule)) : undefined;
    return single?.kind === 'found' ? [single.value] : obstacle(false);
  }
  let room = length - needed.size;
  if (length < items.length) return items.filter((_, at) => needed.has(at) || room-- > 0);
  const filler = item([]);
  if (filler.kind !== 'found') return obstacle(filler.kind === 'none' && !demands.allows('length', 0), []);
  return [...items, ...Array.from({ length: length - items.length }, () => filler.value)];
}
