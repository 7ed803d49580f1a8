// What `within` asks of a write. Its reads see only the scope's rows, and those that it will change are locked.

import { conditionsOf } from '../../../rules/evaluation/reasons.js';
import { requirement } from '../../../rules/evaluation/requirement.js';
import { toViolation, violationName, violationsOf } from '../../../rules/evaluation/violations.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { fieldsOf, pathsOf } from '../../../rules/expression/paths.js';
import type { Written } from '../../../stores/base/writing.js';
import type { Relation } from '../../mapping/mapping.js';
import { attach, withRelationsOf } from '../../querying/relations.js';
import { absentKeyParts } from '../drafts/keys.js';
import { mayRead, rebuilt } from '../drafts/revision.js';
import type { TablePlan } from '../planning/plan.js';
import type { PlannedRow } from '../planning/rows.js';
import { type Refusal, refusal } from './check-rows.js';

/**
 * The rows that are sure to end outside the scope. Asking before uniqueness keeps a caller from probing another
 * tenant's values. References count as they are stored, whatever the caller's copy says. With `isDry` a list counts as
 * given, since no write will follow to settle it.
 */
export async function leavingScope({ table, rows }: TablePlan, isDry: boolean): Promise<Refusal[]> {
  const { scope, mapping, unlimited } = table;
  if (scope?.mapping.definition !== mapping.definition) return [];
  const rule = scope.where.expression;
  const open = rows.filter(({ draft }) => draft.violations.length === 0);
  const records = open.map(({ draft }) => ({ ...draft.record }));
  for (const [field, inner] of open.length > 0 ? withRelationsOf(mapping, pathsOf(rule)) : [])
    await attach(unlimited, records, mapping.relations.get(field) as Relation, inner);

  return open.flatMap((row, at) => {
    const { draft, omitted } = row;
    const relations = { ...records[at] };
    const unknown = new Set([...omitted, ...absentKeyParts(mapping, draft.record), mapping.version ?? '']);
    for (const { isReference, field, link, isOwned, links, ormWrites } of mapping.relations.values()) {
      const isListed =
        (isOwned || links !== undefined || (ormWrites !== undefined && !isReference)) &&
        draft.unmapped[field] !== undefined;
      if (isListed && isDry) relations[field] = draft.unmapped[field];
      // Its target may be new in this very write.
      const isPending =
        isReference &&
        relations[field] === null &&
        ((link.of(draft.record) !== null && rows.length > 1) || ormWrites === 'targets');
      if ((isListed && !isDry) || isPending || (isReference && link.fields.some((part) => unknown.has(part))))
        unknown.add(field);
    }
    const parts = (rule.kind === 'and' ? rule.operands : [rule]).filter(
      (part) => !mayRead(table, part, unknown, draft.record),
    );
    const entity = rebuilt(table, draft.record, relations, draft.entity);
    const violations = parts.flatMap((part) => violationsOf(part, entity));
    return violations.length > 0 ? refusal('invalid', table, row, violations) : [];
  });
}

/** The store has the last word, on the rows as they were written. */
export async function leftScope({ table, rows }: TablePlan, written: Written): Promise<Refusal[]> {
  const rule = table.scope?.where.expression;
  if (!rule || !table.isLimited) return [];
  const keyOf = (row: PlannedRow): unknown => table.keyOf(written.get(row) as Fields);
  const inside = await table.having(table.mapping.key, rows.map(keyOf), false);
  const text = { rule: violationName(rule), fields: fieldsOf(rule), message: requirement(rule, []) };
  const violations = [toViolation(text, conditionsOf(rule, []))];
  return rows
    .filter((row) => !inside.has(keyOf(row)))
    .map((row) => refusal('invalid', table, row, violations));
}
