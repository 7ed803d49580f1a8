import { type Budget, withinBudget } from './budget.js';
import { type CellSet, countWhile, has, rangesOf, union } from './cell-sets.js';
import { FALSE, type Formula, type Formulas, type Leaf, TRUE, type Variable } from './formulas.js';

/** Cells for some variables, which make a formula true whatever the others are. */
export type Model = Map<Variable, CellSet>;

const STEPS_TO_IMPROVE = 200_000;

/** Finds models by deciding one variable at a time. It never tries a formula twice. */
export class ModelSearch {
  /** The highest cost within which each formula is known to have no model. */
  readonly #failed = new Map<Formula, number>();
  readonly #partitions = new Map<string, CellSet[]>();

  constructor(private readonly formulas: Formulas) {}

  /** A model that costs as little as can be found in a few more steps. */
  modelOf(formula: Formula, budget: Budget): Model | undefined {
    let best = this.#find(formula, Infinity, budget);
    withinBudget(STEPS_TO_IMPROVE, (extra) => {
      for (let model = best; model; model = this.#find(formula, totalCost(model) - 1, extra)) best = model;
    });
    return best;
  }

  #find(formula: Formula, allowance: number, budget: Budget): Model | undefined {
    if (formula === FALSE || (this.#failed.get(formula) ?? -1) >= allowance) return undefined;
    if (formula === TRUE) return new Map();
    const variable = this.#pick(formula);
    for (const cells of this.#choices(formula, variable, budget)) {
      const left = allowance - costOf(variable, cells);
      const model =
        left >= 0 && this.#find(this.#decide(formula, variable, cells[0] as number, budget), left, budget);
      if (model) return model.set(variable, cells);
    }
    this.#failed.set(formula, allowance);
    return undefined;
  }

  /** A variable that the formula constrains outright, or else the one that the rules mention first. */
  #pick(formula: Formula): Variable {
    const shape = this.formulas.shapeOf(formula);
    const parts =
      formula > 0 && 'parts' in shape ? shape.parts.map((part) => this.formulas.shapeOf(part)) : [];
    return (parts.find((part) => 'cells' in part) ?? shape).first as Variable;
  }

  /** The variable's cells, grouped where the formula treats them alike. */
  #choices(formula: Formula, variable: Variable, budget: Budget): CellSet[] {
    const leaves: Formula[] = [];
    const seen = new Set([Math.abs(formula)]);
    for (const inner of seen) {
      const shape = this.formulas.shapeOf(inner);
      if (!(shape.mask & (1 << variable.index))) continue;
      if ('parts' in shape) for (const part of shape.parts) seen.add(Math.abs(part));
      else if (shape.first === variable) leaves.push(inner);
    }
    const key = leaves.sort((a, b) => a - b).join();
    let groups = this.#partitions.get(key);
    if (!groups) {
      const sets = leaves.map((leaf) => (this.formulas.shapeOf(leaf) as Leaf).cells);
      groups = partition(variable, sets, budget);
      this.#partitions.set(key, groups);
    }
    return groups;
  }

  /** What is left of a formula once the variable is in this cell. */
  #decide(formula: Formula, variable: Variable, cell: number, budget: Budget): Formula {
    const done = new Map<Formula, Formula>();
    const visit = (inner: Formula): Formula => {
      if (inner < 0) return -visit(-inner);
      const shape = this.formulas.shapeOf(inner);
      if (!(shape.mask & (1 << variable.index))) return inner;
      if ('cells' in shape && shape.first !== variable) return inner;
      if ('cells' in shape) return has(shape.cells, cell) ? TRUE : FALSE;
      let result = done.get(inner);
      if (result === undefined) {
        budget.spend(shape.parts.length);
        done.set(inner, (result = this.formulas.and(shape.parts.map(visit))));
      }
      return result;
    };
    return visit(formula);
  }
}

function costOf({ preferred, costOfAbsence = 0 }: Variable, cells: CellSet): number {
  if (preferred !== undefined && has(cells, preferred)) return 0;
  return (preferred === undefined ? 0 : 2) + (cells.at(-1) === 1 ? costOfAbsence : 0);
}

function totalCost(model: Model): number {
  return [...model].reduce((sum, [variable, cells]) => sum + costOf(variable, cells), 0);
}

/** The cheapest group comes first. */
function partition(variable: Variable, sets: readonly CellSet[], budget: Budget): CellSet[] {
  const cuts = [...new Set([0, variable.size, ...sets.flat()])].sort((a, b) => a - b);
  const signatures = cuts.slice(1).map(() => '');
  sets.forEach((set, member) => {
    for (const [start, end] of rangesOf(set)) {
      const from = countWhile(cuts, (cut) => cut < start);
      const to = countWhile(cuts, (cut) => cut < end);
      budget.spend(to - from);
      for (let index = from; index < to; index++) (signatures[index] as string) += `${member},`;
    }
  });
  const groups = new Map<string, CellSet[]>();
  signatures.forEach((signature, index) => {
    const stretch = cuts.slice(index, index + 2);
    if (!groups.get(signature)?.push(stretch)) groups.set(signature, [stretch]);
  });
  return Array.from(groups.values(), union).sort((a, b) => costOf(variable, a) - costOf(variable, b));
}
