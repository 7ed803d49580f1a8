import { getOrMake, groupBy } from '../expression/lists.js';
import { type CellSet, countWhile, has, rangesOf, span, union } from './cell-sets.js';
import { FALSE, type Formula, type Formulas, TRUE } from './formulas.js';
import type { Variable } from './variables.js';

/** The cells chosen for some variables. They make a formula true whichever cells the other variables are in. */
export type Assignment = Map<Variable, CellSet>;

/** The cells that a variable may be in. One that the assignment leaves open may be in any. */
export function allowedCells(assignment: Assignment, variable: Variable): CellSet {
  return assignment.get(variable) ?? span(0, variable.size);
}

const STEPS_TO_IMPROVE = 200_000;

class OutOfSteps extends Error {}

/** Limits the work of a search. It counts steps and not time, so that a verdict is the same on every machine. */
export class Budget {
  constructor(private left: number) {}

  spend(steps: number): void {
    if ((this.left -= steps) < 0) throw new OutOfSteps();
  }
}

/** Returns the result of `work`, or `undefined` if it ran out of steps. */
export function withinBudget<R>(steps: number, work: (budget: Budget) => R): R | undefined {
  try {
    return work(new Budget(steps));
  } catch (error) {
    if (error instanceof OutOfSteps) return undefined;
    throw error;
  }
}

/** Finds an assignment by backtracking, one variable at a time. It remembers the formulas that failed. */
export class AssignmentSearch {
  /** For each formula that failed, the highest cost limit under which it did. */
  readonly #failed = new Map<Formula, number>();
  readonly #partitions = new Map<string, CellSet[]>();
  readonly #formulas: Formulas;

  constructor(formulas: Formulas) {
    this.#formulas = formulas;
  }

  /** Finds an assignment, and then spends up to `STEPS_TO_IMPROVE` more steps looking for cheaper ones. */
  cheapest(formula: Formula, budget: Budget): Assignment | undefined {
    let best = this.#find(formula, Infinity, budget);
    withinBudget(STEPS_TO_IMPROVE, (extra) => {
      for (let next = best; next; next = this.#find(formula, totalCost(next) - 1, extra)) best = next;
    });
    return best;
  }

  #find(formula: Formula, costLimit: number, budget: Budget): Assignment | undefined {
    if (formula === FALSE || (this.#failed.get(formula) ?? -1) >= costLimit) return undefined;
    const variable = this.#pick(formula);
    if (!variable) return new Map();
    for (const cells of this.#choices(formula, variable, budget)) {
      const left = costLimit - costOf(variable, cells);
      if (left < 0) continue;
      const rest = this.#find(this.#decide(formula, variable, cells[0] as number, budget), left, budget);
      if (rest) return rest.set(variable, cells);
    }
    this.#failed.set(formula, costLimit);
    return undefined;
  }

  /** The next variable to decide: one that a top-level `and` constrains directly, or else the first. TRUE has none. */
  #pick(formula: Formula): Variable | undefined {
    const shape = this.#formulas.shapeOf(formula);
    const parts =
      formula > 0 && 'parts' in shape ? shape.parts.map((part) => this.#formulas.shapeOf(part)) : [];
    return (parts.find((part) => 'cells' in part) ?? shape).first;
  }

  /** Groups the cells of a variable that the formula treats alike, so that the search tries only one cell of each group. */
  #choices(formula: Formula, variable: Variable, budget: Budget): CellSet[] {
    const leaves = new Map<Formula, CellSet>();
    const seen = new Set([Math.abs(formula)]);
    for (const inner of seen) {
      const shape = this.#formulas.shapeOf(inner);
      if (!(shape.mask & (1 << variable.index))) continue;
      if ('parts' in shape) for (const part of shape.parts) seen.add(Math.abs(part));
      else if (shape.first === variable) leaves.set(inner, shape.cells);
    }
    const key = [...leaves.keys()].sort((a, b) => a - b).join();
    return getOrMake(this.#partitions, key, () => partition(variable, [...leaves.values()], budget));
  }

  /** Simplifies a formula, given that the variable is in this cell. */
  #decide(formula: Formula, variable: Variable, cell: number, budget: Budget): Formula {
    const done = new Map<Formula, Formula>();
    const visit = (inner: Formula): Formula => {
      if (inner < 0) return -visit(-inner);
      const shape = this.#formulas.shapeOf(inner);
      if (!(shape.mask & (1 << variable.index))) return inner;
      if ('cells' in shape && shape.first !== variable) return inner;
      if ('cells' in shape) return has(shape.cells, cell) ? TRUE : FALSE;
      return getOrMake(done, inner, () => {
        budget.spend(shape.parts.length);
        return this.#formulas.and(shape.parts.map(visit));
      });
    };
    return visit(formula);
  }
}

function costOf({ preferred, absenceCost = 0 }: Variable, cells: CellSet): number {
  if (preferred !== undefined && has(cells, preferred)) return 0;
  return (preferred === undefined ? 0 : 2) + (cells.at(-1) === 1 ? absenceCost : 0);
}

function totalCost(assignment: Assignment): number {
  return [...assignment].reduce((sum, [variable, cells]) => sum + costOf(variable, cells), 0);
}

/** Puts cells that belong to exactly the same `sets` in one group, and returns the groups with the cheapest first. */
function partition(variable: Variable, sets: readonly CellSet[], budget: Budget): CellSet[] {
  const cuts = [...new Set([0, variable.size, ...sets.flat()])].sort((a, b) => a - b);
  const ranges = cuts.slice(1).map((_, index) => ({ cells: cuts.slice(index, index + 2), inSets: '' }));
  sets.forEach((set, member) => {
    for (const [start, end] of rangesOf(set)) {
      const from = countWhile(cuts, (cut) => cut < start);
      const to = countWhile(cuts, (cut) => cut < end);
      budget.spend(to - from);
      for (const range of ranges.slice(from, to)) range.inSets += `${member},`;
    }
  });
  return [...groupBy(ranges, ({ inSets }) => inSets).values()]
    .map((group) => union(group.map(({ cells }) => cells)))
    .sort((a, b) => costOf(variable, a) - costOf(variable, b));
}
