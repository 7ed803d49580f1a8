import { interpret, type Predicate } from '../evaluation/interpret.js';
import { unknownKind } from '../expression/errors.js';
import type { Comparison, Expression, Node, Scalar } from '../expression/expression.js';
import { type CoreNode, lower } from '../expression/lowering.js';
import { HERE } from '../expression/nodes.js';
import { applyView, compareScalars, MEETS, operandFor } from '../expression/scalars.js';
import { Fingerprints } from '../specification/fingerprint.js';
import { span, union } from './cell-sets.js';
import { Domain } from './domain.js';
import type { FieldFacts, View } from './field-facts.js';
import { FALSE, type Formula, Formulas, TRUE, type Variable } from './formulas.js';

/** A field's value, folded text or length. */
export interface Measure extends Variable {
  readonly field: FieldFacts;
  readonly view: View;
  readonly domain: Domain;
}

/** A condition that cells cannot express. Cell 1 means that it holds. */
export interface Atom extends Variable {
  readonly field: FieldFacts;
  /** It is about the field's value itself. */
  readonly node: CoreNode<'search' | 'quantifier' | 'satisfies' | 'predicate'>;
  readonly test: Predicate;
}

/** How two fields compare: less, equal, greater, or with different types not at all. */
export interface Pair extends Variable {
  readonly left: Measure;
  readonly right: Measure;
}

export function orderCell({ left, right }: Pick<Pair, 'left' | 'right'>, a: unknown, b: unknown): number {
  const order = compareScalars(applyView(left.view, a), applyView(right.view, b));
  return Number.isNaN(order) ? 3 : Math.sign(order) + 1;
}

/** The user's code may throw on a value that the search made up. That is no answer. */
export function answerOf(test: Predicate, value: unknown): boolean | undefined {
  try {
    return test(value);
  } catch {
    return undefined;
  }
}

/**
 * Restates rules as a formula over variables. Every candidate gives each variable a cell, so a formula with
 * no model has no candidate. The reverse holds for the comparisons with constants only.
 */
export class Problem {
  readonly formulas = new Formulas();
  readonly #variables = new Map<FieldFacts, Map<string, Measure | Atom | Pair>>();
  readonly #fingerprints = new Fingerprints();
  #count = 0;

  encode(rule: Expression, holder: FieldFacts): Formula {
    const node = lower(rule);
    const { formulas } = this;
    const field = 'path' in node ? holder.at(node.path) : holder;
    const ifPresent = (...parts: Formula[]): Formula => formulas.and([this.#present(field), ...parts]);
    const compare = (view: View, operator: Comparison, operands: readonly Scalar[]): Formula => {
      const measure = this.#measure(field, view);
      const cells = operands.map((value) => measure.domain.meeting(operator, operandFor(view, value)));
      return formulas.leaf(measure, union(cells));
    };
    switch (node.kind) {
      case 'and':
      case 'or':
        return formulas[node.kind](node.operands.map((operand) => this.encode(operand, holder)));
      case 'not':
        return -this.encode(node.operand, holder);
      case 'absent':
        return -ifPresent();
      case 'compare':
        return ifPresent(compare(node.view, node.operator, [node.value]));
      case 'compareFields':
        return this.#compareFields(node, field, holder.at(node.other.path));
      case 'in':
        return ifPresent(compare(node.view, 'eq', node.values));
      case 'search':
        if (node.value === '' && field.types.length === 1) return ifPresent();
        return ifPresent(
          this.#atom(field, { ...node, path: HERE, value: operandFor(node.view, node.value) }),
        );
      case 'quantifier':
        return ifPresent(this.#atom(field, { ...node, path: HERE }));
      case 'matches':
        return ifPresent(this.encode(node.rule, field));
      case 'satisfies':
        return this.#atom(field, { ...node, path: HERE });
      case 'predicate':
        return this.#atom(field, node);
      default:
        return unknownKind(node);
    }
  }

  /** A field's own measure, which exists once a rule has needed it. */
  measureOf(field: FieldFacts, view: View): Measure | undefined {
    return this.#variables.get(field)?.get(view) as Measure | undefined;
  }

  /** An inner field's variables count only where the objects around it are present. */
  #present(field: FieldFacts | undefined): Formula {
    if (!field) return TRUE;
    const outer = this.#present(field.parent);
    if (!field.asked) return outer;
    const measure = this.#measure(field, 'value');
    return this.formulas.and([outer, this.formulas.leaf(measure, span(1, measure.size))]);
  }

  #measure(field: FieldFacts, view: View): Measure {
    return this.#variable(field, view, (index) => {
      const { types, operands, base } = field;
      const measurable = view === 'length' ? ['string', 'list'] : ['string'];
      // A length may belong to a field that the other rules take for something else.
      const offScale =
        types.length !== operands.value.size ||
        types.length === 0 ||
        (operands.length.size > 0 && !types.includes('string'));
      const hasOther = view === 'value' ? offScale : types.some((type) => !measurable.includes(type));
      const domain = new Domain(operands[view], [
        ...(view === 'value' ? ['absent' as const] : []),
        ...(hasOther ? ['other' as const] : []),
      ]);
      const cell = base ? domain.cellOf(applyView(view, base.value)) : -1;
      // A field may well be typed as never null, and an absent list or object loses all that it held.
      const loss = types.length > operands.value.size ? 1000 : 1;
      const costOfAbsence = view === 'value' ? loss : 0;
      const preferred = cell < 0 ? undefined : cell;
      return { index, size: domain.cells.length, preferred, costOfAbsence, field, view, domain };
    });
  }

  #atom(field: FieldFacts, node: Atom['node']): Formula {
    const atom = this.#variable(field, this.#fingerprints.of(node), (index) => {
      const test = interpret(node);
      const answer = field.base && answerOf(test, field.base.value);
      const preferred = answer === undefined ? undefined : Number(answer);
      return { index, size: 2, preferred, field, node, test };
    });
    return this.formulas.leaf(atom, span(1, 2));
  }

  #compareFields(node: Node<'compareFields'>, one: FieldFacts, other: FieldFacts): Formula {
    const { formulas } = this;
    const present = [this.#present(one), this.#present(other)];
    const [a, b] = [this.#measure(one, node.view), this.#measure(other, node.other.view)];
    const [left, right, sign] = a.index <= b.index ? [a, b, 1] : [b, a, -1];
    const pair = this.#variable(left.field, `${left.index} with ${right.index}`, (index) => {
      const preferred =
        left.field.base && orderCell({ left, right }, left.field.base.value, right.field.base?.value);
      return { index, size: alwaysOrdered(left, right) ? 3 : 4, preferred, left, right };
    });
    const orders = [-1, 0, 1].filter((order) => MEETS[node.operator](order * sign));
    const withItself = orders.includes(0) ? TRUE : FALSE;
    const cells = union(orders.map((order) => span(order + 1, order + 2)));
    const related = a === b && pair.size === 3 ? withItself : formulas.leaf(pair, cells);
    const bothAbsent = node.operator === 'eq' ? formulas.and(present.map((formula) => -formula)) : FALSE;
    return formulas.or([formulas.and([...present, related]), bothAbsent]);
  }

  #variable<Made extends Measure | Atom | Pair>(
    field: FieldFacts,
    key: string,
    make: (index: number) => Made,
  ): Made {
    const known = this.#variables.get(field) ?? new Map<string, Measure | Atom | Pair>();
    this.#variables.set(field, known);
    if (!known.has(key)) known.set(key, make(this.#count++));
    return known.get(key) as Made;
  }
}

function alwaysOrdered(...measures: readonly Measure[]): boolean {
  const types = measures.flatMap(({ field, view, domain }) => {
    if (view === 'value') return field.types;
    return domain.cells[0]?.kind === 'other' ? ['object'] : [view === 'length' ? 'number' : 'string'];
  });
  return new Set(types).size <= 1 && !types.includes('list') && !types.includes('object');
}
