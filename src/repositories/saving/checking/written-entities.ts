import { fieldsOf } from '../../../rules/expression/fields-read.js';
import { someNode } from '../../../rules/expression/nodes.js';
import { asRecord, asRow, type Entity, type Row } from '../../mapping/forms.js';
import type { Table } from '../../table.js';
import { type Draft, ignoringErrorsIf } from '../drafts/draft.js';
import { declaredInvariants } from '../drafts/invariants.js';
import { draftOfRoot } from '../drafts/owner-keys.js';
import { firstStep, loadDiffering } from '../drafts/revision.js';
import { type Branch, declaredUniqueness, withRulesOf } from '../drafts/unique-rules.js';
import { SaveLocks } from '../locks.js';
import { withPendingJudged } from '../planning/pending-rules.js';
import { checkRows, throwFirst } from './check-rows.js';
import type { OwnRows } from './clashes.js';

/** Tells whether an entity's check may need its row as it was before the write. One that is partial may be unable to say. */
export function needsRowBefore({ mapping, records }: Table, entity: Entity): boolean {
  const isLenient = ({ rule }: Branch): boolean => someNode(rule, (node) => 'onlyWhenChanged' in node);
  const [answer = true] = ignoringErrorsIf(true, () => [
    declaredUniqueness(records.withClass(entity), mapping).some(isLenient),
  ]);
  return answer;
}

/** Reads and locks the rows that a key with `onlyWhenChanged()` is compared with. It must run before the write. */
export function rowsBefore(table: Table, entities: readonly Entity[]): Promise<Map<unknown, Row>> {
  const keys = entities.flatMap((entity) =>
    needsRowBefore(table, entity) ? (table.keyOf(entity) ?? []) : [],
  );
  return table.findForWriteBy(table.mapping.key, keys, 'ifAllowed');
}

/** Checks entities that have been written with no plan, as by an ORM's cascade or its own `save`, before they are committed. */
export async function checkWrittenEntities(
  table: Table,
  given: readonly Entity[],
  before?: ReadonlyMap<unknown, Row>,
): Promise<void> {
  const drafts = await withPendingJudged(table, await draftsAsStored(table, given));
  const isValid = drafts.every(({ violations }) => violations.length === 0);
  if (isValid) await new SaveLocks().takeFor(table, drafts);
  const candidates = drafts.map((draft) => {
    const row = { draft, rootIndex: 0, owner: undefined, stored: before?.get(draft.key) };
    return { row, violations: draft.violations, rules: isValid ? draft.rules : [] };
  });
  const keys = new Map(drafts.map((draft) => [draft.key, draft]));
  const own: OwnRows = {
    keys,
    countsAgainst: ({ draft }, key) => key !== draft.key,
    written: ({ draft }) => asRow(draft.record),
  };
  throwFirst(await checkRows(table, candidates, own));
}

/** An ORM saves partial entities. So each is completed from its stored row, and from the relations that its rules read. */
async function draftsAsStored(table: Table, given: readonly Entity[]): Promise<Draft[]> {
  const { mapping, records } = table;
  const keys = given.map((entity) => table.keyOf(entity));
  const stored = await table.findForWriteBy(mapping.key, keys, 'none');
  const revisions = given.flatMap((entity, at) => {
    const row = stored.get(keys[at]);
    if (!row) return [];
    const unmapped = Object.entries(entity).filter(([name, value]) => !(name in row) && value !== undefined);
    const whole: Entity = withRulesOf(
      entity,
      Object.assign(records.rebuild(row, {}, row), Object.fromEntries(unmapped)),
    );
    const read = declaredInvariants(whole, mapping).flatMap((rule) => fieldsOf(rule).map(firstStep));
    const differing = new Set(read.filter((field) => !Object.hasOwn(whole, field)));
    return { record: asRecord(row), whole, relations: {}, differing };
  });
  await loadDiffering(table, revisions);
  return revisions.map(({ whole, relations, record }) => {
    // A reference that is not loaded gets its key alone, so that a rule on that key reads the stored foreign key.
    for (const { isReference, field, foreignKey, joinKeys, target } of mapping.relations.values()) {
      const id = isReference && whole[field] === undefined ? foreignKey.idIn(record) : null;
      if (id !== null) whole[field] = target.records.withFields({}, joinKeys[1].fieldsOf(id));
    }
    return draftOfRoot(table, Object.assign(whole, relations));
  });
}
