import type { Node, View } from '../../expression/expression.js';
import { isAbsent } from '../../expression/paths.js';
import { has } from '../cell-sets.js';
import type { Cell } from '../domain.js';
import type { FieldFacts } from '../field-facts.js';
import type { Problem } from '../problem.js';
import type { Assignment } from '../search.js';
import { type Atom, isOpaque, type Measure, tryTest, type Variable, viewOf } from '../variables.js';

/** Why no candidate could be built for an assignment. */
export interface Obstacle {
  readonly variables: readonly Variable[];
  /** True if no candidate can have these variables in their assigned cells. False if the builder merely found none. */
  readonly proved: boolean;
  /** What could not be built, such as "a value for total". It completes "could neither find nor rule out". */
  readonly subject: string;
}

/** What an assignment requires of one field. */
export class Demands {
  readonly variables: (Measure | Atom)[] = [];

  constructor(
    readonly field: FieldFacts,
    private readonly problem: Problem,
    private readonly assignment: Assignment,
  ) {}

  /** The cells that a view of the field may be in, or `undefined` if no rule uses that view. */
  cells(view: View): Cell[] | undefined {
    const measure = this.problem.measureOf(this.field, view);
    return measure?.domain.cellsIn(this.assignment.get(measure));
  }

  /** The field's conditions of one kind that must be true or, if `holding` is false, must be false. */
  atoms<Kind extends Atom['node']['kind']>(kind: Kind, holding: boolean): (Atom & { node: Node<Kind> })[] {
    return this.variables.filter(
      (variable): variable is Atom & { node: Node<Kind> } =>
        'node' in variable && variable.node.kind === kind && this.#allows(variable, Number(holding)),
    );
  }

  get hasCode(): boolean {
    return this.variables.some((variable) => 'node' in variable && isOpaque(variable.node));
  }

  /** True if a view of the field may have this value. For example, `allows('length', 0)` asks whether it may be empty. */
  allows(view: View, value: unknown): boolean {
    const measure = this.problem.measureOf(this.field, view);
    return !measure || this.#allows(measure, measure.domain.cellOf(value));
  }

  /** True if a value meets every demand. With `withCode: false`, conditions that run the user's code are skipped. */
  fits(value: unknown, { withCode } = { withCode: true }): boolean {
    return this.variables.every((variable) => {
      // An absent value has no length or other view, and of the conditions only the user's code is run on it.
      if ('view' in variable) {
        if (variable.view !== 'value' && isAbsent(value)) return true;
        return this.allows(variable.view, viewOf(variable, value));
      }
      if (isOpaque(variable.node) ? !withCode : isAbsent(value)) return true;
      return this.#allows(variable, Number(tryTest(variable.test, value) ?? -1));
    });
  }

  #allows(variable: Variable, cell: number): boolean {
    const cells = this.assignment.get(variable);
    return !cells || has(cells, cell);
  }
}
