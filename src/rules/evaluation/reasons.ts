import { unknownKind } from '../expression/errors.js';
import type { Expression, Path, TermOf } from '../expression/expression.js';
import { fieldsOf } from '../expression/fields-read.js';
import { absence, isAlways, isCode, partsOf, someNode } from '../expression/nodes.js';
import { isAbsent, readPath } from '../expression/paths.js';
import { inWords } from '../expression/print.js';
import { snapshot } from '../expression/scalars.js';
import { interpret } from './interpret.js';

/** One failed condition, as data, for wording a message in any language. */
export interface Reason {
  /** The dotted path. It is empty for the candidate itself. */
  readonly field: string;
  /** The operator's name in `where`. `ne`, `notIn` and `isNotNull` appear as `eq`, `in` and `isNull` with `negated` set. */
  readonly operator: string;
  readonly operands: readonly unknown[];
  /** Whether the rule asked for the condition not to hold. */
  readonly negated: boolean;
  readonly view?: 'ignoringCase' | 'length' | 'asNumber';
  /** For a computed value, such as a sum: that value in English. `field` is then the first field that it reads. */
  readonly computed?: string;
  /** The field that it was compared with, in place of an operand. */
  readonly otherField?: string;
  /** For `some`, `every` and `none`: the conditions on an item. */
  readonly conditions?: readonly Reason[];
  /** For a uniqueness violation: the key of the stored row that has the same values. */
  readonly key?: unknown;
}

/** Lists the conditions at fault. The caller must already know that the rule's result for the candidate is not `wanted`. */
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
    // Skip user code after a failed operand, which may have been its guard, as in `isNotNull().and(satisfies(…))`.
    if (!allFailed && ((hasFailed && someNode(operand, isCode)) || interpret(operand)(candidate) === wanted))
      return [];
    hasFailed = true;
    return reasonsOf(operand, candidate, base, wanted);
  });
}

/** Lists every condition of a rule as a `Reason`, without testing any candidate. */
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
    case 'computed': {
      const [own, [first = ''], [term]] = [inWords(node, base), fieldsOf(node, base), node.terms];
      if ('kind' in own)
        return conditionsOf(own, [], negated).map((inner) => ({
          ...inner,
          field: first,
          computed: inner.field,
        }));
      const { operator, args } = term as TermOf<'call'>;
      return reason(
        operator,
        args.flatMap((arg) => (arg.kind === 'constant' ? [arg.value] : [])),
        { field: first, computed: own.subject },
      );
    }
    case 'outer':
      return conditionsOf(node.condition, base.slice(0, -node.levels), negated);
    case 'satisfies':
      return reason('satisfies', node.args);
    case 'predicate':
      return reason(node.name, Object.values(node.fields));
    default:
      return unknownKind(node);
  }
}

export const VIEW_NAMES = { folded: 'ignoringCase', length: 'length' } as const;
