import type { Comparison, Scalar } from '../expression/expression.js';
import { compareNumbers } from '../expression/numbers.js';
import { isAbsent } from '../expression/paths.js';
import { compareScalars, type ScalarType, scalarType } from '../expression/scalars.js';
import { type CellSet, countWhile, rangesOf, span } from './cell-sets.js';
import { type Bound, isOnScale, type Scale, valuesBetween } from './scales.js';

/**
 * A group of values that the rules' comparisons all treat alike: null and undefined (`absent`), values of a type that no
 * operand has (`other`), one operand (`point`), or all values between two operands (`gap`). No cell is empty.
 */
export type Cell =
  | { readonly kind: 'absent' | 'other' }
  | { readonly kind: 'point'; readonly value: Scalar }
  | { readonly kind: 'gap'; readonly scale: Scale; readonly low: Bound; readonly high: Bound };

/** An operand. The cells numbered below `before` hold smaller values, and those from `after` on hold larger ones. */
type Mark = Readonly<{ value: Scalar; before: number; after: number }>;

/** The cells of one scale, numbered from `start` to just before `end`, and its operands in ascending order. */
type Axis = Readonly<{ start: number; end: number; marks: readonly Mark[] }>;

/** The JavaScript type of a scale's values, for the scales that are not named after it. */
const TYPES: Partial<Record<Scale, ScalarType>> = { count: 'number', decimal: 'string' };

/** Divides all possible values into cells. The operands 5 and 9 give: below 5, 5, between 5 and 9, 9, and above 9. */
export class Domain {
  readonly cells: Cell[];
  readonly #compare: (left: unknown, right: unknown) => number;
  readonly #axes = new Map<string | undefined, Axis>();

  /** `extras` are the cells for values that are on none of the scales. They get the lowest numbers. */
  constructor(operands: ReadonlyMap<Scale, readonly Scalar[]>, extras: readonly ('absent' | 'other')[]) {
    this.#compare = operands.has('decimal') ? compareNumbers : compareScalars;
    this.cells = extras.map((kind) => ({ kind }));
    for (const [scale, values] of operands) {
      const sorted = (scale === 'boolean' ? [false, true] : [...values]).sort(this.#compare);
      this.#axes.set(TYPES[scale] ?? scale, this.#cut(scale, sorted));
    }
  }

  #cut(scale: Scale, sorted: readonly Scalar[]): Axis {
    const { cells } = this;
    const start = cells.length;
    const marks: Mark[] = [];
    let low: Bound;
    for (const high of [...sorted, undefined]) {
      if (this.#compare(low, high) === 0) continue;
      if (!valuesBetween(scale, low, high).next().done) cells.push({ kind: 'gap', scale, low, high });
      if (high === undefined) break;
      const before = cells.length;
      if (isOnScale(scale, high)) cells.push({ kind: 'point', value: high });
      marks.push({ value: (low = high), before, after: cells.length });
    }
    return { start, end: cells.length, marks };
  }

  /** The cells whose values pass a comparison. `operand` must be one that the domain was built from. */
  matching(operator: Comparison, operand: Scalar): CellSet {
    const { start, end, marks } = this.#axes.get(scalarType(operand)) as Axis;
    const position = countWhile(marks, ({ value }) => this.#compare(value, operand) < 0);
    const { before, after } = marks[position] as Mark;
    const from = { eq: before, gt: after, gte: before, lt: start, lte: start }[operator];
    return span(from, { eq: after, gt: end, gte: end, lt: before, lte: after }[operator]);
  }

  /** The number of the cell that holds a value, or -1 if none does. */
  cellOf(value: unknown): number {
    const axis = this.#compare(value, value) === 0 && this.#axes.get(scalarType(value));
    if (!axis)
      return this.cells.slice(0, 2).findIndex(({ kind }) => kind === (isAbsent(value) ? 'absent' : 'other'));
    const last = axis.marks[countWhile(axis.marks, (mark) => this.#compare(mark.value, value) <= 0) - 1];
    if (!last) return axis.start;
    return this.#compare(last.value, value) === 0 ? last.before : last.after;
  }

  cellsIn(set: CellSet | undefined): Cell[] {
    return set ? rangesOf(set).flatMap(([start, end]) => this.cells.slice(start, end)) : this.cells;
  }
}

/** Yields sample values from these cells: first the operands themselves, and then values between them. */
export function* valuesIn(cells: readonly Cell[]): Generator<Scalar> {
  for (const cell of cells) if (cell.kind === 'point') yield cell.value;
  for (const cell of cells) if (cell.kind === 'gap') yield* valuesBetween(cell.scale, cell.low, cell.high);
}
