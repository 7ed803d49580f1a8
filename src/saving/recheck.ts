import { UniquenessError } from '../entity/errors.js';
import type { Fields } from '../expression/objects.js';
import { fieldsOf } from '../expression/paths.js';
import type { Table } from '../querying/table.js';
import { sameExpression } from '../specification/fingerprint.js';
import type { Written } from './carry-out.js';
import { clashesWithStored } from './clashes.js';
import { adopt, placed } from './draft.js';
import { lockDrafts } from './locks.js';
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
        (rows.length > 1 && table.related.length > 0 && readsRelation(table, rule)) ||
        !row.draft.rules.some(({ where }) => sameExpression(where, rule.where));
      return rules.filter(isOpen).map((rule) => ({ row, rule }));
    });
    if (claims.length === 0) continue;
    await lockDrafts(table, [{ rules: claims.map(({ rule }) => rule), children: new Map() }]);
    const owners = new Map(rows.map((row) => [table.keyOf(written.get(row) as Fields) as unknown, row]));
    const counts = (row: PlannedRow, key: unknown): boolean =>
      owners.get(key) !== row && (owners.get(key)?.turn ?? 0) <= row.turn;
    const broken = await clashesWithStored(table, claims, owners, counts);
    const first = broken.filter(({ row }) => row === broken[0]?.row);
    const violations = first.map(({ rule, row }) => placed(rule.violation(), row.draft.place));
    if (violations.length > 0) throw new UniquenessError(violations);
  }
}

function readsRelation({ mapping }: Table, { where }: UniqueRule): boolean {
  return fieldsOf(where).some((field) => mapping.relations.has(field.replace(/\..*/, '')));
}
