import { unknownKind } from '../expression/errors.js';
import type { Expression, Path, Scalar, View } from '../expression/expression.js';
import { getOrMake, isCollection } from '../expression/lists.js';
import { type CoreNode, lower } from '../expression/lowering.js';
import { partsOf } from '../expression/nodes.js';
import { numberText } from '../expression/numbers.js';
import { readPath } from '../expression/paths.js';
import { operandFor, scalarType } from '../expression/scalars.js';
import type { Scale } from './scales.js';

const SCALES = { folded: 'string', length: 'count', number: 'decimal' } as const;

/** The value that an example should stay close to. It is wrapped because the value itself may be `undefined`. */
export type Base = { readonly value: unknown } | undefined;

/** What the rules reveal about one field. TypeScript's types are gone at run time, so its type is inferred from operands. */
export class FieldFacts {
  readonly children = new Map<string, FieldFacts>();
  readonly operands: Readonly<Record<View, Map<Scale, Scalar[]>>> = {
    value: new Map(),
    folded: new Map(),
    length: new Map(),
    number: new Map(),
  };
  /** The rules that `some`, `every` and `none` apply to its items. */
  readonly itemRules: Expression[] = [];
  /** True if a rule tests the field itself, and not only the fields inside it. */
  isTested = false;
  isList: boolean;
  /** True if a rule reads the field through `asNumber()`, or its base value is a decimal object. */
  isNumeric: boolean;

  constructor(
    readonly parent: FieldFacts | undefined,
    readonly path: Path,
    readonly base: Base,
  ) {
    const type = scalarType(base?.value);
    if (type) this.addScale('value', type);
    this.isNumeric = !type && numberText(base?.value) !== undefined;
    this.isList = isCollection(base?.value);
  }

  at(path: Path): FieldFacts {
    return path.reduce<FieldFacts>((field, name) => {
      const base = field.base && { value: readPath(field.base.value, [name]) };
      return getOrMake(field.children, name, () => new FieldFacts(field, [...field.path, name], base));
    }, this);
  }

  /** Records that a rule tests this view of the field, with these operands. */
  use(view: View, values: readonly Scalar[] = []): this {
    this.isTested = true;
    if (view === 'folded') this.addScale('value', 'string');
    if (view === 'number') this.isNumeric = true;
    if (view !== 'value') this.addScale(view, SCALES[view]);
    for (const value of values)
      this.addScale(view, view === 'value' ? scalarType(value) : SCALES[view]).push(operandFor(view, value));
    return this;
  }

  /** Records that a view of the field has this scale, and returns the list to which its operands are added. */
  addScale(view: View, scale: Scale): Scalar[] {
    return getOrMake(this.operands[view], scale, () => []);
  }

  /** The types that the field can have: its scales, `'list'` and `'object'`. It is empty if the rules reveal none. */
  get types(): string[] {
    return [
      ...this.operands.value.keys(),
      ...(this.isList ? ['list'] : []),
      ...(this.children.size > 0 ? ['object'] : []),
    ];
  }
}

/**
 * The operand as exact decimal text, if the condition orders by a number, as `gt(5)` does. Such a condition also holds
 * for numeric text, for a bigint as well as a number, and for a decimal object.
 */
export function numericBound({ view, operator, value }: CoreNode<'compare'>): string | undefined {
  const isNumber = typeof value === 'number' || typeof value === 'bigint';
  return view === 'value' && operator !== 'eq' && isNumber ? numberText(value) : undefined;
}

/** Collects the facts about every field that the rules mention. The result is the root, which stands for the candidate. */
export function learnFields(rules: readonly Expression[], base: Base): FieldFacts {
  const root = new FieldFacts(undefined, [], base);
  const compared: [FieldFacts, FieldFacts][] = [];

  const visit = (rule: Expression, holder: FieldFacts): void => {
    const node = lower(rule);
    const field = 'path' in node ? holder.at(node.path) : holder;
    if ('path' in node) field.isTested = true;
    switch (node.kind) {
      case 'and':
      case 'or':
      case 'not':
        for (const part of partsOf(node)) visit(part, holder);
        break;
      case 'compare': {
        field.use(node.view, [node.value]);
        const bound = numericBound(node);
        if (bound !== undefined) field.addScale('number', 'decimal').push(bound);
        break;
      }
      case 'compareFields': {
        const [left, right] = [field.use(node.view), holder.at(node.other.path).use(node.other.view)];
        if (node.view === 'value' && node.other.view === 'value') compared.push([left, right], [right, left]);
        else if (node.view === 'value') left.addScale('value', 'number');
        else if (node.other.view === 'value') right.addScale('value', 'number');
        break;
      }
      case 'in':
        field.use(node.view, node.values);
        break;
      case 'search':
        field.addScale('value', 'string');
        break;
      case 'quantifier':
        field.isList = true;
        field.itemRules.push(node.rule);
        break;
      case 'matches':
        visit(node.rule, field);
        break;
      case 'absent':
      case 'computed':
      case 'outer':
      case 'satisfies':
      case 'predicate':
        break;
      default:
        unknownKind(node);
    }
  };

  for (const rule of new Set(rules)) visit(rule, root);
  shareTypes(compared);
  return root;
}

/** Gives each field that has no operand of its own the type of a field that it is compared with. */
function shareTypes(compared: readonly (readonly [FieldFacts, FieldFacts])[]): void {
  for (;;) {
    const pair = compared.find(([to, from]) => to.operands.value.size === 0 && from.operands.value.size > 0);
    if (!pair) return;
    for (const scale of pair[1].operands.value.keys()) pair[0].addScale('value', scale);
  }
}
