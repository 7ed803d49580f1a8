import { interpret } from '../evaluation/interpret.js';
import { unknownKind } from '../expression/errors.js';
import type { Comparison, Expression, Scalar, View } from '../expression/expression.js';
import { isDate } from '../expression/instants.js';
import { type CoreNode, lower } from '../expression/lowering.js';
import { HERE } from '../expression/nodes.js';
import { numberText } from '../expression/numbers.js';
import { MEETS, operandFor } from '../expression/scalars.js';
import { Fingerprints } from '../specification/fingerprint.js';
import { span, union } from './cell-sets.js';
import { Domain } from './domain.js';
import { type FieldFacts, ordersByValue } from './field-facts.js';
import { FALSE, type Formula, Formulas, TRUE } from './formulas.js';
import { answerOf, type Atom, MEASURABLE, type Measure, orderCell, type Pair, viewOf } from './variables.js';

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
        if (node.view !== 'value' || node.operator === 'eq' || typeof node.value === 'string')
          return ifPresent(compare(node.view, node.operator, [node.value]));
        // Where a field may have several types, a number or a Date also orders values on other scales.
        if (ordersByValue(node) && (field.isNumeric || field.types.length > 1))
          return ifPresent(compare('number', node.operator, [numberText(node.value) as string]));
        if (isDate(node.value) && field.types.includes('string'))
          return ifPresent(this.#atom(field, { ...node, path: HERE }));
        return ifPresent(compare('value', node.operator, [node.value]));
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
      // A length may belong to a field that the other rules take for something else.
      const offScale =
        types.length !== operands.value.size ||
        types.length === 0 ||
        field.isNumeric ||
        (operands.length.size > 0 && !types.includes('string'));
      // What asNumber() reads may be a number, which has no length, or text that is no number.
      const mayNotApply = view === 'number' ? types.length === 0 : field.isNumeric;
      const hasOther =
        view === 'value' ? offScale : mayNotApply || types.some((type) => !MEASURABLE[view].includes(type));
      const domain = new Domain(operands[view], [
        ...(view === 'value' ? ['absent' as const] : []),
        ...(hasOther ? ['other' as const] : []),
      ]);
      const cell = base ? domain.cellOf(viewOf({ view, field }, base.value)) : -1;
      // A field may well be typed as never null, and an absent list or object loses all that it held.
      const loss = types.length > operands.value.size ? 1000 : 1;
      const costOfAbsence = view === 'value' ? loss : 0;
      const preferred = cell < 0 ? undefined : cell;
      return { index, size: domain.cells.length, preferred, costOfAbsence, field, view, domain };
    });
  }

  #atom(field: FieldFacts, core: CoreNode<Atom['node']['kind']>): Formula {
    const node = core as Atom['node'];
    const atom = this.#variable(field, this.#fingerprints.of(node), (index) => {
      const test = interpret(node);
      const answer = field.base && answerOf(test, field.base.value);
      const preferred = answer === undefined ? undefined : Number(answer);
      return { index, size: 2, preferred, field, node, test };
    });
    return this.formulas.leaf(atom, span(1, 2));
  }

  #compareFields(node: CoreNode<'compareFields'>, one: FieldFacts, other: FieldFacts): Formula {
    const { formulas } = this;
    const present = [this.#present(one), this.#present(other)];
    const [a, b] = [this.#measure(one, node.view), this.#measure(other, node.other.view)];
    const [left, right, sign] = a.index <= b.index ? [a, b, 1] : [b, a, -1];
    const pair = this.#variable(left.field, `${left.index} with ${right.index}`, (index) => {
      const preferred =
        left.field.base && orderCell({ left, right }, left.field.base.value, right.field.base?.value);
      return { index, size: alwaysOrdered(left, right) ? 3 : 5, preferred, left, right };
    });
    const orders = [-1, 0, 1].filter((order) => MEETS[node.operator](order * sign));
    const withItself = orders.includes(0) ? TRUE : FALSE;
    const level = orders.includes(0) && node.operator !== 'eq' && pair.size > 3 ? [span(4, 5)] : [];
    const cells = union([...orders.map((order) => span(order + 1, order + 2)), ...level]);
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
    if (view === 'value') return field.isNumeric ? ['object'] : field.types;
    return domain.cells[0]?.kind === 'other'
      ? ['object']
      : [{ length: 'number', folded: 'string', number: 'decimal' }[view]];
  });
  return new Set(types).size <= 1 && !types.includes('list') && !types.includes('object');
}
