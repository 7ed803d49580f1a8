import { unknownKind } from '../expression/errors.js';
import type { Expression, Path, Scalar, View, Viewed } from '../expression/expression.js';
import { isCollection } from '../expression/lists.js';
import { type CoreNode, lower } from '../expression/lowering.js';
import { partsOf } from '../expression/nodes.js';
import { numberText } from '../expression/numbers.js';
import { readPath } from '../expression/paths.js';
import { operandFor, scalarType } from '../expression/scalars.js';
import type { Scale } from './scales.js';

/** What the rules show about one field. Types are erased, so its operands are all that tell its type. */
export class FieldFacts {
  readonly children = new Map<string, FieldFacts>();
  readonly operands: Readonly<Record<View, Map<Scale, Scalar[]>>> = {
    value: new Map(),
    folded: new Map(),
    length: new Map(),
    number: new Map(),
  };
  /** The rules about its items. */
  readonly itemRules: Expression[] = [];
  /** Whether a rule asks about the field itself, and not only about fields within it. */
  asked = false;
  isList: boolean;
  /** Whether a rule reads it through `asNumber()`. */
  isNumeric: boolean;

  constructor(
    readonly parent: FieldFacts | undefined,
    readonly path: Path,
    /** The value to keep if possible. */
    readonly base: { readonly value: unknown } | undefined,
  ) {
    const type = scalarType(base?.value);
    if (type) this.note('value', type);
    // A decimal object has no scale of its own.
    this.isNumeric = !type && numberText(base?.value) !== undefined;
    this.isList = isCollection(base?.value);
  }

  at(path: Path): FieldFacts {
    return path.reduce<FieldFacts>((field, name) => {
      const base = field.base && { value: readPath(field.base.value, [name]) };
      const child = field.children.get(name) ?? new FieldFacts(field, [...field.path, name], base);
      field.children.set(name, child);
      return child;
    }, this);
  }

  note(view: View, scale: Scale): Scalar[] {
    const values = this.operands[view].get(scale) ?? [];
    this.operands[view].set(scale, values);
    return values;
  }

  /** The types that it can have: scales, `'list'` and `'object'`. Empty when nothing tells. */
  get types(): string[] {
    return [
      ...this.operands.value.keys(),
      ...(this.isList ? ['list'] : []),
      ...(this.children.size > 0 ? ['object'] : []),
    ];
  }
}

const SCALES = { folded: 'string', length: 'count', number: 'decimal' } as const;

/** Such a condition also holds of numeric text, of the other kind of number and of a decimal object. */
export function ordersByValue({ view, operator, value }: CoreNode<'compare'>): boolean {
  return view === 'value' && operator !== 'eq' && (typeof value === 'number' || typeof value === 'bigint');
}

/** Learns the fields of some rules. */
export function learnFields(rules: readonly Expression[], base: FieldFacts['base']): FieldFacts {
  const root = new FieldFacts(undefined, [], base);
  const compared: [FieldFacts, FieldFacts][] = [];

  const noteSubject = (
    holder: FieldFacts,
    { path, view }: Viewed,
    operands: readonly Scalar[],
  ): FieldFacts => {
    const field = holder.at(path);
    field.asked = true;
    if (view === 'folded') field.note('value', 'string');
    if (view === 'number') field.isNumeric = true;
    if (view !== 'value') field.note(view, SCALES[view]);
    for (const operand of operands) {
      field.note(view, view === 'value' ? scalarType(operand) : SCALES[view]).push(operandFor(view, operand));
    }
    return field;
  };

  const visit = (rule: Expression, holder: FieldFacts): void => {
    const node = lower(rule);
    if ('path' in node) holder.at(node.path).asked = true;
    switch (node.kind) {
      case 'and':
      case 'or':
      case 'not':
        for (const part of partsOf(node)) visit(part, holder);
        break;
      case 'compare':
        noteSubject(holder, node, [node.value]);
        if (ordersByValue(node))
          holder
            .at(node.path)
            .note('number', 'decimal')
            .push(numberText(node.value) as string);
        break;
      case 'compareFields': {
        const [left, right] = [noteSubject(holder, node, []), noteSubject(holder, node.other, [])];
        if (node.view === 'value' && node.other.view === 'value') compared.push([left, right], [right, left]);
        else if (node.view === 'value') left.note('value', 'number');
        else if (node.other.view === 'value') right.note('value', 'number');
        break;
      }
      case 'in':
        noteSubject(holder, node, node.values);
        break;
      case 'search':
        holder.at(node.path).note('value', 'string');
        break;
      case 'quantifier':
        holder.at(node.path).isList = true;
        holder.at(node.path).itemRules.push(node.rule);
        break;
      case 'matches':
        visit(node.rule, holder.at(node.path));
        break;
      case 'absent':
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

/** A field with no operand of its own has the type of one that it is compared with. */
function shareTypes(compared: readonly (readonly [FieldFacts, FieldFacts])[]): void {
  for (;;) {
    const pair = compared.find(([to, from]) => to.operands.value.size === 0 && from.operands.value.size > 0);
    if (!pair) return;
    for (const scale of pair[1].operands.value.keys()) pair[0].note('value', scale);
  }
}
