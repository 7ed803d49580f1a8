// A rule is interpreted at first, and compiled once it is hot. docs/performance.md has the figures.
import { compile } from '../evaluation/compile.js';
import { HOT } from '../evaluation/generated-code.js';
import { interpret, interpretOnce, type Predicate } from '../evaluation/interpret.js';
import { InvalidArgumentError, kindOf } from '../expression/errors.js';
import { isPromise } from '../expression/objects.js';
import type { Branded } from './brand.js';
import { declaredRuleOf, meaningOf, type Memo, memoOf, overridesTest, type Testable } from './resolution.js';

/** After `filter` has seen this many candidates, the rule is compiled again into a function that no other rule shares. */
const VERY_HOT = 500_000;

export function testCandidate(specification: Branded, candidate: unknown): boolean {
  const memo = memoOf(specification);
  if (memo.uses === 0) {
    const rule = declaredRuleOf(specification);
    memo.uses = 1;
    return interpretOnce(rule, candidate);
  }
  const test = memo.uses >= HOT && memo.test ? memo.test : warm(specification, memo, 1);
  return test(candidate);
}

export function predicateOf(specification: Testable): Predicate {
  const memo = memoOf(specification);
  if (overridesTest(specification)) return interpret(meaningOf(specification));
  return memo.uses >= HOT && memo.test ? memo.test : warm(specification, memo, HOT);
}

export function candidatesIn<Candidate>(given: Iterable<Candidate> | undefined): Candidate[] {
  if (typeof given?.[Symbol.iterator] === 'function') return [...given];
  const remedy = isPromise(given)
    ? 'Await it first'
    : 'Pass a list of candidates, or use isSatisfiedBy() for one';
  throw new InvalidArgumentError(`filter() got ${kindOf(given)}. ${remedy}.`);
}

export function filterBy<Candidate>(specification: Testable, candidates: readonly Candidate[]): Candidate[] {
  const memo = memoOf(specification);
  if (!overridesTest(specification)) {
    if (memo.uses < HOT) warm(specification, memo, candidates.length);
    else if (memo.compiled && memo.uses < VERY_HOT && (memo.uses += candidates.length) >= VERY_HOT)
      memo.compiled = compile(declaredRuleOf(specification), 'own') ?? memo.compiled;
    if (memo.compiled) return memo.compiled.filter(candidates);
  }
  const found: Candidate[] = [];
  for (const candidate of candidates) if (specification.isSatisfiedBy(candidate)) found.push(candidate);
  return found;
}

function warm(specification: Branded, memo: Memo, uses: number): Predicate {
  // An override that calls `super.isSatisfiedBy` must reach the declared rule, not itself.
  const rule = declaredRuleOf(specification);
  if (memo.uses + uses >= HOT) memo.compiled = compile(rule);
  memo.test = memo.compiled?.test ?? memo.test ?? interpret(rule);
  memo.uses += uses;
  if (memo.uses < HOT || overridesTest(specification)) return memo.test;
  // Engines cannot inline through the method that all rules inherit, so the rule gets its own. A frozen rule goes without.
  const own = { value: memo.test, writable: true, configurable: true };
  Reflect.defineProperty(specification, 'isSatisfiedBy', own);
  return memo.test;
}
