import { InvalidArgumentError, kindOf } from '../rules/expression/errors.js';
import { printValue } from '../rules/expression/print.js';
import { equivalent, implies, type ProofOptions } from '../rules/reasoning/proofs.js';
import { requireSpecification } from '../rules/specification/brand.js';
import type { Specification } from '../rules/specification/specification.js';
import { type ArgumentMatcher, isSpecification, type Matcher } from './argument-matcher.js';
import { specEqualTo, whyNotProved } from './matchers.js';
import { queriesOf } from './record-queries.js';

type CandidateOf<Subject> = [Subject] extends [Specification<infer T>] ? T : unknown;

/** The first overload types the callback of an inline `where`. The second accepts a rule for a subtype. */
interface Proof<Result, Candidate> {
  (other: Specification<Candidate>, options?: ProofOptions<Candidate>): Result;
  <T extends Candidate>(other: Specification<T>, options?: ProofOptions<T>): Result;
}

/** The assertions that `specwise/jest` and `specwise/vitest` add to `expect(subject)`. */
export interface SpecificationAssertions<Result, Subject> {
  /** Passes if the candidate satisfies the rule. The failure message lists the violations. */
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- It allows a literal with extra fields.
  toBeSatisfiedBy<Candidate extends CandidateOf<Subject>>(candidate: Candidate): Result;
  /** Passes if the rules are proved equivalent, or with `.not` if a counterexample is found. An undecided case fails both. */
  toBeEquivalentTo: Proof<Result, CandidateOf<Subject>>;
  /** Passes if the implication is proved, or with `.not` if a counterexample is found. An undecided case fails both. */
  toImply: Proof<Result, CandidateOf<Subject>>;
  /**
   * Passes if any method of a mock repository, or of one from `recordQueries`, was called with this rule. It takes a
   * matcher, or a specification to compare by `equals`.
   */
  toHaveBeenQueriedWith(expected: Specification<never>): Result;
}

type Outcome = { pass: boolean; message: () => string };
type Rule = Specification<unknown>;
type Options = ProofOptions<unknown>;

function ruleIn(value: unknown, assertion: string): Rule {
  return requireSpecification(value, `${assertion}()`) as Rule;
}

function report(heading: string, rows: Readonly<Record<string, string | undefined>>): string {
  const shown = Object.entries(rows).flatMap(([label, text]) =>
    text === undefined ? [] : `${`${label}:`.padEnd(10)} ${text}`,
  );
  return [heading, '', ...shown].join('\n');
}

function proof(assertion: string, prove: typeof implies, claim: string) {
  return function (this: { isNot?: boolean }, subject: unknown, other: unknown, options?: Options): Outcome {
    const [received, expected] = [ruleIn(subject, assertion), ruleIn(other, assertion)];
    const verdict = prove(received, expected, options);
    const negated = this.isNot === true;
    return {
      pass: verdict.result === 'unknown' ? negated : verdict.result === 'proved',
      message: () =>
        report(`Expected the received rule ${negated ? 'not ' : ''}to ${claim} the expected one.`, {
          Expected: String(expected),
          Received: String(received),
          Given: options?.given && String(options.given),
          But: whyNotProved(verdict, received, expected) ?? 'that was proved',
        }),
    };
  };
}

export const ASSERTIONS = {
  toBeSatisfiedBy(subject: unknown, candidate: unknown): Outcome {
    const rule = ruleIn(subject, 'toBeSatisfiedBy');
    const answer: unknown = rule.isSatisfiedBy(candidate);
    const pass = Boolean(answer);
    const message = (): string => {
      const violations = rule.violations(candidate).map((each) => `\n  ${each.rule}: ${each.message}`);
      const text = report(`Expected the candidate ${pass ? 'not ' : ''}to satisfy the rule.`, {
        Rule: String(rule),
        Candidate: printValue(candidate),
      });
      return pass ? text : `${text}\nViolations:${violations.join('')}`;
    };
    return { pass, message };
  },

  toBeEquivalentTo: proof('toBeEquivalentTo', equivalent, 'mean the same as'),
  toImply: proof('toImply', implies, 'imply'),

  toHaveBeenQueriedWith(subject: unknown, expected: unknown): Outcome {
    const queries = queriesOf(subject);
    if (!queries)
      throw new InvalidArgumentError(
        `toHaveBeenQueriedWith() got ${kindOf(subject)} that records no calls. Pass a mock, or wrap a real repository in recordQueries().`,
      );
    const isMatcher =
      typeof (expected as Partial<ArgumentMatcher> | undefined)?.asymmetricMatch === 'function';
    const matcher = (
      isMatcher ? expected : specEqualTo(ruleIn(expected, 'toHaveBeenQueriedWith'))
    ) as ArgumentMatcher & Partial<Pick<Matcher, 'mismatch' | 'describe'>>;
    const reasons = queries.map((query) => {
      if (matcher.mismatch) return matcher.mismatch(query);
      return matcher.asymmetricMatch(query) ? undefined : '';
    });
    const pass = reasons.includes(undefined);
    const message = (): string => {
      const asked = queries.map((query, index) => {
        const note = reasons[index] ?? 'this one matches';
        return `\n  ${index + 1}. ${String(query)}${note && `\n     ${note}`}`;
      });
      const wanted = isMatcher ? (matcher.describe?.() ?? String(matcher)) : String(expected);
      return `${report(`Expected ${pass ? 'no' : 'a'} query to match.`, { Expected: wanted })}\nQueries:${asked.join('') || '   none'}`;
    };
    return { pass, message };
  },
};

/** Makes `toEqual` and `toHaveBeenCalledWith` compare two specifications with `equals`. */
export function specificationsEqual(left: unknown, right: unknown): boolean | undefined {
  return isSpecification(left) && isSpecification(right) ? left.equals(right) : undefined;
}
