import { unknownKind } from '../expression/errors.js';
import type { Expression, Path } from '../expression/expression.js';
import { absence, isAlways, isCode, partsOf, someNode } from '../expression/nodes.js';
import { isAbsent, readPath } from '../expression/paths.js';
import { snapshot } from '../expression/scalars.js';
import { interpret } from './interpret.js';

/** One failed condition, as data, for wording a message in any language. */
export interface Reason {
  /** The dotted path. It is empty for the candidate itself. */
  readonly field: string;
  /** As `where` names it, but that `ne`, `notIn` and `isNotNull` are `eq`, `in` and `isNull`, negated. */
  readonly operator: string;
  readonly operands: readonly unknown[];
  /** Whether the rule asked for the condition not to hold. */
  readonly negated: boolean;
  readonly view?: 'ignoringCase' | 'length' | 'asNumber';
  /** The field that it was compared with, in place of an operand. */
  readonly otherField?: string;
  /** For `some`, `every` and `none`: the conditions on an item. */
  readonly conditions?: readonly Reason[];
  /** For a clash: the key of the stored row. */
  readonly key?: unknown;
}

/** The conditions that keep a rule from having the value `wanted`, given that it has not. */
export function reasonsOf(node: Expression, candidate: unknown, base: Path, wanted = true): Reason[] {
  if (node.kind === 'not') return reasonsOf(node.operand, candidate, base, !wanted);
  if (node.kind === 'named' || node.kind === 'unique') return reasonsOf(node.rule, candidate, base, wanted);
  if (node.kind === 'matches') {
    const [value, path] = [readPath(candidate, node.path), [...base, ...node.path]];
    return isAbsent(value)
      ? conditionsOf(absence(node.path), base, true)
      : reasonsOf(node.rule, value, path, wanted);
  }
  if (!('operands' in node)) return conditionsOf(node, base, !wanted);
  const allFailed = (node.kind === 'or') === wanted;
  let hasFailed = false;
  return node.operands.flatMap((operand) => {
    // A part that has failed may have guarded the code after it.
    if (!allFailed && ((hasFailed && someNode(operand, isCode)) || interpret(operand)(candidate) === wanted))
      return [];
    hasFailed = true;
    return reasonsOf(operand, candidate, base, wanted);
  });
}

/** Every condition of a rule. */
export function conditionsOf(node: Expression, base: Path, negated = false): Reason[] {
  const nameOf = (path: Path): string => [...base, ...path].join('.');
  const field = nameOf('path' in node ? node.path : []);
  const view = 'view' in node && node.view !== 'value' && { view: VIEW_NAMES[node.view] };
  const reason = (operator: string, operands: readonly unknown[] = [], more?: Partial<Reason>): Reason[] => [
    { field, operator, operands: operands.map(snapshot), negated, ...view, ...more },
  ];
  switch (node.kind) {
    case 'and':
    case 'or':
    case 'not':
    case 'named':
    case 'unique':
      return partsOf(node).flatMap((part) => conditionsOf(part, base, negated !== (node.kind === 'not')));
    case 'asNumber':
      return conditionsOf(node.condition, base, negated).map((inner) => ({ ...inner, view: 'asNumber' }));
    case 'absent':
      return reason('isNull');
    case 'compare':
    case 'search':
      return reason(node.operator, [node.value]);
    case 'compareFields':
      return reason(node.operator, [], { otherField: nameOf(node.other.path) });
    case 'between':
      return reason('between', [node.low, node.high]);
    case 'in':
      return reason('in', node.values);
    case 'quantifier': {
      const { operator, rule } = node;
      if (operator === 'none' && isAlways(rule)) return reason('isEmpty');
      const isItself =
        rule.kind === 'compare' && rule.operator === 'eq' && rule.view === 'value' && rule.path.length === 0;
      if (operator === 'some' && isItself) return reason('includes', [rule.value]);
      return reason(operator, [], { conditions: conditionsOf(rule, [...base, ...node.path]) });
    }
    case 'matches':
      return conditionsOf(node.rule, [...base, ...node.path], negated);
    case 'satisfies':
      return reason('satisfies', node.args);
    case 'predicate':
      return reason(node.name, Object.values(node.fields));
    default:
      return unknownKind(node);
  }
}

export const VIEW_NAMES = { folded: 'ignoringCase', length: 'length' } as const;
