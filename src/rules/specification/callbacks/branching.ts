// A Proxy is always truthy, so `if (order.paid)` in a callback cannot be intercepted. A suspect callback is therefore run
// again with plain values in place of its fields. If that gives a different rule, the callback branched on a field.
import { InvalidSpecificationError } from '../../expression/errors.js';
import type { Expression } from '../../expression/expression.js';
import { partsOf } from '../../expression/nodes.js';
import { print } from '../../expression/print.js';
import { isBranded } from '../brand.js';
import { sameExpression } from '../fingerprint.js';
import { withholding } from '../specification.js';
import { OPERATORS } from './operators.js';
import { type Callback, Recording, type StandIns } from './recording.js';

const LITERAL = /(["'`])((?:(?!\1)[^\\\n]){0,80})\1|\b\d+(?:\.\d+)?\b/g;
const MOST_LITERALS = 12;

/** Matches a `||` that may stand between two conditions, since it has a call on one side and no literal on the other. */
const BETWEEN_CALLS = /\)\s*\|\|\s*(?![\s\d'"`[{])|\|\|[\s(]*(new\s|[\w$.]+[([])/;

/** A `&&` or a `?` outside the arguments of calls may make a condition optional, and then `||` gives its fallback. */
function mayUseOr(source: string): boolean {
  let outline = source.replace(LITERAL, '0');
  if (!BETWEEN_CALLS.test(outline)) return false;
  for (let before; before !== outline;)
    outline = (before = outline).replace(/([\w$\]#]?)\(([^()]*)\)/g, (_, callee: string, inner: string) =>
      callee && !inner.includes('||') ? '#' : ` ${inner} #`,
    );
  return !/&&|\?(?![.?])/.test(outline.replaceAll('??', ''));
}

/** Throws if a callback used a field or a condition as a JavaScript condition. */
export function requireNoBranching(build: Callback, recording: Recording, result: Expression): void {
  const source = Function.prototype.toString.call(build);
  const hasOr = source.includes('||') && mayUseOr(source);
  if (recording.unused === 0 && !hasOr) return;

  const outcome = (standIns?: StandIns): Expression | undefined => {
    try {
      const other = new Recording(recording.recordInner, recording.outer, standIns).run(build);
      return isBranded(other) ? other.expression : undefined;
    } catch {
      // A run that throws counts as giving no rule.
      return undefined;
    }
  };
  // A callback that reads a clock, makes a closure or uses up an iterator differs on every run, so a control run is needed.
  const differs = (other: Expression | undefined): boolean => {
    if (other && sameExpression(other, result)) return false;
    const control = outcome();
    if (!control) return false;
    if (sameExpression(control, result)) return true;
    return shapeOf(control) === shapeOf(result) && (!other || shapeOf(other) !== shapeOf(result));
  };

  const unused = unusedFields(recording);
  for (const value of unused.length > 0 ? standInsFor(source) : []) {
    const matters = (names: readonly string[]): boolean =>
      differs(outcome(new Map(names.map((name) => [name, value]))));
    if (!matters(unused)) continue;
    const field = unused.find((name) => unused.length === 1 || matters([name])) ?? unused.join(', ');
    throw new InvalidSpecificationError(
      `${field} is used as a JavaScript condition, but inside where() it is a field, and has no value. ` +
        `Test it with an operator, as in ${field}.eq(true), and join conditions with .and() and .or(), not with &&, ? : or if.`,
    );
  }
  let other: Expression | undefined;
  for (let index = 0; hasOr && withholding(index, () => (other = outcome())); index++) {
    if (!other || !differs(other)) continue;
    const kept = new Set(leavesOf(other).map(print));
    const dropped = leavesOf(result).find((condition) => !kept.has(print(condition))) ?? result;
    throw new InvalidSpecificationError(
      `What follows || after ${print(dropped)} is dropped, since a condition is always truthy. Join conditions with .or().`,
    );
  }
}

function leavesOf(node: Expression): readonly Expression[] {
  return 'operands' in node ? node.operands.flatMap(leavesOf) : [node];
}

/** Lists the fields that were read but never given to an operator, leaving out those whose inner fields were read. */
function unusedFields({ latest }: Recording): string[] {
  const [unused, holders] = [new Set<string>(), new Set<string>()];
  for (let step = latest; step; step = step.previous) {
    if (step.isGetter) continue;
    const path = step.fieldPath();
    for (let length = step.isUsed ? path.length : path.length - 1; length > 0; length--)
      holders.add(path.slice(0, length).join('.'));
    // Reading an operator without calling it, as in `if (order.total.gt)`, does not test the field's value.
    const isOperator =
      path.length > 1 &&
      (OPERATORS.has(step.name ?? '') || step.name === 'ignoringCase' || step.name === 'asNumber');
    if (!step.isUsed && !isOperator) unused.add(path.join('.'));
  }
  return [...unused].filter((name) => !holders.has(name)).reverse();
}

/** Lists the values to try. `undefined` flips a truthiness test, and `===` needs a value, usually a literal in the source. */
function standInsFor(source: string): unknown[] {
  if (!/[=!]=|\bswitch\b/.test(source)) return [undefined];
  const literals = Array.from(source.matchAll(LITERAL), ([token, , text]) => text ?? Number(token));
  return [undefined, null, true, false, ...[...new Set(literals)].slice(0, MOST_LITERALS)];
}

/** Describes a rule's structure without its values. */
function shapeOf(node: Expression): string {
  const parts = 'rule' in node ? [node.rule] : partsOf(node);
  return `${node.kind} ${'path' in node ? node.path.join('.') : ''} ${'operator' in node ? node.operator : ''}(${parts.map(shapeOf).join()})`;
}
