import type { Comparison, Expression, Node, Term } from '../expression/expression.js';
import { someNode } from '../expression/nodes.js';
import { isGetterStep } from '../expression/paths.js';
import { operatorOf } from '../expression/term-operators.js';
import { readsOuter } from '../expression/terms.js';
import type { Code } from './generated-code.js';

// Exact arithmetic is slow, and doubles nearly always give the same verdict. So compiled code computes in doubles, beside a
// bound on the size of all that went into the result. It asks the interpreter only if rounding could have changed the answer.

export const JS_SYMBOLS: Readonly<Record<Comparison, string>> = {
  eq: '===',
  gt: '>',
  gte: '>=',
  lt: '<',
  lte: '<=',
};

/** A double is off by at most 1e-16 of its size for each step, so this allows for millions of steps. */
const TOLERANCE = 1e-9;
const LONGEST_LIST = 100_000;

/**
 * Writes the body of a function of `c` that compares a sum, a count or arithmetic with a constant. `exactly` is the source
 * of the exact answer. It returns `undefined` for any other condition.
 */
export function estimateOf(
  { terms: [subject], condition }: Node<'computed'>,
  code: Code,
  conditionOn: (rule: Expression, item: string) => string,
  exactly: string,
): string | undefined {
  const test = condition?.kind === 'asNumber' ? condition.condition : condition;
  const isCount = subject?.kind === 'aggregate' && subject.operator === 'count';
  if (!subject || test?.kind !== 'compare' || test.view !== 'value') return undefined;
  if (test === condition && !(isCount && typeof test.value === 'number')) return undefined;
  let [body, count, isKnown] = ['', 0, true];
  const giveUp = (when: string): string => `if (${when}) return ${exactly};`;
  const read = (term: Term, items: readonly string[]): string => {
    isKnown &&= term.kind === 'field' && !term.path.some(isGetterStep);
    return term.kind === 'field'
      ? `${items[term.outer] ?? ''}${term.path.map((name) => `?.[${code.quoted(name)}]`).join('')}`
      : '';
  };

  /** Adds the statements that put a term's value into `x` and its bound into `m`, each with the number that it returns. */
  const write = (term: Term, items: readonly string[]): number => {
    const n = count++;
    if (term.kind === 'call') {
      const [a = 0, b] = term.args.map((arg) => write(arg, items));
      const symbol = operatorOf(term).estimate;
      if (term.operator === 'asNumber') return a;
      isKnown &&= symbol !== undefined;
      body += `var x${n} = x${a} ${symbol ?? ''} x${b ?? 0}, m${n} = m${a} ${symbol === '*' ? '*' : '+'} m${b ?? 0};`;
    } else if (term.kind === 'aggregate') {
      const { operator, list, where, value } = term;
      isKnown &&=
        (operator === 'sum' || operator === 'count') &&
        !readsOuter(where) &&
        !someNode(where, ({ kind }) => kind === 'matches');
      body += `var l${n} = ${read(list, items)}, x${n} = 0, m${n} = 1; ${giveUp(`!Array.isArray(l${n}) || l${n}.length > ${LONGEST_LIST}`)}
        for (var i${n} = 0; i${n} < l${n}.length; i${n}++) { var c${n} = l${n}[i${n}]; ${giveUp(`c${n} == null`)}`;
      if (isKnown) body += `if (!${conditionOn(where, `c${n}`)}) continue;`;
      const own = value && write(value, [`c${n}`, ...items]);
      body += own === undefined ? `m${n} = ++x${n}; }` : `x${n} += x${own}; m${n} += m${own}; }`;
    } else {
      const value = term.kind === 'constant' ? code.value(Number(term.value ?? NaN)) : read(term, items);
      body += `var x${n} = ${value}; ${giveUp(`typeof x${n} !== "number"`)} var m${n} = Math.abs(x${n}) + 1;`;
    }
    return n;
  };

  const n = write(subject, ['c']);
  const [limit, symbol] = [code.value(Number(test.value)), JS_SYMBOLS[test.operator]];
  const isSure =
    test === condition ? 'true' : `Math.abs(x${n} - ${limit}) > ${TOLERANCE} * (m${n} + Math.abs(${limit}))`;
  return isKnown ? `${body} return ${isSure} ? x${n} ${symbol} ${limit} : ${exactly};` : undefined;
}
