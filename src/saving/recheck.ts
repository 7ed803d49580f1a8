import { UniquenessError } from '../entity/errors.js';
import type { Fields } from '../expression/objects.js';
import { fieldsOf } from '../expression/paths.js';
import type { Table } from '../querying/table.js';
import { sameExpression } from '../specification/fingerprint.js';
import type { Written } from './carry-out.js';
import { clashesWithStored } from './clashes.js';
import { adopt, placed } from './draft.js';
import { lockRules } from './locks.js';
import { partsOn, type Plan, type PlannedRow } from './plan.js';
import type { UniqueRule } from './unique-rules.js';

/** Asks the rules that only written rows can answer: those on a new owner's key, or across relations. */
export async function recheck(plan: Plan, written: Written): Promise<void> {
  for (const { table, link, rows } of plan) {
    const sharesTable = partsOn(plan, table).length > 1;
    const claims = rows.flatMap((row) => {
      const { rules } =
        link === undefined ? row.draft : adopt(table, row.draft, link, written.get(row)?.[link]);
      const isOpen = (rule: UniqueRule): boolean =>
        sharesTable ||
        (rows.length > 1 && readsRelation(table, rule)) ||
        !row.draft.rules.some(({ where }) => sameExpression(where, rule.where));
      return rules.filter(isOpen).map((rule) => ({ row, rule }));
    });
    if (claims.length === 0) continue;
    await lockRules(
      table,
      claims.map(({ rule }) => rule),
    );
    const owners = new Map(rows.map((row) => [table.keyOf(written.get(row) as Fields) as unknown, row]));
    const counts = (row: PlannedRow, key: unknown): boolean =>
      owners.get(key) !== row && (owners.get(key)?.turn ?? 0) <= row.turn;
    const [first, ...more] = await clashesWithStored(table, claims, owners, counts);
    const own = first ? [first, ...more.filter(({ row }) => row === first.row)] : [];
    if (first)
      throw new UniquenessError(own.map(({ rule, row }) => placed(rule.violation(), row.draft.place)));
  }
}

function readsRelation({ mapping, related }: Table, { where }: UniqueRule): boolean {
  return (
    related.length > 0 && fieldsOf(where).some((field) => mapping.relations.has(field.replace(/\..*/, '')))
  );
}
