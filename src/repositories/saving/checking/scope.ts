// A save through `within(rule)` must leave each row inside that rule.

import { conditionsOf } from '../../../rules/evaluation/reasons.js';
import { requirement } from '../../../rules/evaluation/requirement.js';
import { toViolation, violationName, violationsOf } from '../../../rules/evaluation/violations.js';
import { fieldsOf, pathsOf } from '../../../rules/expression/fields-read.js';
import { conjunctsOf } from '../../../rules/expression/nodes.js';
import type { Fields } from '../../../rules/expression/objects.js';
import type { WrittenRows } from '../../../stores/contract.js';
import { includesOf, relatedTo } from '../../querying/relations.js';
import { mayRead } from '../drafts/revision.js';
import type { TablePlan } from '../planning/plan.js';
import { type Refusal, refusal } from './check-rows.js';

/**
 * Finds the rows that are sure to end up outside the scope, from the parts of its rule that can be answered before the
 * write. References are loaded from the store, whatever the caller's copy of them says.
 */
export async function leavingScope({ table, rows }: TablePlan, isDryRun: boolean): Promise<Refusal[]> {
  const { scope, mapping, unscoped, records } = table;
  if (scope?.mapping.definition !== mapping.definition) return [];
  const rule = scope.where.expression;
  const valid = rows.filter(({ draft }) => draft.violations.length === 0);
  const validRecords = valid.map(({ draft }) => draft.record);
  const paths = pathsOf(rule);
  const loaded = new Map<string, unknown[]>();
  for (const [relation, inner] of valid.length > 0 ? includesOf(mapping, paths) : [])
    if (paths.some(([first]) => first === relation.field))
      loaded.set(relation.field, await relatedTo(unscoped, validRecords, relation, inner));

  return valid.flatMap((row, at) => {
    const { record, unmapped, entity } = row.draft;
    const relations: Fields = Object.fromEntries(
      Array.from(loaded, ([field, values]) => [field, values[at]]),
    );
    const unknown = new Set([...row.omitted, ...mapping.key.absentIn(record), mapping.version ?? '']);
    for (const {
      isReference,
      field,
      foreignKey,
      isOwned,
      linkTable,
      storeSaves,
    } of mapping.relations.values()) {
      const isSavedList =
        (isOwned || linkTable || (storeSaves && !isReference)) && unmapped[field] !== undefined;
      // A list is known only once it is written. A dry run writes nothing, so it takes the list as given.
      if (isSavedList && isDryRun) relations[field] = unmapped[field];
      else if (isSavedList) unknown.add(field);
      if (!isReference) continue;
      // A target that did not load may be about to be inserted by this very save.
      const mayBeNew = (foreignKey.idIn(record) !== null && rows.length > 1) || storeSaves === 'targets';
      if ((relations[field] === null && mayBeNew) || foreignKey.fields.some((part) => unknown.has(part)))
        unknown.add(field);
    }
    const rebuilt = records.rebuild(record, relations, entity);
    const known = conjunctsOf(rule).filter((part) => !mayRead(table, part, unknown, record));
    const violations = known.flatMap((part) => violationsOf(part, rebuilt));
    return violations.length > 0 ? refusal('invalid', table, row, violations) : [];
  });
}

/** Asks the store whether the scope still shows every written row, which settles what could not be known before. */
export async function firstOutsideScope(
  { table, rows }: TablePlan,
  written: WrittenRows,
): Promise<Refusal | undefined> {
  const rule = table.scope?.where.expression;
  if (!rule || !table.isScoped) return undefined;
  const keys = rows.map((row) => table.keyOf(written(row)));
  const inside = await table.findForWriteBy(table.mapping.key, keys, 'none');
  const outside = rows.find((_, at) => !inside.has(keys[at]));
  const text = { rule: violationName(rule), fields: fieldsOf(rule), message: requirement(rule, []) };
  return outside && refusal('invalid', table, outside, [toViolation(text, conditionsOf(rule, []))]);
}
