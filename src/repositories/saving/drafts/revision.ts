// Rules must hold for what is stored. When that differs from what the caller gave, as through a default or rounding,
// the entity is rebuilt from the stored values and its rules are built again. That is called revising its draft.

import type { Violation } from '../../../rules/evaluation/violations.js';
import type { Expression } from '../../../rules/expression/expression.js';
import { fieldsOf } from '../../../rules/expression/fields-read.js';
import { type Fields, setField } from '../../../rules/expression/objects.js';
import { sameExpression, sameValue } from '../../../rules/specification/fingerprint.js';
import type { Entity, EntityRecord } from '../../mapping/forms.js';
import { relatedTo } from '../../querying/relations.js';
import type { Table } from '../../table.js';
import { type Draft, ignoringErrorsIf, rulesOf } from './draft.js';
import { declaredInvariants, needsStored, seesWholeEntity, violationsAsQueried } from './invariants.js';

/** How an entity, as it is or will be stored, differs from its draft. */
export interface Revision {
  readonly record: EntityRecord;
  /** The names of the columns and relations that differ. */
  readonly differing: ReadonlySet<string>;
  /** The values of the relations that differ, as far as they have been loaded. */
  readonly relations: Fields;
  /** An object whose class the rebuilt entity takes. The default is the draft's own entity. */
  readonly like?: Fields | undefined;
}

/** Tells whether rebuilding could matter. Any `create` counts, since it may pick a class that has rules. */
export function mayHaveRules(table: Table, { entity, domain }: Draft, record: Fields = entity): boolean {
  const { definition } = table.mapping;
  const declares = ({ invariants, uniqueness }: Fields): boolean =>
    typeof invariants === 'function' || typeof uniqueness === 'function';
  return (
    domain !== undefined ||
    typeof definition.create === 'function' ||
    declares(definition) ||
    declares(entity) ||
    declares(record)
  );
}

/**
 * Tells whether a rule may read one of these fields. JavaScript code may read any, and so may a field that no column
 * holds, since it can be a getter. If the mapping has no columns, the fields of `record` count as its columns.
 */
export function mayRead(table: Table, rule: Expression, fields: ReadonlySet<string>, record = {}): boolean {
  const { columns, relations, hasColumns } = table.mapping;
  const isMapped = (name: string): boolean =>
    columns.has(name) ||
    relations.has(firstStep(name)) ||
    (!hasColumns && Object.hasOwn(record, firstStep(name)));
  return (
    fieldsOf(rule).some((name) => fields.has(name) || fields.has(firstStep(name)) || !isMapped(name)) ||
    seesWholeEntity(rule)
  );
}

export function firstStep(field: string): string {
  return field.replace(/\..*/s, '');
}

/** Loads into each revision the relations that differ and that it does not have yet, with one query for each relation. */
export async function loadDiffering(table: Table, revisions: readonly Revision[]): Promise<void> {
  for (const [field, relation] of table.mapping.relations) {
    const needing = revisions.filter(
      ({ differing, relations }) => differing.has(field) && !(field in relations),
    );
    const records = needing.map(({ record }) => record);
    const values = records.length > 0 ? await relatedTo(table, records, relation) : [];
    needing.forEach(({ relations }, at) => setField(relations, field, values[at]));
  }
}

/** Returns the draft of the entity as it is stored. Only the invariants whose answer may have changed are evaluated. */
export function revise(table: Table, draft: Draft, revision: Revision): Draft {
  const { mapping, records } = table;
  const { record, differing, relations, like = draft.entity } = revision;
  const unmapped = { ...draft.unmapped, ...relations };
  const isInvalid = draft.violations.length > 0;
  const [entity] = ignoringErrorsIf(isInvalid, () => [records.rebuild(record, unmapped, like)]);
  if (!entity) return { ...draft, record };
  // Rebuilding the unchanged draft as well shows what is an effect of rebuilding, and not of the stored values.
  let rebuilt: Entity[] | undefined;
  const unchanged = (): Entity | undefined =>
    (rebuilt ??= ignoringErrorsIf(true, () => [
      records.rebuild(draft.record, draft.unmapped, draft.entity),
    ]))[0];

  // Fields that are not stored, such as a password's confirmation, carry over, unless `create` derives them from columns.
  for (const [name, value] of Object.entries(draft.unmapped)) {
    if (mapping.relations.has(name) || typeof value === 'function' || entity[name] === value) continue;
    const before = unchanged();
    if (!before || sameValue(before[name], entity[name]))
      Reflect.defineProperty(entity, name, { value, enumerable: true, writable: true, configurable: true });
  }

  const all = [
    ...ignoringErrorsIf(isInvalid, () => declaredInvariants(entity, mapping)),
    ...(draft.domain?.invariants ?? []),
  ];
  // An invariant that was left pending stays so. It would otherwise go unjudged if the draft is invalid already.
  const waiting = all.filter(
    (part) =>
      needsStored(mapping, part, entity, unmapped) ||
      draft.pending?.invariants.some((other) => sameExpression(other, part)),
  );
  const invariants = all.filter((part) => !waiting.includes(part));
  const mayDiffer = (part: Expression): boolean =>
    mayRead(table, part, differing) || !draft.invariants.some((evaluated) => sameExpression(evaluated, part));
  let failed = isInvalid
    ? []
    : invariants.filter(mayDiffer).flatMap((part) => violationsAsQueried(part, entity, mapping));
  // The given entity passed. If its unchanged copy fails too, the cause is state that `create` cannot restore.
  const copy =
    failed.length > 0 && draft.invalidValues.length === 0 && mapping.hasColumns ? unchanged() : undefined;
  if (copy) {
    const ofCopy = declaredInvariants(copy, mapping).flatMap((part) =>
      violationsAsQueried(part, copy, mapping),
    );
    const isReal = ({ message, fields }: Violation): boolean =>
      fields.some((field) => differing.has(field)) || !ofCopy.some((other) => other.message === message);
    failed = failed.filter(isReal);
  }
  const violations = [...draft.violations, ...failed];
  const rules = rulesOf(mapping, { entity, unmapped, domain: draft.domain }, waiting, violations.length > 0);
  return { ...draft, entity, unmapped, record, violations, invariants, ...rules };
}
