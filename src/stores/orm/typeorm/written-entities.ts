import { UniquenessError, ValidationError } from '../../../entities/errors.js';
import { withFields } from '../../../repositories/mapping/copy.js';
import { claimsOf, clashesWithStored } from '../../../repositories/saving/checking/clashes.js';
import { declaredInvariants, violationsIn } from '../../../repositories/saving/drafts/draft.js';
import { draftOf } from '../../../repositories/saving/drafts/owner-keys.js';
import { firstStep, loadDiffering, rebuilt } from '../../../repositories/saving/drafts/revision.js';
import { SaveLocks } from '../../../repositories/saving/locks.js';
import type { PlannedRow } from '../../../repositories/saving/planning/rows.js';
import type { Table } from '../../../repositories/table.js';
import type { Fields } from '../../../rules/expression/objects.js';
import { fieldsOf } from '../../../rules/expression/paths.js';

/**
 * Holds rows that an ORM has already written to their entities' rules. It runs inside the transaction that wrote them.
 * `given` are the entities as the ORM got them, with their keys.
 */
export async function checkStored(table: Table, given: readonly Fields[]): Promise<void> {
  const { mapping, records } = table;
  const keyOf = (entity: Fields): unknown => records.canonical(mapping.key, table.keyOf(entity));
  const stored = await table.having(mapping.key, given.map(keyOf), false);
  const revisions = given.flatMap((entity) => {
    const record = stored.get(keyOf(entity));
    if (!record) return [];
    // Of a partial entity, the stored row has the rest. The given one has what no column holds.
    const others = Object.entries(entity).filter(([name]) => !(name in record) && entity[name] !== undefined);
    const whole = Object.assign(rebuilt(table, record, {}, record), Object.fromEntries(others));
    const rules = declaredInvariants(whole, mapping);
    const isNeeded = (field: string): boolean =>
      !Object.hasOwn(whole, field) &&
      rules.some((rule) => fieldsOf(rule).some((name) => firstStep(name) === field));
    return {
      record,
      whole,
      relations: {},
      differing: new Set([...mapping.relations.keys()].filter(isNeeded)),
    };
  });
  await loadDiffering(table, revisions);

  const drafts = revisions.map(({ whole, relations, record }) => {
    // A rule on a reference's key reads the stored foreign key.
    for (const { isReference, field, link, target } of mapping.relations.values()) {
      const id = isReference && whole[field] === undefined ? link.of(record) : null;
      if (id !== null) whole[field] = withFields(target, {}, target.key.fieldsOf(id));
    }
    return draftOf(table, Object.assign(whole, relations));
  });
  const violations = drafts.flatMap(violationsIn);
  if (violations.length > 0) throw new ValidationError(violations);

  await new SaveLocks().takeFor(table, drafts);
  const rows = drafts.map((draft) => ({ draft }) as PlannedRow);
  const own = new Map(drafts.map(({ key }) => [key, true]));
  const clashes = await clashesWithStored(table, claimsOf(rows), own, ({ draft }, key) => key !== draft.key);
  const first = clashes.filter(({ row }) => row === clashes[0]?.row);
  if (first.length > 0) throw new UniquenessError(first.map(({ rule, key }) => rule.violation(key)));
}
