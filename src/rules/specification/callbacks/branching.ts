// JavaScript cannot be told what a field's truth is. So where a callback may have branched on one, it is run again
// with something else in the field's place. If another rule comes out, it did.
import { InvalidSpecificationError } from '../../expression/errors.js';
import type { Expression } from '../../expression/expression.js';
import { partsOf } from '../../expression/nodes.js';
import { print } from '../../expression/print.js';
import { isBranded } from '../brand.js';
import { sameExpression } from '../fingerprint.js';
import { OPERATORS } from './operators.js';
import { type Callback, Recording, type StandIns } from './recording.js';

const LITERAL = /(["'`])((?:(?!\1)[^\\\n]){0,80})\1|\b\d+(?:\.\d+)?\b/g;
const MOST_LITERALS = 12;

/** An operator's call just before `||`. With `&&` or `?` about, that may be a fallback for a condition left out. */
const BEFORE_OR = new RegExp(
  `\\.(${[...OPERATORS.keys()].join('|')})\\((?:[^()]|\\([^()]*\\))*\\)+\\s*\\|\\|`,
);

/** Throws if a callback used a field or a condition as a JavaScript condition. */
export function requireNoBranching(build: Callback, recording: Recording, result: Expression): void {
  const source = Function.prototype.toString.call(build);
  const mayUseOr = source.includes('||') && !/&&|\?/.test(source) && BEFORE_OR.test(source);
  if (recording.unused === 0 && !mayUseOr) return;

  const outcome = (standIns: StandIns): Expression | undefined => {
    try {
      const other = new Recording(recording.recordInner, standIns).run(build);
      return isBranded(other) ? other.expression : undefined;
    } catch {
      // Failing is an outcome like any other.
      return undefined;
    }
  };
  // A callback that reads a clock, makes a closure or uses up an iterator differs from itself.
  const differs = (other: Expression | undefined): boolean => {
    if (other && sameExpression(other, result)) return false;
    const control = outcome({});
    if (control && sameExpression(control, result)) return true;
    return (
      control !== undefined &&
      shapeOf(control) === shapeOf(result) &&
      (!other || shapeOf(other) !== shapeOf(result))
    );
  };

  const unused = unusedFields(recording);
  for (const value of unused.length > 0 ? standInsFor(source) : []) {
    const matters = (names: readonly string[]): boolean =>
      differs(outcome({ fields: new Map(names.map((name) => [name, value])) }));
    if (!matters(unused)) continue;
    const field = unused.find((name) => unused.length === 1 || matters([name])) ?? unused.join(', ');
    throw new InvalidSpecificationError(
      `${field} is used as a JavaScript condition, but inside where() it is a field, and has no value. ` +
        `Test it with an operator, as in ${field}.eq(true), and join conditions with .and() and .or(), not with &&, ? : or if.`,
    );
  }
  for (const [withheld, condition] of mayUseOr ? recording.built.entries() : []) {
    const other = outcome({ withheld });
    if (!other || !differs(other)) continue;
    throw new InvalidSpecificationError(
      `What follows || after ${print(condition)} is dropped, since a condition is always truthy. Join conditions with .or().`,
    );
  }
}

/** The fields that were read, where neither they nor any beneath them reached an operator. */
function unusedFields({ latest }: Recording): string[] {
  const [unused, holders] = [new Set<string>(), new Set<string>()];
  for (let step = latest; step; step = step.previous) {
    const path = step.fieldPath();
    for (let length = step.isUsed ? path.length : path.length - 1; length > 0; length--)
      holders.add(path.slice(0, length).join('.'));
    // Asking whether a field has an operator is no question about its value.
    const isOperator =
      path.length > 1 &&
      (OPERATORS.has(step.name ?? '') || step.name === 'ignoringCase' || step.name === 'asNumber');
    if (!step.isUsed && !isOperator) unused.add(path.join('.'));
  }
  return [...unused].filter((name) => !holders.has(name)).reverse();
}

/** `undefined` turns any test of truth. A test for equality needs its own value, which is usually in the source. */
function standInsFor(source: string): unknown[] {
  if (!/[=!]=|\bswitch\b/.test(source)) return [undefined];
  const literals = Array.from(source.matchAll(LITERAL), ([token, , text]) => text ?? Number(token));
  return [undefined, null, true, false, ...[...new Set(literals)].slice(0, MOST_LITERALS)];
}

/** A rule without its values. */
function shapeOf(node: Expression): string {
  const parts = 'rule' in node ? [node.rule] : partsOf(node);
  return `${node.kind} ${'path' in node ? node.path.join('.') : ''} ${'operator' in node ? node.operator : ''}(${parts.map(shapeOf).join()})`;
}
