import { takenViolation } from '../entity/clash.js';
import { interpret } from '../evaluation/interpret.js';
import type { Violation } from '../evaluation/violations.js';
import type { Expression } from '../expression/expression.js';
import { ALWAYS, junction, negation } from '../expression/nodes.js';
import type { Table } from '../querying/table.js';
import { adopt, type Draft, placed } from './draft.js';
import { isStale, staleViolation } from './versions.js';

/** The uniqueness rules that a stored row breaks. `others` narrows the rows that count. */
export async function clashesOf(
  table: Table,
  draft: Draft,
  others: Expression = ALWAYS,
): Promise<Violation[]> {
  const notSelf = draft.mayExist ? negation(table.hasKey(table.keyOf(draft.record))) : ALWAYS;
  const violations: Violation[] = [];
  for (const rule of draft.rules) {
    const probe = rule.key && { shape: rule.key.shape, tuples: [rule.key.values] };
    if (await table.exists(junction('and', [rule.where, notSelf, others]), probe)) {
      violations.push(placed(rule.violation(), draft.place));
    }
  }
  return violations;
}

export function keyTaken(table: Table, draft: Draft): Violation {
  return placed(takenViolation([table.mapping.key]), draft.place);
}

/** All that a save would refuse, without writing or locking. */
export async function checkDraft(table: Table, draft: Draft): Promise<Violation[]> {
  return [...draft.violations, ...(await storedObstacles(table, draft, []))];
}

// Stands in for the key that a new owner will get, so that keys of its children can include it.
const UNBORN = {
  text: '\u0001',
  uuid: '00000000-0000-0000-0000-000000000000',
  bigint: -(2n ** 63n),
} as const;

async function storedObstacles(table: Table, draft: Draft, earlier: readonly Draft[]): Promise<Violation[]> {
  // The owner's stored children are about to be replaced, so a child meets its siblings as they are now.
  const found = await clashesOf(table, draft, draft.owner ? negation(draft.owner) : ALWAYS);
  for (const rule of draft.rules) {
    const violation = placed(rule.violation(), draft.place);
    const clashes = interpret(rule.declared);
    const known = found.some(({ message }) => message === violation.message);
    if (!known && earlier.some(({ entity }) => clashes(entity))) found.push(violation);
  }
  const key = table.keyOf(draft.record);
  if (
    draft.mayExist &&
    draft.owner &&
    (await table.exists(junction('and', [table.hasKey(key), negation(draft.owner)])))
  ) {
    found.push(keyTaken(table, draft));
  } else if (await isStale(table, draft)) {
    found.push(placed(staleViolation(table.mapping), draft.place));
  }

  const keyType = table.mapping.columns.get(table.mapping.key)?.type ?? 'integer';
  const ownerKey =
    key ?? (keyType in UNBORN ? UNBORN[keyType as keyof typeof UNBORN] : Number.MIN_SAFE_INTEGER);
  for (const [relation, childTable] of table.owned) {
    const children = (draft.children.get(relation) ?? []).map((child) =>
      adopt(childTable, child, relation, ownerKey),
    );
    for (const [index, child] of children.entries()) {
      found.push(...(await storedObstacles(childTable, child, children.slice(0, index))));
    }
  }
  return found;
}
