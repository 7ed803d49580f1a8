import { getOrMake, type NonEmpty } from '../expression/lists.js';
import { type CellSet, complement, union } from './cell-sets.js';
import type { Variable } from './variables.js';

/** The id of a `Leaf` or a `Conjunction` in `Formulas`. The negative id stands for its negation, so `-a` is "not a". */
export type Formula = number;

export const TRUE: Formula = 1;
export const FALSE: Formula = -1;

interface Common {
  /** The formula's variable with the lowest index. Only TRUE and FALSE have none. */
  readonly first: Variable | undefined;
  /** Has bit `index % 32` set for each variable in the formula. A clear bit shows quickly that a variable is not in it. */
  readonly mask: number;
}

/** Says that the variable `first` is in one of `cells`. A set with cell 0 is stored as the negation of its complement. */
interface Leaf extends Common {
  readonly first: Variable;
  readonly cells: CellSet;
}

interface Conjunction extends Common {
  readonly parts: readonly Formula[];
}

/** Stores each formula once. Formulas that differ only by order, grouping or De Morgan's laws get the same id. */
export class Formulas {
  readonly #truth: Conjunction = { first: undefined, mask: 0, parts: [] };
  readonly #shapes: (Leaf | Conjunction)[] = [this.#truth, this.#truth];
  readonly #ids = new Map<string, Formula>();

  shapeOf(formula: Formula): Leaf | Conjunction {
    return this.#shapes[Math.abs(formula)] as Leaf | Conjunction;
  }

  leaf(variable: Variable, cells: CellSet): Formula {
    if (cells[0] === 0) return -this.leaf(variable, complement(cells, variable.size));
    if (cells.length === 0) return FALSE;
    const mask = 1 << variable.index;
    return this.#intern(`${variable.index}:${cells.join()}`, { first: variable, mask, cells });
  }

  or(operands: readonly Formula[]): Formula {
    return -this.and(operands.map((operand) => -operand));
  }

  and(operands: readonly Formula[]): Formula {
    const parts = new Set<Formula>();
    const leaves = new Map<Variable, NonEmpty<Formula>>();
    for (const operand of operands) {
      if (operand === FALSE) return FALSE;
      const outer = this.shapeOf(operand);
      for (const part of operand > 0 && 'parts' in outer ? outer.parts : [operand]) {
        const shape = this.shapeOf(part);
        if ('parts' in shape) parts.add(part);
        else if (!leaves.get(shape.first)?.push(part)) leaves.set(shape.first, [part]);
      }
    }
    for (const [variable, all] of leaves)
      parts.add(all.length === 1 ? all[0] : this.#intersect(variable, all));

    let first: Variable | undefined;
    let mask = 0;
    for (const part of parts) {
      const shape = this.shapeOf(part);
      // A conjunction here is a negated one, and `a and b and not (a and b)` is false. This also catches a FALSE part.
      if ('parts' in shape && shape.parts.every((inner) => parts.has(inner))) return FALSE;
      if (!first || (shape.first && shape.first.index < first.index)) first = shape.first;
      mask |= shape.mask;
    }
    const sorted = [...parts].sort((a, b) => a - b);
    if (sorted.length < 2) return sorted[0] ?? TRUE;
    return this.#intern(sorted.join(), { first, mask, parts: sorted });
  }

  #intersect(variable: Variable, leaves: readonly Formula[]): Formula {
    const excluded = leaves.map((leaf) => {
      const { cells } = this.shapeOf(leaf) as Leaf;
      return leaf < 0 ? cells : complement(cells, variable.size);
    });
    return -this.leaf(variable, union(excluded));
  }

  #intern(key: string, shape: Leaf | Conjunction): Formula {
    return getOrMake(this.#ids, key, () => this.#shapes.push(shape) - 1);
  }
}
