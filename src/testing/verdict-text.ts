import { summarize } from '../rules/evaluation/violations.js';
import { printValue } from '../rules/expression/print.js';
import type { Verdict } from '../rules/reasoning/proofs.js';
import type { Specification } from '../rules/specification/specification.js';

/** Why a proof about two rules failed, or `undefined` if it did not. */
export function whyNotProved<T>(
  verdict: Verdict<T>,
  received: Specification<T>,
  expected: Specification<T>,
): string | undefined {
  if (verdict.result === 'proved') return undefined;
  if (verdict.result === 'unknown') return `undecided, since ${verdict.reason}`;
  const { counterexample } = verdict;
  const [accepting, rejecting, rule] = received.isSatisfiedBy(counterexample)
    ? (['received', 'expected', expected] as const)
    : (['expected', 'received', received] as const);
  return `${printValue(counterexample)} satisfies the ${accepting} rule but not the ${rejecting} one${whyRejected(rule, counterexample)}`;
}

function whyRejected<T>(rule: Specification<T>, counterexample: T): string {
  try {
    return `: ${summarize(rule.violations(counterexample))}`;
  } catch {
    // A class's own message may read a field that the counterexample leaves out.
    return '';
  }
}
