import { InvalidArgumentError, kindOf } from '../rules/expression/errors.js';
import { printValue } from '../rules/expression/print.js';
import { equivalent, implies, type ProofOptions } from '../rules/reasoning/proofs.js';
import { isBranded, requireSpecification } from '../rules/specification/brand.js';
import type { Specification } from '../rules/specification/specification.js';
import type { ArgumentMatcher, Matcher } from './argument-matcher.js';
import { specEqualTo } from './matchers.js';
import { queriesOf } from './record-queries.js';
import { whyNotProved } from './verdict-text.js';

type CandidateOf<Subject> = [Subject] extends [Specification<infer T>] ? T : unknown;

/** The first form types the callback of an inline `where`, and the second takes a rule for a subtype. */
interface Proof<Result, Candidate> {
  (other: Specification<Candidate>, options?: ProofOptions<Candidate>): Result;
  <T extends Candidate>(other: Specification<T>, options?: ProofOptions<T>): Result;
}

/** The assertions that `specwise/jest` and `specwise/vitest` add to `expect(subject)`. */
export interface SpecificationAssertions<Result, Subject> {
  /** The failure lists the violations. */
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- It lets in a literal with more fields.
  toBeSatisfiedBy<Candidate extends CandidateOf<Subject>>(candidate: Candidate): Result;
  /** Needs a proof, and with `.not` a counterexample. An undecided case fails both. */
  toBeEquivalentTo: Proof<Result, CandidateOf<Subject>>;
  /** Needs a proof, and with `.not` a counterexample. An undecided case fails both. */
  toImply: Proof<Result, CandidateOf<Subject>>;
  /**
   * Whether any method of a mock repository, or of one from `recordQueries`, was asked this. It takes a
   * matcher, or a specification to compare by `equals`.
   */
  toHaveBeenQueriedWith(expected: Specification<never>): Result;
}

interface Outcome {
  pass: boolean;
  message: () => string;
}

interface Context {
  readonly isNot?: boolean;
}

type Rule = Specification<unknown>;

function ruleIn(value: unknown, assertion: string): Rule {
  return requireSpecification(value, `${assertion}()`) as Rule;
}

function lines(heading: string, rows: Readonly<Record<string, string | undefined>>): string {
  const shown = Object.entries(rows).flatMap(([label, text]) =>
    text === undefined ? [] : `${`${label}:`.padEnd(10)} ${text}`,
  );
  return [heading, '', ...shown].join('\n');
}

function proof(assertion: string, prove: typeof implies, claim: string) {
  return function (
    this: Context,
    subject: unknown,
    other: unknown,
    options?: ProofOptions<unknown>,
  ): Outcome {
    const [received, expected] = [ruleIn(subject, assertion), ruleIn(other, assertion)];
    const verdict = prove(received, expected, options);
    const negated = this.isNot === true;
    return {
      pass: verdict.result === 'unknown' ? negated : verdict.result === 'proved',
      message: () =>
        lines(`Expected the received rule ${negated ? 'not ' : ''}to ${claim} the expected one.`, {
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
    const pass = Boolean(rule.isSatisfiedBy(candidate) as unknown);
    const message = (): string => {
      const violations = rule
        .violations(candidate)
        .map((violation) => `\n  ${violation.rule}: ${violation.message}`);
      const text = lines(`Expected the candidate ${pass ? 'not ' : ''}to satisfy the rule.`, {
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
    if (!queries) {
      throw new InvalidArgumentError(
        `toHaveBeenQueriedWith() got ${kindOf(subject)} that records no calls. Pass a mock, or wrap a real repository in recordQueries().`,
      );
    }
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
      return `${lines(`Expected ${pass ? 'no' : 'a'} query to match.`, { Expected: wanted })}\nQueries:${asked.join('') || '   none'}`;
    };
    return { pass, message };
  },
};

/** Makes `toEqual` and `toHaveBeenCalledWith` compare two specifications with `equals`. */
export function specificationsEqual(left: unknown, right: unknown): boolean | undefined {
  return isBranded(left) && isBranded(right) ? (left as Rule).equals(right) : undefined;
}
