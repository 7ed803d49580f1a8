import type { Comparison, Scalar } from '../expression/expression.js';
import { compareNumbers } from '../expression/numbers.js';
import { isAbsent } from '../expression/paths.js';
import { compareScalars, type ScalarType, scalarType } from '../expression/scalars.js';
import { type CellSet, countWhile, rangesOf, span } from './cell-sets.js';
import { isOnScale, type Scale, valuesBetween } from './scales.js';

/** Values that no comparison in the problem tells apart. No cell is empty. */
export type Cell =
  | { readonly kind: 'absent' | 'other' }
  | { readonly kind: 'point'; readonly value: Scalar }
  | {
      readonly kind: 'gap';
      readonly scale: Scale;
      readonly low: Scalar | undefined;
      readonly high: Scalar | undefined;
    };

/** The cells of one scale, which are consecutive. */
interface Axis {
  readonly start: number;
  readonly end: number;
  /** Each operand in order, with the cells that end before it and the first that starts after it. */
  readonly marks: readonly { readonly value: Scalar; readonly before: number; readonly after: number }[];
}

/** The type of a scale's values, where that is not its name. */
const TYPES: Partial<Record<Scale, ScalarType>> = { count: 'number', decimal: 'string' };

/** Cuts all possible values into cells: each operand, and each stretch between two. */
export class Domain {
  readonly cells: Cell[];
  readonly #compare: (left: unknown, right: unknown) => number;
  readonly #axes = new Map<string | undefined, Axis>();

  /** `extras` are the cells for values on none of the scales. They come first. */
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
    const marks: Axis['marks'][number][] = [];
    let low: Scalar | undefined;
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

  /** The cells that meet a comparison with one of the domain's own operands. */
  meeting(operator: Comparison, operand: Scalar): CellSet {
    const { start, end, marks } = this.#axes.get(scalarType(operand)) as Axis;
    const { before, after } = marks[
      countWhile(marks, ({ value }) => this.#compare(value, operand) < 0)
    ] as Axis['marks'][number];
    const from = { eq: before, gt: after, gte: before, lt: start, lte: start }[operator];
    return span(from, { eq: after, gt: end, gte: end, lt: before, lte: after }[operator]);
  }

  /** The cell of a value, or -1. */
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

/** Some values of these cells: the operands themselves, and then values between them. */
export function* valuesIn(cells: readonly Cell[]): Generator<Scalar> {
  for (const cell of cells) if (cell.kind === 'point') yield cell.value;
  for (const cell of cells) if (cell.kind === 'gap') yield* valuesBetween(cell.scale, cell.low, cell.high);
}
