import { interpret } from '../evaluation/interpret.js';
import type { Expression } from '../expression/expression.js';
import { isCode } from '../expression/nodes.js';
import { print, printPath } from '../expression/print.js';
import { buildCandidate } from './examples/candidate.js';
import type { Obstacle } from './examples/demands.js';
import type { Solution, Solve } from './examples/field-values.js';
import { type Base, learnFields } from './field-facts.js';
import { Problem } from './problem.js';
import { allowedCells, type Assignment, AssignmentSearch, type Budget, withinBudget } from './search.js';
import { isOpaque, tryTest } from './variables.js';

/*
 * How the prover works. `equivalent`, `implies` and `exampleOf` all ask one question: does any value (a "candidate")
 * satisfy this rule? For example, A implies B if nothing satisfies "A and not B".
 *
 * 1. field-facts.ts collects the constants ("operands") that each field is compared with.
 * 2. domain.ts splits all of a field's possible values into a few "cells", within which the rule sees no difference. For
 *    `total > 5` they are: absent, below 5, exactly 5, and above 5.
 * 3. problem.ts rewrites the rule as a boolean "formula" over "variables". A variable is in exactly one of its cells. It
 *    stands for a field's value or length, for the order of two fields, or for a yes-or-no condition such as `contains`.
 * 4. search.ts looks for an "assignment": cells for the variables that make the formula true. If there is none, nothing
 *    satisfies the rule. It prefers the cells of the "base", the value that the caller of `exampleOf` wants changed least.
 * 5. examples/ builds a candidate with values from those cells, and the real rule is run on it.
 *
 * Step 5 can fail with an "obstacle": the formula does not know, say, that no text starts with both "a" and "b". Those
 * cells are then excluded, and step 4 runs again. If any were excluded without proof, finding nothing means "unknown".
 */

const STEPS = 3_000_000;
const MAX_DEAD_ENDS = 32;

/** Finds a value that satisfies a rule, or proves that none does. Any value that it returns was tested on the rule. */
export function solve(goal: Expression, base?: Base): Solution {
  const reason = `the search used up its budget of ${STEPS} steps. Compare smaller parts of the rules`;
  return withinBudget(STEPS, (budget) => solveWithin(budget, goal, [], base)) ?? { kind: 'unknown', reason };
}

function solveWithin(budget: Budget, goal: Expression, context: readonly Expression[], base: Base): Solution {
  const root = learnFields([goal, ...context], base);
  const problem = new Problem();
  const { formulas } = problem;
  const search = new AssignmentSearch(formulas);
  const solveItem: Solve = (...item) => solveWithin(budget, ...item);
  const deadEnds: string[] = [];
  let formula = problem.encode(goal, root);
  while (deadEnds.length < MAX_DEAD_ENDS) {
    const assignment = search.cheapest(formula, budget);
    if (!assignment) break;
    const built = buildCandidate(root, problem, assignment, solveItem, budget);
    if ('value' in built && tryTest(interpret(goal), built.value))
      return { kind: 'found', value: built.value };
    const subject = 'a value for every field';
    const obstacle = 'value' in built ? { variables: [...assignment.keys()], proved: false, subject } : built;
    if (!obstacle.proved) deadEnds.push(reasonFor(obstacle, assignment));
    const tried = obstacle.variables.map((each) => formulas.leaf(each, allowedCells(assignment, each)));
    formula = formulas.and([formula, -formulas.and(tried)]);
  }
  return deadEnds[0] === undefined ? { kind: 'none' } : { kind: 'unknown', reason: deadEnds[0] };
}

function reasonFor({ variables, subject }: Obstacle, assignment: Assignment): string {
  const code = [...assignment.keys()]
    .filter((variable) => 'node' in variable)
    .filter((atom) => isOpaque(atom.node) && variables.includes(atom));
  if (code.length === 0) return `the search could neither find nor rule out ${subject}`;
  const names = code.map(({ node, field }) =>
    node.kind === 'satisfies'
      ? print({ ...node, path: field.path })
      : `${print(node)}${field.parent ? ` on ${printPath(field.path)}` : ''}`,
  );
  const what = code.some(({ node }) => isCode(node)) ? 'code' : 'a computed value';
  return `it depends on ${what}, which cannot be analysed: ${names.sort().join('; ')}`;
}
