import { interpret } from '../evaluation/interpret.js';
import { unknownKind } from '../expression/errors.js';
import type { Comparison, Expression, Scalar, View } from '../expression/expression.js';
import { isDate } from '../expression/instants.js';
import { getOrMake } from '../expression/lists.js';
import { type CoreNode, lower } from '../expression/lowering.js';
import { EMPTY_PATH } from '../expression/nodes.js';
import { MEETS, operandFor } from '../expression/scalars.js';
import { Fingerprints } from '../specification/fingerprint.js';
import { span, union } from './cell-sets.js';
import { Domain } from './domain.js';
import { type FieldFacts, numericBound } from './field-facts.js';
import { FALSE, type Formula, Formulas, TRUE } from './formulas.js';
import { type Atom, type Measure, orderCell, type Pair, tryTest, viewOf } from './variables.js';

// The types for which each view always gives a value, and the type of that value.
const MEASURABLE = { folded: ['string'], length: ['string', 'list'], number: ['number', 'bigint'] };
const RESULT_TYPES = { folded: 'string', length: 'number', number: 'decimal' };

/**
 * Translates rules into a formula over variables. Every candidate puts each variable in some cell, so if no assignment
 * makes the formula true, no candidate satisfies the rules. The reverse is certain only for comparisons with constants.
 */
export class Problem {
  readonly formulas = new Formulas();
  readonly #measures = new Map<FieldFacts, Map<View, Measure>>();
  readonly #atoms = new Map<FieldFacts, Map<string, Atom>>();
  readonly #pairs = new Map<string, Pair>();
  readonly #fingerprints = new Fingerprints();
  #count = 0;

  encode(rule: Expression, holder: FieldFacts): Formula {
    const node = lower(rule);
    const { formulas } = this;
    const field = 'path' in node ? holder.at(node.path) : holder;
    const ifPresent = (...parts: Formula[]): Formula => formulas.and([this.#present(field), ...parts]);
    const ifTrue = (condition: Atom['node']): Formula => ifPresent(this.#atom(field, condition));
    const compare = (view: View, operator: Comparison, operands: readonly Scalar[]): Formula => {
      const measure = this.#measure(field, view);
      const cells = operands.map((value) => measure.domain.matching(operator, operandFor(view, value)));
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
      case 'compare': {
        if (node.view !== 'value' || node.operator === 'eq' || typeof node.value === 'string')
          return ifPresent(compare(node.view, node.operator, [node.value]));
        // If the field may have several types, a number also orders numeric text, and a Date orders ISO 8601 text.
        const bound = field.isNumeric || field.types.length > 1 ? numericBound(node) : undefined;
        if (bound !== undefined) return ifPresent(compare('number', node.operator, [bound]));
        if (isDate(node.value) && field.types.includes('string'))
          return ifTrue({ ...node, view: 'value', path: EMPTY_PATH });
        return ifPresent(compare('value', node.operator, [node.value]));
      }
      case 'compareFields':
        return this.#compareFields(node, field, holder.at(node.other.path));
      case 'in':
        return ifPresent(compare(node.view, 'eq', node.values));
      case 'search':
        if (node.value === '' && field.types.length === 1) return ifPresent();
        return ifTrue({ ...node, path: EMPTY_PATH, value: operandFor(node.view, node.value) });
      case 'quantifier':
        return ifTrue({ ...node, path: EMPTY_PATH });
      case 'matches':
        return ifPresent(this.encode(node.rule, field));
      case 'satisfies':
        return this.#atom(field, { ...node, path: EMPTY_PATH });
      case 'predicate':
      case 'computed':
      case 'outer':
        return this.#atom(field, node);
      default:
        return unknownKind(node);
    }
  }

  /** The variable for a view of a field, or `undefined` if no rule has needed it. */
  measureOf(field: FieldFacts, view: View): Measure | undefined {
    return this.#measures.get(field)?.get(view);
  }

  /** A formula that is true if the field and the objects around it are present. Its other variables matter only then. */
  #present(field: FieldFacts | undefined): Formula {
    if (!field) return TRUE;
    const outer = this.#present(field.parent);
    if (!field.isTested) return outer;
    const measure = this.#measure(field, 'value');
    return this.formulas.and([outer, this.formulas.leaf(measure, span(1, measure.size))]);
  }

  #measure(field: FieldFacts, view: View): Measure {
    const measures = getOrMake(this.#measures, field, () => new Map());
    return getOrMake(measures, view, () => {
      const index = this.#count++;
      const { types, operands, base } = field;
      // True if the value may have a type that no operand has, as when it is compared with 5 and its length is taken.
      const offScale =
        types.length !== operands.value.size ||
        types.length === 0 ||
        field.isNumeric ||
        (operands.length.size > 0 && !types.includes('string'));
      // A field that asNumber() reads may hold a number, which has no length, or text that is not numeric.
      const mayNotApply = view === 'number' ? types.length === 0 : field.isNumeric;
      const hasOther =
        view === 'value' ? offScale : mayNotApply || types.some((type) => !MEASURABLE[view].includes(type));
      const other = hasOther ? (['other'] as const) : [];
      const domain = new Domain(operands[view], view === 'value' ? ['absent', ...other] : other);
      const cell = base ? domain.cellOf(viewOf({ view, field }, base.value)) : -1;
      // Null costs extra because the field's type may forbid it, and far more for a list or object, whose contents are lost.
      const loss = types.length > operands.value.size ? 1000 : 1;
      const absenceCost = view === 'value' ? loss : 0;
      const preferred = cell < 0 ? undefined : cell;
      return { index, size: domain.cells.length, preferred, absenceCost, field, view, domain };
    });
  }

  #atom(field: FieldFacts, node: Atom['node']): Formula {
    const atoms = getOrMake(this.#atoms, field, () => new Map());
    const atom = getOrMake(atoms, this.#fingerprints.of(node), () => {
      const test = interpret(node);
      const answer = field.base && tryTest(test, field.base.value);
      const preferred = answer === undefined ? undefined : Number(answer);
      return { index: this.#count++, size: 2, preferred, field, node, test };
    });
    return this.formulas.leaf(atom, span(1, 2));
  }

  #compareFields(node: CoreNode<'compareFields'>, one: FieldFacts, other: FieldFacts): Formula {
    const { formulas } = this;
    const present = [this.#present(one), this.#present(other)];
    const [a, b] = [this.#measure(one, node.view), this.#measure(other, node.other.view)];
    const [left, right, sign] = a.index <= b.index ? [a, b, 1] : [b, a, -1];
    const pair = getOrMake(this.#pairs, `${left.index} with ${right.index}`, () => {
      const { base } = left.field;
      const preferred = base && orderCell(left, right, base.value, right.field.base?.value);
      return { index: this.#count++, size: alwaysOrdered(left, right) ? 3 : 5, preferred, left, right };
    });
    const orders = [-1, 0, 1].filter((order) => MEETS[node.operator](order * sign));
    const withItself = orders.includes(0) ? TRUE : FALSE;
    const tied = orders.includes(0) && node.operator !== 'eq' && pair.size > 3 ? [span(4, 5)] : [];
    const cells = union([...orders.map((order) => span(order + 1, order + 2)), ...tied]);
    const related = a === b && pair.size === 3 ? withItself : formulas.leaf(pair, cells);
    const bothAbsent = node.operator === 'eq' ? formulas.and(present.map((formula) => -formula)) : FALSE;
    return formulas.or([formulas.and([...present, related]), bothAbsent]);
  }
}

/** True if the fields have one scalar type between them, so that their values are always less, equal or greater. */
function alwaysOrdered(...measures: readonly Measure[]): boolean {
  const types = measures.flatMap(({ field, view, domain }) => {
    if (view === 'value') return field.isNumeric ? ['object'] : field.types;
    return domain.cells[0]?.kind === 'other' ? 'object' : RESULT_TYPES[view];
  });
  return new Set(types).size <= 1 && !types.includes('list') && !types.includes('object');
}
