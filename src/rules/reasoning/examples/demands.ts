import type { Node, View } from '../../expression/expression.js';
import { isCode } from '../../expression/nodes.js';
import { isAbsent } from '../../expression/paths.js';
import { type CellSet, has } from '../cell-sets.js';
import type { Cell } from '../domain.js';
import type { FieldFacts } from '../field-facts.js';
import type { Variable } from '../formulas.js';
import type { Problem } from '../problem.js';
import type { Model } from '../search.js';
import { answerOf, type Atom, type Measure, viewOf } from '../variables.js';

/** Why a model gave no candidate. It is `proved` when no candidate can have these variables as the model does. */
export interface Obstacle {
  readonly variables: readonly Variable[];
  readonly proved: boolean;
  /** What could not be built, to follow "could not find". */
  readonly subject: string;
}

/** What a model asks of one field. */
export class Demands {
  readonly variables: (Measure | Atom)[] = [];

  constructor(
    readonly field: FieldFacts,
    private readonly problem: Problem,
    private readonly model: Model,
  ) {}

  /** The cells that a view may be in, or `undefined` if no rule takes that view. */
  cells(view: View): Cell[] | undefined {
    const measure = this.problem.measureOf(this.field, view);
    return measure?.domain.cellsIn(this.model.get(measure));
  }

  /** The atoms of one kind that must hold, or must not. */
  atoms<Kind extends Atom['node']['kind']>(kind: Kind, holding: boolean): (Atom & { node: Node<Kind> })[] {
    return this.variables.filter(
      (variable): variable is Atom & { node: Node<Kind> } =>
        'node' in variable && variable.node.kind === kind && this.#allows(variable, Number(holding)),
    );
  }

  get hasCode(): boolean {
    return this.variables.some((variable) => 'node' in variable && isCode(variable.node));
  }

  /** Whether a view may have this value. */
  allows(view: View, value: unknown): boolean {
    const measure = this.problem.measureOf(this.field, view);
    return !measure || this.#allows(measure, measure.domain.cellOf(value));
  }

  fits(value: unknown, { withCode } = { withCode: true }): boolean {
    return this.variables.every((variable) => {
      // Of an absent field, only its absence and code matter.
      if ('view' in variable) {
        if (variable.view !== 'value' && isAbsent(value)) return true;
        return this.allows(variable.view, viewOf(variable, value));
      }
      if (isCode(variable.node) ? !withCode : isAbsent(value)) return true;
      return this.#allows(variable, Number(answerOf(variable.test, value) ?? -1));
    });
  }

  #allows(variable: Variable, cell: number): boolean {
    return !this.model.has(variable) || has(this.model.get(variable) as CellSet, cell);
  }
}
