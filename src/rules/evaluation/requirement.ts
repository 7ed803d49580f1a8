import { unknownKind } from '../expression/errors.js';
import type { Expression, Node, Path, Subject } from '../expression/expression.js';
import { isDate } from '../expression/instants.js';
import { isAlways } from '../expression/nodes.js';
import { inWords, print, printCall, printValue } from '../expression/print.js';

const SIZES = { eq: '', gt: 'greater than ', gte: 'at least ', lt: 'less than ', lte: 'at most ' } as const;
const TIMES = { eq: '', gt: 'after ', gte: 'at or after ', lt: 'before ', lte: 'at or before ' } as const;
const SEARCHES = { contains: 'contain', startsWith: 'start with', endsWith: 'end with' } as const;

/** Says in English what a rule requires, such as "total must be at least 5". `base` is put before each field's path. */
export function requirement(node: Expression, base: Path, wanted = true): string {
  const must = (subject: Subject | Path, phrase: string): string => {
    const folded = 'view' in subject && subject.view === 'folded' ? ', ignoring case' : '';
    return `${nameOf(subject, base)} must ${wanted ? '' : 'not '}${phrase}${folded}`;
  };
  switch (node.kind) {
    case 'and':
    case 'or':
      return junctionRequirement(node, base, wanted);
    case 'not':
      return requirement(node.operand, base, !wanted);
    case 'named':
    case 'unique':
      return requirement(node.rule, base, wanted);
    case 'absent':
      return `${nameOf(node.path, base)} must be ${wanted ? 'absent' : 'present'}`;
    case 'compare':
      return must(node, `be ${(isDate(node.value) ? TIMES : SIZES)[node.operator]}${printValue(node.value)}`);
    case 'compareFields':
      return must(node, `be ${SIZES[node.operator] || 'equal to '}${nameOf(node.other, base)}`);
    case 'between':
      return must(node, `be between ${printValue(node.low)} and ${printValue(node.high)}`);
    case 'in':
      return must(node, `be one of ${printValue(node.values)}`);
    case 'asNumber':
      return requirement(node.condition, base, wanted).replace(/"(-?[\d.e-]+|-?Infinity)"/g, '$1');
    case 'search':
      return must(node, `${SEARCHES[node.operator]} ${printValue(node.value)}`);
    case 'quantifier': {
      if (node.operator === 'none' && isAlways(node.rule)) return must(node.path, 'be empty');
      if (node.operator === 'every') return must(node.path, `have only items where ${print(node.rule)}`);
      const amount = (node.operator === 'some') === wanted ? 'an' : 'no';
      return `${nameOf(node.path, base)} must have ${amount} item where ${print(node.rule)}`;
    }
    case 'computed': {
      const own = inWords(node, base);
      return 'kind' in own
        ? requirement(own, [], wanted)
        : `${own.subject} must ${wanted ? '' : 'not '}${own.phrase}`;
    }
    case 'outer':
      return requirement(node.condition, base, wanted);
    case 'matches':
      return must(node.path, `match ${print(node.rule)}`);
    case 'satisfies':
      return must(node.path, `satisfy ${printCall(node)}`);
    case 'predicate':
      return must([], `satisfy ${node.name}`);
    default:
      return unknownKind(node);
  }
}

function junctionRequirement(node: Node<'and' | 'or'>, base: Path, wanted: boolean): string {
  const all = (node.kind === 'and') === wanted;
  if (node.operands.length === 0) return all ? 'anything is accepted' : 'nothing is accepted';
  const texts = node.operands.map((operand) => {
    const text = requirement(operand, base, wanted);
    return isCompound(operand) ? `(${text})` : text;
  });
  return texts.join(all ? ' and ' : ' or ');
}

function isCompound(node: Expression): boolean {
  if (node.kind === 'named' || node.kind === 'unique') return isCompound(node.rule);
  return node.kind === 'not' ? isCompound(node.operand) : 'operands' in node && node.operands.length > 1;
}

function nameOf(subject: Subject | Path, base: Path): string {
  const name = [...base, ...('path' in subject ? subject.path : subject)].join('.') || 'the value';
  return 'view' in subject && subject.view === 'length' ? `the length of ${name}` : name;
}
