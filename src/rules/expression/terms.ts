import type { Expression, Path, Scalar, Term, View } from './expression.js';
import { junction, negation, numberTest, partsOf } from './nodes.js';
import { operatorNamed, operatorOf } from './term-operators.js';

// Builds and walks terms.

export function fieldTerm(path: Path, outer = 0): Term {
  return Object.freeze({ kind: 'field', path, outer });
}

export function constantTerm(value: Scalar | null): Term {
  return Object.freeze({ kind: 'constant', value });
}

/** If one argument of `orElse` is an exact number, the other is read as one too. */
export function callTerm(operator: string, ...given: Term[]): Term {
  const areNumbers = operatorNamed(operator)?.gives === 'same' && given.some(isNumeric);
  const args = given.map((term) => (areNumbers && !isNumeric(term) ? callTerm('asNumber', term) : term));
  return Object.freeze({ kind: 'call', operator, args: Object.freeze(args) });
}

export function computedNode(terms: readonly Term[], condition?: Expression): Expression {
  return Object.freeze({ kind: 'computed', terms: Object.freeze(terms), condition });
}

/** Returns a term under a view. */
export function viewed(term: Term, view: View): Term {
  if (view === 'value' || (view === 'number' && isNumeric(term))) return term;
  return callTerm({ folded: 'ignoringCase', length: 'length', number: 'asNumber' }[view], term);
}

/** Tells whether a term gives an exact number, which is compared by its value with any other. */
export function isNumeric(term: Term | undefined): boolean {
  if (term?.kind === 'aggregate') return term.operator === 'sum' || isNumeric(term.value);
  const gives = term?.kind === 'call' && operatorOf(term).gives;
  return gives === 'number' || (gives === 'same' && term?.kind === 'call' && isNumeric(term.args[0]));
}

/** Returns a plain condition in which each path is replaced. The rules inside `some` and `matches` keep theirs. */
export function withPaths(node: Expression, replace: (path: Path) => Path): Expression {
  const inner = (part: Expression): Expression => withPaths(part, replace);
  if ('operands' in node) return junction(node.kind, node.operands.map(inner));
  if (node.kind === 'not') return negation(inner(node.operand));
  if (node.kind === 'asNumber') return numberTest(inner(node.condition));
  const other = 'other' in node && { other: { ...node.other, path: replace(node.other.path) } };
  return 'path' in node ? Object.freeze({ ...node, path: replace(node.path), ...other }) : node;
}

/**
 * The paths of the objects that a term may read: the candidate's first, and then that of each list around the term. A field
 * of an object further out than the candidate has none.
 */
export type Places = readonly Path[];

/** Each function returns what takes the place of its first argument. `levels` says which of the places that is about. */
export interface TermVisitor {
  field(path: Path, levels: number, places: Places): Term;
  /** It gets each condition inside an aggregate that reads only one object. */
  rule(rule: Expression, levels: number, places: Places): Expression;
}

/** Rebuilds a term with a visitor's results. */
export function mapTerm(term: Term, visitor: TermVisitor, places: Places): Term {
  if (term.kind === 'field') return visitor.field(term.path, term.outer, places);
  if (term.kind === 'constant') return term;
  if (term.kind === 'call')
    return Object.freeze({ ...term, args: term.args.map((arg) => mapTerm(arg, visitor, places)) });
  const inner = [...places, wholePath(term.list, places)];
  const value = term.value && { value: mapTerm(term.value, visitor, inner) };
  return Object.freeze({
    ...term,
    list: mapTerm(term.list, visitor, places),
    where: mapRule(term.where, visitor, inner),
    ...value,
  });
}

/** Does the same for a rule that may have terms in it. */
export function mapRule(node: Expression, visitor: TermVisitor, places: Places): Expression {
  if ('operands' in node)
    return junction(
      node.kind,
      node.operands.map((operand) => mapRule(operand, visitor, places)),
    );
  if (node.kind === 'not') return negation(mapRule(node.operand, visitor, places));
  if (node.kind === 'computed')
    return computedNode(
      node.terms.map((term) => mapTerm(term, visitor, places)),
      node.condition,
    );
  return node.kind === 'outer'
    ? visitor.rule(node.condition, node.levels, places)
    : visitor.rule(node, 0, places);
}

export function aboutOuter(condition: Expression, levels: number): Expression {
  return levels === 0 ? condition : Object.freeze({ kind: 'outer', levels, condition });
}

/** Returns the path from the candidate to a field, or to what `at` reads inside one. */
export function wholePath(term: Term, places: Places): Path {
  if (term.kind === 'field') return [...(places.at(-1 - term.outer) ?? []), ...term.path];
  const [holder, step] = term.kind === 'call' ? term.args : [];
  return holder && step?.kind === 'constant' ? [...wholePath(holder, places), String(step.value)] : [];
}

/** Calls `see` for each field, and each plain condition, that a rule's terms have. */
export function visitTerms(
  node: Expression,
  base: Path,
  see: (part: Path | Expression, levels: number, places: Places) => void,
): void {
  const field: TermVisitor['field'] = (path, levels, places) => (
    see(path, levels, places),
    fieldTerm(path, levels)
  );
  mapRule(node, { field, rule: (rule, levels, places) => (see(rule, levels, places), rule) }, [base]);
}

/** Tells whether a rule reads an object further out than its candidate. */
export function readsOuter(node: Expression): boolean {
  if (node.kind !== 'computed')
    return node.kind === 'outer' || (!('rule' in node) && partsOf(node).some(readsOuter));
  let reads = false;
  visitTerms(node, [], (_, levels, places) => void (reads ||= levels >= places.length));
  return reads;
}

/** Restates a term for a callback that is nested this many levels deeper than the one that built it. */
export function fromInside(term: Term, depth: number): Term {
  const moved = (levels: number, { length }: Places): number =>
    levels >= length - 1 ? levels + depth : levels;
  const field: TermVisitor['field'] = (path, levels, places) => fieldTerm(path, moved(levels, places));
  return mapTerm(term, { field, rule: (rule, levels, places) => aboutOuter(rule, moved(levels, places)) }, [
    [],
  ]);
}
