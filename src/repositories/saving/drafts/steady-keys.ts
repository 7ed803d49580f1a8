import { UntranslatableError } from '../../../rules/expression/errors.js';
import type { Expression } from '../../../rules/expression/expression.js';
import { fieldsOf } from '../../../rules/expression/fields-read.js';
import { someNode } from '../../../rules/expression/nodes.js';
import { sameExpression } from '../../../rules/specification/fingerprint.js';
import type { Branch } from './unique-rules.js';

/** A clock that a test has frozen never moves, so the wait for it has an end. */
const MOST_READINGS = 200_000;

function scopesIn(branches: readonly Branch[]): Expression[] {
  const scopes: Expression[] = [];
  for (const { rule } of branches)
    someNode(
      rule,
      (node) => node.kind === 'unique' && node.among !== undefined && scopes.push(node.among) < 0,
    );
  return scopes;
}

/** An index would freeze a value such as the current time. So the rules are asked for twice, a moment apart, and must not differ. */
export function steadyBranches(ask: () => readonly Branch[]): readonly Branch[] {
  const branches = ask();
  const scopes = scopesIn(branches);
  if (scopes.length === 0) return branches;
  const start = Date.now();
  for (let readings = 0; Date.now() === start && readings < MOST_READINGS;) readings++;
  const again = scopesIn(ask());
  const moving = scopes.find((scope, at) => !again[at] || !sameExpression(scope, again[at]));
  if (!moving) return branches;
  throw new UntranslatableError(
    `among() on ${fieldsOf(moving).join(', ')} differs each time that it is asked for, as it does with the current time, and an index would keep one moment. ` +
      'Use a field such as a status there, or leave this key without an index.',
  );
}
