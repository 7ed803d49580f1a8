import { interpret } from '../evaluation/interpret.js';
import type { Expression } from '../expression/expression.js';
import { isCode } from '../expression/nodes.js';
import { print, printPath } from '../expression/print.js';
import { type Budget, withinBudget } from './budget.js';
import type { CellSet } from './cell-sets.js';
import { buildCandidate } from './examples/candidate.js';
import type { Obstacle } from './examples/demands.js';
import type { Solution } from './examples/lists.js';
import { type FieldFacts, learnFields } from './field-facts.js';
import { Problem } from './problem.js';
import { type Model, ModelSearch } from './search.js';
import { answerOf, type Atom } from './variables.js';

const STEPS = 3_000_000;
const MOST_DEAD_ENDS = 32;

/** Finds a value that satisfies a rule, or proves that none does. A value that it returns has passed the rule. */
export function solve(goal: Expression, base?: FieldFacts['base']): Solution {
  const reason = `the search used up its budget of ${STEPS} steps. Compare smaller parts of the rules`;
  return withinBudget(STEPS, (budget) => solveWithin(budget, goal, [], base)) ?? { kind: 'unknown', reason };
}

/** The search proposes models, and each one that gives no candidate is ruled out for the next round. */
function solveWithin(
  budget: Budget,
  goal: Expression,
  context: readonly Expression[],
  base: FieldFacts['base'],
): Solution {
  const root = learnFields([goal, ...context], base);
  const problem = new Problem();
  const { formulas } = problem;
  const search = new ModelSearch(formulas);
  const deadEnds: string[] = [];
  let formula = problem.encode(goal, root);
  while (deadEnds.length < MOST_DEAD_ENDS) {
    const model = search.modelOf(formula, budget);
    if (!model) break;
    const built = buildCandidate(root, problem, model, (...inner) => solveWithin(budget, ...inner), budget);
    if ('value' in built && answerOf(interpret(goal), built.value))
      return { kind: 'found', value: built.value };
    const obstacle: Obstacle =
      'value' in built
        ? { variables: [...model.keys()], proved: false, subject: 'a value for every field' }
        : built;
    if (!obstacle.proved) deadEnds.push(reasonFor(obstacle, model));
    const tried = obstacle.variables.map((variable) =>
      formulas.leaf(variable, model.get(variable) as CellSet),
    );
    formula = formulas.and([formula, -formulas.and(tried)]);
  }
  return deadEnds[0] === undefined ? { kind: 'none' } : { kind: 'unknown', reason: deadEnds[0] };
}

function reasonFor({ variables, subject }: Obstacle, model: Model): string {
  const code = [...model.keys()].filter(
    (variable): variable is Atom =>
      'node' in variable && isCode((variable as Atom).node) && variables.includes(variable),
  );
  if (code.length === 0) return `the search could neither find nor rule out ${subject}`;
  const names = code.map(({ node, field }) =>
    node.kind === 'satisfies'
      ? print({ ...node, path: field.path })
      : `${print(node)}${field.parent ? ` on ${printPath(field.path)}` : ''}`,
  );
  return `it depends on code, which cannot be analysed: ${names.sort().join('; ')}`;
}
