import { type CellSet, complement, union } from './cell-sets.js';

/** Something that is in exactly one of `size` cells. */
export interface Variable {
  readonly index: number;
  readonly size: number;
  /** The cell to keep if possible. */
  readonly preferred: number | undefined;
  /** What it costs besides to move to cell 0, where that means absent. Any move from the preferred cell costs 2. */
  readonly costOfAbsence?: number;
}

/** The number of a shape in `Formulas`, or minus that for its negation. */
export type Formula = number;

export const TRUE: Formula = 1;
export const FALSE: Formula = -1;

interface Common {
  /** The variable with the lowest index. */
  readonly first: Variable | undefined;
  /** A bit for each variable within, modulo 32. */
  readonly mask: number;
}

/** "The variable is in these cells", which never include cell 0: that is the negation's. */
export interface Leaf extends Common {
  readonly first: Variable;
  readonly cells: CellSet;
}

interface Conjunction extends Common {
  readonly parts: readonly Formula[];
}

/** Keeps each formula once, in a form that order, grouping and De Morgan's laws do not change. */
export class Formulas {
  readonly #truth: Conjunction = { first: undefined, mask: 0, parts: [] };
  readonly #shapes: (Leaf | Conjunction)[] = [this.#truth, this.#truth];
  readonly #numbers = new Map<string, Formula>();

  shapeOf(formula: Formula): Leaf | Conjunction {
    return this.#shapes[Math.abs(formula)] as Leaf | Conjunction;
  }

  leaf(variable: Variable, cells: CellSet): Formula {
    if (cells[0] === 0) return -this.leaf(variable, complement(cells, variable.size));
    if (cells.length === 0) return FALSE;
    const mask = 1 << variable.index;
    return this.#keep(`${variable.index}:${cells.join()}`, { first: variable, mask, cells });
  }

  or(operands: readonly Formula[]): Formula {
    return -this.and(operands.map((operand) => -operand));
  }

  and(operands: readonly Formula[]): Formula {
    const parts = new Set<Formula>();
    const leaves = new Map<Variable, Formula[]>();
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
      parts.add(all.length === 1 ? (all[0] as Formula) : this.#intersect(variable, all));

    let first: Variable | undefined;
    let mask = 0;
    for (const part of parts) {
      const shape = this.shapeOf(part);
      // It denies what the other parts say. FALSE is such a part too.
      if ('parts' in shape && shape.parts.every((inner) => parts.has(inner))) return FALSE;
      if (!first || (shape.first as Variable).index < first.index) first = shape.first;
      mask |= shape.mask;
    }
    const sorted = [...parts].sort((a, b) => a - b);
    return sorted.length > 1
      ? this.#keep(sorted.join(), { first, mask, parts: sorted })
      : (sorted[0] ?? TRUE);
  }

  #intersect(variable: Variable, leaves: readonly Formula[]): Formula {
    const excluded = leaves.map((leaf) => {
      const { cells } = this.shapeOf(leaf) as Leaf;
      return leaf < 0 ? cells : complement(cells, variable.size);
    });
    return -this.leaf(variable, union(excluded));
  }

  #keep(key: string, shape: Leaf | Conjunction): Formula {
    let formula = this.#numbers.get(key);
    if (formula === undefined) this.#numbers.set(key, (formula = this.#shapes.push(shape) - 1));
    return formula;
  }
}
